"""Putting a report's files in a folder, without losing anything that is not ours."""

import json
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from stockbench.comparison.storage.store import Store, digest
from stockbench.errors import InputError, listed, warn
from stockbench.files import write_whole

LISTING = ".stockbench-report.json"
OURS = (
    "tables",
    "figures",
    "stocks",
    "captions_alt_text.csv",
    *(f"report.{end}" for end in ("html", "docx", "xlsx", "tex", "md")),
)
SIGNATURE = b": comparison of assessment platforms</title>"


def require_free(root: Path) -> None:
    """Before a run: the folder is stockbench's, or has nothing where a report would go."""
    if Store(root).exists or (root / LISTING).exists() or _has_our_page(root):
        return
    paths = [root / name for name in OURS]
    if taken := [
        own.name for own in paths if own.is_file() or (own.is_dir() and any(own.iterdir()))
    ]:
        raise InputError(
            f"{root} has {listed(taken)}, which stockbench did not write. Choose another folder."
        )


def _has_our_page(root: Path) -> bool:
    page = root / "report.html"
    return page.is_file() and SIGNATURE in page.read_bytes()[:4000]


def publish(root: Path, files: Mapping[str, bytes]) -> None:
    """Replace the last report. A file that is not as it was written is moved aside."""
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The report cannot be written to {root}: {error.strerror}.") from None
    before, unlisted = _listing(root), not (root / LISTING).exists() and _has_our_page(root)
    present = {
        name: digest((root / name).read_bytes())
        for name in {*files, *before}
        if (root / name).is_file()
    }
    now = {name: [digest(content)] for name, content in files.items()}
    changed = [
        name for name, own in present.items() if own not in before.get(name, []) + now.get(name, [])
    ]
    # Version 0.1 kept no listing, and wrote only these kinds.
    aside = [
        name
        for name in changed
        if name in files and not (unlisted and name.endswith((".html", ".csv", ".png")))
    ]
    moved = [_move_aside(root / name).relative_to(root).as_posix() for name in sorted(aside)]
    if moved:
        message = f"Files that stockbench did not write as they stood are kept as {listed(moved)}."
        warn(message)
    # Both versions are listed while the files change, so that a crash leaves none unknown.
    both = {name: before.get(name, []) + now.get(name, []) for name in {*before, *now}}
    write_whole(root / LISTING, json.dumps(both).encode())
    for name, content in files.items():
        if present.get(name) != now[name][0]:
            write_whole(root / name, content)
    for name in present.keys() - files.keys() - set(changed):
        (root / name).unlink()
    write_whole(root / LISTING, json.dumps(now, indent=0).encode())


def _listing(root: Path) -> dict[str, list[str]]:
    """A damaged listing vouches for nothing, so every file is then kept."""
    try:
        found = json.loads((root / LISTING).read_bytes())
        inside = root.resolve()
        return {
            name: list(own)
            for name, own in found.items()
            if inside in (root / name).resolve().parents
        }
    except (FileNotFoundError, ValueError, AttributeError, TypeError):
        return {}


def _move_aside(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept{k}") for k in count(1))
    return path.replace(next(name for name in names if not name.exists()))
