"""Time the commands as whole processes, and say where a run's time goes.

With no arguments: the demo, with empty compiler caches and then warm ones. With files of data:
`stockbench run` on each, with the caches as they are.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def timed(arguments: list[str], folder: str, environment: dict[str, str]) -> None:
    """A run prints a line of progress at its first fit and at its last."""
    start, before = time.perf_counter(), os.times()
    with subprocess.Popen(
        [sys.executable, "-m", "stockbench", *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        lines = [(time.perf_counter() - start, line) for line in process.stderr]
    whole, after = time.perf_counter() - start, os.times()
    if process.returncode:
        sys.exit("".join(line for _, line in lines))
    cpu = sum(after[2:4]) - sum(before[2:4])  # Of child processes, which Windows does not count.
    print(f"stockbench {' '.join(arguments)}: {whole:.1f} s, {cpu:.1f} s of CPU")
    if fits := [when for when, line in lines if re.match(r"[\d,]+ of [\d,]+ done", line)]:
        print(
            f"  {fits[0]:.1f} s to the end of the first fit, {fits[-1] - fits[0]:.1f} s to the "
            f"last, and {whole - fits[-1]:.1f} s to score and report"
        )


with tempfile.TemporaryDirectory() as folder:
    if files := sys.argv[1:]:
        for file in files:
            timed(["run", str(Path(file).resolve())], folder, {})
    else:
        caches = {"NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
        for command in ["demo --out cold", "demo --out warm", "report warm", "--help"]:
            timed(command.split(), folder, caches)
        print(f"report.html: {Path(folder, 'warm', 'report.html').stat().st_size / 1e6:.1f} MB")
