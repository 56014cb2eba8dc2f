"""A table with its years turned to run down, and without columns that hold nothing."""

import re
from collections.abc import Collection

import pandas as pd

from stockbench.data.cells import is_numeral, tidied
from stockbench.data.columns import LABEL_ROLES, role_of
from stockbench.data.headers import is_time, years_across
from stockbench.data.times import when
from stockbench.errors import InputError, listed, warn

ROW_NAMES = re.compile(r"|X|\.\.\.1|Unnamed: 0|index|row\.?names?")
VALUES = "\0values"
"""The header of the values of a table that had its years across."""


def years_down(cells: pd.DataFrame) -> pd.DataFrame:
    """From a table with a column for each year. Lines keep their numbers."""
    if not (places := years_across(list(cells.columns))):
        return cells
    names = [k for k in range(places[0]) if (cells.iloc[:, k] != "").any()]
    if (
        len(names) > 1
        and ROW_NAMES.fullmatch(cells.columns[0])
        and all(map(is_numeral, cells.iloc[:, 0]))
    ):
        names = names[1:]
    years = list(cells.columns[places])
    if after := [name for name in cells.columns[places[-1] + 1 :] if name]:
        warn(f"These columns are not years, and were not read: {listed(after)}.")
    if len(between := set(range(places[0], places[-1])) - set(places)):
        raise InputError(
            f"The header {cells.columns[min(between)]!r} stands among years, and is not one."
        )
    if names and all(role_of(cells.columns[k]) in LABEL_ROLES for k in names):
        parts = (
            cells.iloc[:, names].assign(year=year, **{VALUES: cells.iloc[:, k]})
            for k, year in zip(places, years, strict=True)
        )
        return pd.concat(parts)
    headers = [" ".join(map(tidied, row)).strip() for row in cells.iloc[:, names].to_numpy()]
    turned = pd.DataFrame(
        cells.iloc[:, places].to_numpy().T, [f"of {year}" for year in years], headers
    )
    turned.insert(0, "year", years, allow_duplicates=True)
    return turned


def without_spare_columns(cells: pd.DataFrame, headers: Collection[str]) -> pd.DataFrame:
    """Those that are empty and have no header, and row names. Row names may be the years."""
    filled = [
        name != "" or any(own != "" for own in cells.iloc[:, k])
        for k, name in enumerate(cells.columns)
    ]
    cells = cells.loc[:, filled]
    if (
        cells.shape[1] < 2
        or not ROW_NAMES.fullmatch(name := cells.columns[0])
        or name.casefold() in headers
    ):
        return cells
    first = [tidied(own) for own in cells.iloc[:, 0]]
    counts = any(first == [str(k + start) for k in range(len(first))] for start in (0, 1))
    if any(is_time(own, headers) for own in cells.columns):
        distinct = all(map(str.isdigit, first)) and len(set(first)) == len(first)
        return (
            cells.iloc[:, 1:]
            if (distinct if name != "index" else counts and len(first) > 3)
            else cells
        )
    if counts and not name:
        return cells.iloc[:, 1:]
    dated = all((own := when(text)) and own.year > 1000 for text in first)
    return cells.set_axis(["year", *cells.columns[1:]], axis=1) if dated else cells
