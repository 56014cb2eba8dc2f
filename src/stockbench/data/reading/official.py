"""Reading an official assessment's status, to set beside ours."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from stockbench.data.reading.faults import Faults
from stockbench.data.reading.options import Options
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import normalised, role_of
from stockbench.data.reading.tables.layout.finding import tables_in_file
from stockbench.data.reading.tables.numerals import Numerals
from stockbench.data.reading.tables.table import Table, table_of_frame
from stockbench.data.reading.tables.times import read_times
from stockbench.errors import InputError, listed, reading

OfficialSource: TypeAlias = str | PathLike[str] | pd.DataFrame
HEADERS = {
    "B_Bmsy": ("bbmsy", "ssbssbmsy", "ssbbmsy", "sbsbmsy"),
    "U_Umsy": ("ffmsy", "uumsy", "hhmsy"),
}
"""By our ratio, the headers of the official one that it is compared with, without punctuation."""
NOT_COMPARED = ("ssb", "biomass", "b", "f", "u")
"""Models define these differently, so only their ratios to MSY levels can be compared."""


def read_official(source: OfficialSource) -> pd.DataFrame:
    """Return an assessment's status by year, as B_Bmsy and U_Umsy. A ratio that it lacks is NaN."""
    if isinstance(source, pd.DataFrame):
        return official_status(table_of_frame(source))
    if not isinstance(source, str | PathLike):
        raise InputError(f"`official` must be a file or a DataFrame, not {source!r}.")
    with reading(source):
        tables = tables_in_file(Path(source), None, ())
        with_status = [table for table in tables if ratio_headers(table)] or tables[:1]
        if len(with_status) > 1:
            names = listed(repr(table.name) for table in with_status)
            raise InputError(f"The tables {names} each have a status. Keep one in the file.")
        return official_status(with_status[0])


def ratio_headers(table: Table) -> dict[str, str]:
    """Return the header of each ratio that the table has."""
    headers = {}
    for ratio, known in HEADERS.items():
        matches = [header for header in table.cells if normalised(header) in known]
        if len(matches) > 1:
            raise InputError(f"The columns {listed(matches)} could each be {ratio}. Keep one.")
        if matches:
            headers[ratio] = matches[0]
    return headers


def official_status(table: Table) -> pd.DataFrame:
    """Return the ratios of a table by year. A year may be repeated with the same values."""
    cells, headers = table.cells, ratio_headers(table)
    times = [header for header in cells if role_of(header) == "time"]
    if len(times) != 1:
        raise InputError(
            f"The official status needs one column of years. Its columns are {listed(cells)}."
        )
    known = {*times, *headers.values()}
    if unread := [name for name in cells if name not in known and not _is_a_level(name)]:
        warn(
            f"These columns of the official status were not read: {listed(unread)}. The headers "
            "that are read are B/Bmsy and F/Fmsy."
        )
    faults = Faults(table.row_word, list(cells.index), list(table.faults))
    years = read_times(cells[times[0]], faults)["time"]
    numbers = Numerals(Options()).read(
        cells[list(headers.values())], faults, semicolons=table.semicolons
    )
    faults.raise_any()
    ratios = pd.DataFrame(
        {ratio: numbers[header] for ratio, header in headers.items()},
        pd.Index(years.astype(int), name="year"),
        list(HEADERS),
        dtype=float,
    )
    by_year = ratios.groupby("year")
    if (conflicting := (by_year.nunique() > 1).any(axis=1)).any():
        raise InputError(
            f"The official status has two values for {listed(conflicting.index[conflicting])}. "
            "Give one assessment of one stock."
        )
    return by_year.first().dropna(how="all")


def _is_a_level(header: str) -> bool:
    return normalised(header) in NOT_COMPARED


def required_official(source: OfficialSource) -> pd.DataFrame:
    """Return `read_official`, and refuse a source that has nothing to compare."""
    status = read_official(source)
    if status.empty:
        raise InputError(
            "The official status has no value of B/Bmsy or F/Fmsy. Divide its biomass and its F by "
            "their reference points, and give them those headers."
        )
    return status
