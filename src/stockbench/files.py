"""Writing files so that no reader ever meets half of one."""

import os
import re
import secrets
import unicodedata
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

PARTIAL = ".partial"
FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def write_whole(path: Path, content: bytes) -> None:
    """Write a file atomically: whatever stops the program, it is unchanged or complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(6)}{PARTIAL}")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def folder_name(name: str) -> str:
    """Return the name as it is if it can name one folder, and otherwise a safe form of it."""
    plain = re.fullmatch(r'[^\\/:*?"<>|\x00-\x1f]*[^\\/:*?"<>|\x00-\x1f. ]', name)
    return name if plain else file_names([name])[name]


def file_names(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Map each name to one that is safe in a path, and unique even where case is ignored."""
    used, safe_names = {name.casefold() for name in taken}, {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")[:80] or "unnamed"
        if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem, re.IGNORECASE):  # Windows devices.
            stem += "_"
        safe, count = stem, 1
        while safe.casefold() in used:
            safe = f"{stem}_{(count := count + 1)}"
        used.add(safe.casefold())
        safe_names[name] = safe
    return safe_names


def inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith((*FORMULA_SIGNS, "'"))
    return f"'{cell}" if risky else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Return a table as UTF-8 CSV, with every digit, no index, and no cell that is a formula."""
    safe = table.set_axis(range(table.shape[1]), axis=1)
    for column, values in safe.items():
        if not pd.api.types.is_numeric_dtype(values):
            safe[column] = values.map(inert)
    header = [str(inert(name)) for name in table.columns]
    return safe.to_csv(index=False, header=header, lineterminator="\n").encode()
