"""Putting a report's files in a folder, without losing anything that is not ours."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path, PurePosixPath

from stockbench.engine.store import Store, digest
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


def publish(root: Path, files: Mapping[str, bytes]) -> dict[str, str]:
    """Replace the last report. A file that is not as it was written is moved aside.

    Windows lets nobody replace a file that is open in Word or Excel. Its new version then goes
    beside it, and the result gives that path for its own.
    """
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The report cannot be written to {root}: {error.strerror}.") from None
    before, unlisted = _listing(root), not (root / LISTING).exists() and _has_our_page(root)
    present, locked = dict[str, str](), set[str]()

    @contextmanager
    def unless_locked(name: str) -> Iterator[None]:
        try:
            yield
        except PermissionError:
            if not (root / name).is_file():
                raise
            locked.add(name)

    for name in {*files, *before}:
        if (root / name).is_file():
            with unless_locked(name):
                present[name] = digest((root / name).read_bytes())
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
    moved = []
    for name in sorted(aside):
        with unless_locked(name):
            kept = (root / name).replace(root / _unused_name(root, name, "kept"))
            moved.append(kept.relative_to(root).as_posix())
    if moved:
        warn(
            "These files were changed outside stockbench, so they were not overwritten, and are "
            f"kept as {listed(moved)}."
        )
    # Both versions are listed while the files change, so that a crash leaves none unknown.
    both = {name: before.get(name, []) + now.get(name, []) for name in {*before, *now}}
    write_whole(root / LISTING, json.dumps(both).encode())
    for name in present.keys() - files.keys() - set(changed):
        with unless_locked(name):
            (root / name).unlink()
    elsewhere = {}
    for name, content in files.items():
        if name not in locked and present.get(name) != now[name][0]:
            with unless_locked(name):
                write_whole(root / name, content)
        if name in locked:
            elsewhere[name] = _unused_name(root, name, "new")
            write_whole(root / elsewhere[name], content)
            now[elsewhere[name]] = now.pop(name)
    now |= {name: before[name] for name in locked if name in before}
    write_whole(root / LISTING, json.dumps(now, indent=0).encode())
    if locked:
        beside = f" The new report has {listed(elsewhere.values())} instead." if elsewhere else ""
        warn(
            f"{listed(root / name for name in sorted(locked))} cannot be replaced, and is from an "
            f"earlier report.{beside} If it is open, as in Word or Excel, close it and write the "
            f"report again: stockbench report {root}"
        )
    return elsewhere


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


def _unused_name(root: Path, name: str, tag: str) -> str:
    """Such as report.kept1.docx."""
    path = PurePosixPath(name)
    names = (str(path.with_stem(f"{path.stem}.{tag}{k}")) for k in count(1))
    return next(other for other in names if not (root / other).exists())
