"""Putting a report's files in a folder, without losing any file that stockbench did not write."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path, PurePosixPath

from stockbench.engine.store import Store, digest
from stockbench.errors import InputError, listed, warn
from stockbench.files import write_whole
from stockbench.reports.formats import FORMATS

LISTING = ".stockbench-report.json"
"""Holds the digests of the files that were written, so that an edited file can be recognised."""
REPORT_NAMES = ("tables", "figures", "stocks", *(known.file_name for known in FORMATS.values()))
SIGNATURE = b": comparison of assessment platforms</title>"


def require_free(root: Path) -> None:
    """Refuse a folder in which someone else's files stand where a report's would go."""
    if Store(root).exists or (root / LISTING).exists() or _has_our_page(root):
        return
    paths = [root / name for name in REPORT_NAMES]
    taken = [
        path.name for path in paths if path.is_file() or (path.is_dir() and any(path.iterdir()))
    ]
    if taken:
        raise InputError(
            f"{root} has {listed(taken)}, which stockbench did not write. Choose another folder."
        )


def _has_our_page(root: Path) -> bool:
    page = root / "report.html"
    return page.is_file() and SIGNATURE in page.read_bytes()[:4000]


def publish(root: Path, files: Mapping[str, bytes]) -> dict[str, str]:
    """Replace the last report with these files, first renaming any that were edited.

    Windows lets nobody replace a file that is open in Word or Excel, so the new version of such a
    file is written under another name. The return value maps each intended name to the one used.
    """
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The report cannot be written to {root}: {error.strerror}.") from None
    old_listing = _read_listing(root)
    new_listing = {name: [digest(content)] for name, content in files.items()}
    either_version = {
        name: old_listing.get(name, []) + new_listing.get(name, [])
        for name in {*old_listing, *new_listing}
    }
    on_disk, locked = dict[str, str](), set[str]()

    @contextmanager
    def unless_locked(name: str) -> Iterator[None]:
        try:
            yield
        except PermissionError:
            if not (root / name).is_file():
                raise
            locked.add(name)

    for name in either_version:
        if (root / name).is_file():
            with unless_locked(name):
                on_disk[name] = digest((root / name).read_bytes())
    edited = {name for name in on_disk if on_disk[name] not in either_version[name]}
    to_rename = edited & files.keys()
    if not (root / LISTING).exists() and _has_our_page(root):
        # Version 0.1 kept no listing, and wrote only these kinds of file.
        to_rename = {name for name in to_rename if not name.endswith((".html", ".csv", ".png"))}
    renamed = []
    for name in sorted(to_rename):
        with unless_locked(name):
            kept = (root / name).replace(root / _unused_name(root, name, "kept"))
            renamed.append(kept.relative_to(root).as_posix())
    if renamed:
        warn(
            "These files were edited outside stockbench, so they were renamed, not overwritten: "
            f"{listed(renamed)}."
        )

    # Both versions are listed while the files change, so that after a crash neither looks edited.
    write_whole(root / LISTING, json.dumps(either_version).encode())
    for name in on_disk.keys() - files.keys() - edited:
        with unless_locked(name):
            (root / name).unlink()
    written_instead = {}
    for name, content in files.items():
        if name not in locked and on_disk.get(name) != new_listing[name][0]:
            with unless_locked(name):
                write_whole(root / name, content)
        if name in locked:
            written_instead[name] = _unused_name(root, name, "new")
            write_whole(root / written_instead[name], content)
            new_listing[written_instead[name]] = new_listing.pop(name)
    new_listing |= {name: old_listing[name] for name in locked if name in old_listing}
    write_whole(root / LISTING, json.dumps(new_listing, indent=0).encode())
    if locked:
        _warn_of_locked_files(root, locked, written_instead)
    return written_instead


def _warn_of_locked_files(root: Path, locked: set[str], written_instead: Mapping[str, str]) -> None:
    paths = listed(root / name for name in sorted(locked))
    message = f"These files of an earlier report could not be replaced: {paths}."
    if written_instead:
        message += f" The new versions were written as {listed(written_instead.values())}."
    warn(
        f"{message} If a file is open, as in Word or Excel, close it and write the report again: "
        f"stockbench report {root}"
    )


def _read_listing(root: Path) -> dict[str, list[str]]:
    """Return the digests of the files that were last written, by their paths within the folder.

    A damaged listing is read as empty, so that every file counts as edited and is kept.
    """
    try:
        listing = json.loads((root / LISTING).read_bytes())
        resolved_root = root.resolve()
        return {
            name: list(digests)
            for name, digests in listing.items()
            if resolved_root in (root / name).resolve().parents
        }
    except (FileNotFoundError, ValueError, AttributeError, TypeError):
        return {}


def _unused_name(root: Path, name: str, tag: str) -> str:
    """Return the first free name with this tag and a number, such as report.kept1.docx."""
    path = PurePosixPath(name)
    names = (str(path.with_stem(f"{path.stem}.{tag}{k}")) for k in count(1))
    return next(other for other in names if not (root / other).exists())
