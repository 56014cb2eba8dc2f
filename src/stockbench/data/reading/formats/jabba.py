"""A folder of JABBA's files: catch, cpue and perhaps se, with a column for each fleet or index."""

import re
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from stockbench.data.reading.format import Request
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.stock_data import StockData
from stockbench.data.reading.tables.assembling import read_tables
from stockbench.data.reading.tables.layout.contents import one_table_in_file
from stockbench.data.reading.tables.layout.series_tables import mark_series_tables
from stockbench.errors import InputError, listed, reading

FILE_NAMES = {
    "catch": ("catch", "catches", "landings"),
    "index": ("cpue", "index", "indices", "survey"),
    "se": ("se",),
}
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".rds", ".rda")
"""In order of preference."""


def recognises(path: Path) -> bool:
    """Accept any folder, so that the reader can say which file one lacks."""
    return path.is_dir()


def read(request: Request) -> StockData:
    folder, options = request.path, request.options
    if request.catch or request.sheet:
        option = "catch" if request.catch else "sheet"
        raise InputError(f"{folder}: `{option}` applies to a file, not to a folder.")
    tables = {}
    for content, path in _find_files(folder, options.catch_only).items():
        tables[content] = one_table_in_file(path, content, options, request.encoding)
        tables[content].where = path.name
    with reading(folder):
        return read_tables(mark_series_tables(tables, options), options)


def _find_files(folder: Path, catch_only: bool) -> dict[str, Path]:
    """Return the files by what each holds: the "catch", the "index" or its "se"."""
    unused = sorted(
        path
        for path in folder.iterdir()
        if path.is_file() and not path.name.startswith((".", "~$"))
    )
    required = ("catch",) if catch_only else ("catch", "index")
    paths = {}
    for content, names in FILE_NAMES.items():
        if path := _file_named(names, unused, folder):
            paths[content] = path
            unused.remove(path)
        elif content in required:
            message = (
                f"{folder}: there is no {names[0]}.csv. A folder of JABBA's files needs catch.csv "
                "and cpue.csv, and may have se.csv; one of Lowestoft files needs survey.dat."
            )
            if content == "index":
                message += " If there is no index, give catch_only=True."
            raise InputError(message)
    if unread := [path.name for path in unused if path.suffix.casefold() == ".csv"]:
        warn(f"{folder}: these files were not read: {listed(unread)}.")
    return {"catch": paths["catch"]} if catch_only else paths


def _file_named(names: Sequence[str], files: Sequence[Path], folder: Path) -> Path | None:
    """Return the file with one of these names: catch.csv, or else catchSWO.csv or swo_catch.csv."""
    for suffix, name in product(SUFFIXES, names):
        candidates = [path for path in files if path.suffix.casefold() == suffix]
        matches = [path for path in candidates if path.stem.casefold() == name]
        if not matches:
            within_name = re.compile(rf"(^|[\W_])(?i:{name})(?![a-z])")
            matches = [path for path in candidates if within_name.search(path.stem)]
        if len(matches) > 1:
            rivals = listed(path.name for path in matches)
            raise InputError(
                f"{folder}: {rivals} could each be {name}{suffix}. Give one that name."
            )
        if matches:
            return matches[0]
    return None
