"""Run the demo or the tests from a clone, on a machine that has only Python.

    python bootstrap.py demo [options of `stockbench demo`]
    python bootstrap.py test [options of pytest, such as -m slow for the long tests]

Both first install the project into .venv, or into the folder that STOCKBENCH_VENV names.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTEST = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", "-m", "not slow"]
COMMANDS = {"demo": ("", ["stockbench", "demo"]), "test": ("[dev]", PYTEST)}


def install(extras: str) -> Path:
    """The environment's interpreter, with the project as pyproject.toml now describes it."""
    home = Path(os.environ.get("STOCKBENCH_VENV", ROOT / ".venv")).resolve()
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = home / f"installed{extras}.txt"
    wanted = os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()
    if not (python.exists() and stamp.exists() and stamp.read_bytes() == wanted):
        print(f"Installing stockbench into {home}. This takes a few minutes, once.", flush=True)
        venv.create(home, with_pip=True)
        command = [str(python), "-m", "pip", "install", "--quiet", "--editable", f".{extras}"]
        if subprocess.call(command, cwd=ROOT):
            sys.exit("The installation failed; pip's message is above.")
        stamp.write_bytes(wanted)
    return python


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036  This runs before any installer checks it.
        sys.exit("stockbench needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        print(__doc__, file=sys.stderr)
        return 2
    extras, command = COMMANDS[sys.argv[1]]
    folder = ROOT if sys.argv[1] == "test" else None
    return subprocess.call([str(install(extras)), "-m", *command, *sys.argv[2:]], cwd=folder)


if __name__ == "__main__":
    sys.exit(main())
