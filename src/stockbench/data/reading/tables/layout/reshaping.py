"""Turning a table so that its years run down, and removing columns that hold no data."""

import re
from collections.abc import Collection

import pandas as pd

from stockbench.data.reading.cells import is_numeral, tidy_text
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import LABEL_ROLES, role_of
from stockbench.data.reading.tables.layout.header_lines import is_time_header, years_across
from stockbench.data.reading.tables.times import is_calendar_time
from stockbench.errors import InputError, listed

ROW_NAMES = re.compile(r"|X|\.\.\.1|Unnamed: 0|index|row\.?names?")
UNNAMED_VALUES = "\0values"
"""The header of the values of a table that had its years across."""


def years_down(cells: pd.DataFrame) -> pd.DataFrame:
    """Turn a table that has a column for each year, and return any other as it is."""
    if not (year_columns := years_across(list(cells.columns))):
        return cells
    label_columns = [k for k in range(year_columns[0]) if (cells.iloc[:, k] != "").any()]
    if (
        len(label_columns) > 1
        and ROW_NAMES.fullmatch(cells.columns[0])
        and all(map(is_numeral, cells.iloc[:, 0]))
    ):
        label_columns = label_columns[1:]
    years = list(cells.columns[year_columns])
    if after := [name for name in cells.columns[year_columns[-1] + 1 :] if name]:
        warn(f"These columns are not years, and were not read: {listed(after)}.")
    if between := set(range(year_columns[0], year_columns[-1])) - set(year_columns):
        raise InputError(
            f"The header {cells.columns[min(between)]!r} stands among years, and is not one."
        )
    if label_columns and all(role_of(cells.columns[k]) in LABEL_ROLES for k in label_columns):
        parts = (
            cells.iloc[:, label_columns].assign(year=year, **{UNNAMED_VALUES: cells.iloc[:, k]})
            for k, year in zip(year_columns, years, strict=True)
        )
        return pd.concat(parts)
    headers = [
        " ".join(map(tidy_text, row)).strip() for row in cells.iloc[:, label_columns].to_numpy()
    ]
    turned = pd.DataFrame(
        cells.iloc[:, year_columns].to_numpy().T, [f"of {year}" for year in years], headers
    )
    turned.insert(0, "year", years, allow_duplicates=True)
    return turned


def without_spare_columns(cells: pd.DataFrame, time_headers: Collection[str]) -> pd.DataFrame:
    """Remove empty columns with no header, and row names unless they are the years."""
    filled = [
        header != "" or any(cell != "" for cell in cells.iloc[:, k])
        for k, header in enumerate(cells.columns)
    ]
    cells = cells.loc[:, filled]
    if cells.shape[1] < 2:
        return cells
    first_header = cells.columns[0]
    if not ROW_NAMES.fullmatch(first_header) or first_header.casefold() in time_headers:
        return cells
    first = [tidy_text(cell) for cell in cells.iloc[:, 0]]
    counts_rows = any(first == [str(k + start) for k in range(len(first))] for start in (0, 1))
    if any(is_time_header(header, time_headers) for header in cells.columns):
        if first_header == "index":  # It may be pandas' row numbers, or the survey index.
            are_row_names = counts_rows and len(first) > 3
        else:
            are_row_names = all(map(str.isdigit, first)) and len(set(first)) == len(first)
        return cells.iloc[:, 1:] if are_row_names else cells
    if counts_rows and not first_header:
        return cells.iloc[:, 1:]
    if all(map(is_calendar_time, first)):
        return cells.set_axis(["year", *cells.columns[1:]], axis=1)
    return cells
