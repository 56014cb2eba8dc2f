"""The data frames of an .rds or .rda file as numbered lines of cells."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from stockbench.data.reading.cells import Line, as_cell
from stockbench.data.reading.files.text import parsing
from stockbench.data.reading.limits import require_within
from stockbench.errors import InputError

R_SIGNATURES = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")
SECONDS_PER_UNIT = {"Date": 86400, "POSIXct": 1}


def read_r(raw: bytes) -> dict[str, list[Line]]:
    """Return each data frame by its name, such as "cpue" or, inside a list, "bet$cpue".

    The name is empty for a data frame that was saved alone.
    """
    from rdata import parser

    # Strings are slow to parse, so each counts as ten cells. These four bytes begin an ASCII one.
    require_within("cells", 10 * raw.count(b"\0\x04\0\x09"))
    expanded = 0

    def counted(expand: Any) -> Any:
        def within_limits(state: Any) -> Any:
            nonlocal expanded
            expanded += abs(state.value[0])
            require_within("cells", expanded)
            return expand(state)

        return within_limits

    # R stores a sequence such as 1:1e9 compactly, so its length is checked before it is expanded.
    sequences = {
        name: counted(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    ending = ".rda" if raw.startswith(b"RD") else ".rds"
    with parsing("This R file", "rdata", "Save its data frames alone, or as CSV."):
        parsed = parser.parse_data(raw, altrep_constructor_dict=sequences, extension=ending)
        # A fitted model keeps a copy of its data, which counts only if there is no other.
        frames = list(_frames("", parsed.object, in_objects=False))
        if not frames:
            frames = list(_frames("", parsed.object, in_objects=True))
    if not frames:
        raise InputError("This R file holds no data frame. Save one, with as.data.frame.")
    return {name: _lines(headers, columns) for name, headers, columns in frames}


def _lines(headers: list[str], columns: list[list[Any]]) -> list[Line]:
    require_within("rows", len(columns[0]))
    require_within("columns", len(headers) - 1)
    require_within("cells", len(columns[0]) * (len(headers) - 1))
    rows = enumerate(zip(*columns, strict=True), start=1)
    return [(0, list(headers)), *((k, [as_cell(value) for value in row]) for k, row in rows)]


def _frames(
    name: str, item: Any, in_objects: bool
) -> Iterator[tuple[str, list[str], list[list[Any]]]]:
    """Yield the name, headers and columns of each data frame in this R object.

    Nothing else is converted, so a workspace may hold functions and fitted models too. Those are
    searched for data frames only if `in_objects` is true.
    """
    attributes = _attributes(item)
    members = _pairs(item)
    if item.info.type.name == "VEC" and "names" in attributes:
        members = list(zip(_raw_values(attributes["names"]), item.value, strict=True))
    if "data.frame" not in _classes(item):
        if in_objects or _classes(item) in ([], ["list"]):
            for key, member in members:
                yield from _frames(f"{name}${key}" if name else str(key), member, in_objects)
    elif members:
        names = _raw_values(attributes["row.names"])
        if len(names) == 2 and names[0] is None:  # This is how R stores the numbers 1 to n.
            require_within("rows", abs(names[1]))
            names = list(range(1, abs(names[1]) + 1))
        # Row names come first with no header, as write.csv has them. They may be the years.
        columns = [names, *(_column(member, len(names)) for _, member in members)]
        yield name, ["", *(str(key) for key, _ in members)], columns


def _pairs(item: Any) -> list[tuple[str, Any]]:
    """Return the names and members of a pairlist, which holds a workspace or attributes."""
    pairs = []
    while item is not None and item.info.type.name == "LIST":
        name = ""
        if item.tag:
            symbol = item.tag.referenced_object or item.tag
            name = symbol.value.value.decode("utf-8", "replace")
        pairs.append((name, item.value[0]))
        item = item.value[1]
    return pairs


def _attributes(item: Any) -> dict[str, Any]:
    return dict(_pairs(item.attributes))


def _classes(item: Any) -> list[str]:
    attributes = _attributes(item)
    return _raw_values(attributes["class"]) if "class" in attributes else []


def _raw_values(item: Any) -> list[Any]:
    """Return a vector's values, ignoring its class, with None for NA."""
    from rdata import conversion

    if item.info.type.name == "STR":
        return [conversion.convert(text, default_encoding="utf_8") for text in item.value]
    return np.ma.masked_array(item.value).tolist()


def _column(item: Any, rows: int) -> list[Any]:
    """Return a column's values. Most classes, such as ts and labelled, do not change them."""
    if item.info.type.name not in ("LGL", "INT", "REAL", "STR") or len(item.value) != rows:
        return ["a list or matrix"] * rows
    classes, attributes = _classes(item), _attributes(item)
    if "integer64" in classes:
        whole = np.asarray(item.value, np.float64).view(np.int64)
        return np.ma.masked_equal(whole, np.iinfo(np.int64).min).tolist()
    values = [None if value != value else value for value in _raw_values(item)]
    if "factor" in classes:
        levels = _raw_values(attributes["levels"])
        return [None if code is None else levels[code - 1] for code in values]
    for kind in SECONDS_PER_UNIT.keys() & classes:
        zones = _raw_values(attributes["tzone"]) if "tzone" in attributes else []
        return _dates(
            pd.Series(values, dtype=float) * SECONDS_PER_UNIT[kind], zones[0] if zones else ""
        )
    return values


def _dates(seconds: pd.Series, zone: str) -> list[str]:
    moments = pd.to_datetime(seconds, unit="s", utc=True)
    # Midnight in a zone that the file does not name is within half a day of midnight in UTC.
    local = moments.dt.tz_convert(zone) if zone else moments.dt.round("D")
    return local.dt.strftime("%Y-%m-%d").fillna("").tolist()
