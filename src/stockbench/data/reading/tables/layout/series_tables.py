"""Separate tables of catch, index and errors in which each header names a fleet or a survey.

JABBA keeps its data so, in a folder or in the sheets of a workbook.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

from stockbench.data.reading.cells import find_header
from stockbench.data.reading.options import Options
from stockbench.data.reading.tables.headers import are_strata, is_stratum, role_of
from stockbench.data.reading.tables.table import Table
from stockbench.data.reading.tables.times import parse_time
from stockbench.data.reading.tables.vocabulary import TOTAL_LABEL
from stockbench.errors import InputError


def mark_series_tables(tables: Mapping[str, Table], options: Options) -> dict[str, Table]:
    """Return the tables, marked with `headers_are_series` unless their headers show otherwise."""
    tables = {content: _with_named_years(table, options) for content, table in tables.items()}
    if not _headers_are_series(tables, options):
        return dict(tables)
    return {content: replace(table, headers_are_series=True) for content, table in tables.items()}


def _headers_are_series(tables: Mapping[str, Table], options: Options) -> bool:
    if options.wide == "stratum" or {"survey", "stratum", "season"} & options.columns.keys():
        return False
    names = []
    for content, table in tables.items():
        headers = [name for name in table.cells.columns if not find_header(name, options.ignore)]
        roles = {role_of(header) for header in headers} - {None, "time"}
        allowed = {"se", "index"} if content == "se" else {content}
        if roles - allowed:
            return False
        names += [header for header in headers if role_of(header) != "time"]
    parts = [name for name in names if not TOTAL_LABEL.fullmatch(name)]
    # Two ages or sizes show that the columns are strata, whatever stands beside them.
    surveys = tables["index"].cells.columns if "index" in tables else []
    of_strata = are_strata(parts) or are_strata([name for name in surveys if is_stratum(name)])
    return "se" in tables or bool(options.wide) or not of_strata


def _with_named_years(table: Table, options: Options) -> Table:
    """If no column is named as the time, name the first so, since JABBA takes it for the years."""
    headers = list(table.cells.columns)
    chosen = [find_header(header, headers) for header in options.headers.get("time", ())]
    if not headers or any(chosen) or "time" in map(role_of, headers):
        return table
    if re.fullmatch(r"[\d.]+", headers[0]):
        raise InputError(
            f"{table.where}: The first line holds data. Add a header, with Year and each name."
        )
    if not any(map(parse_time, table.cells.iloc[:, 0])):
        return table
    return replace(table, cells=table.cells.set_axis(["year", *headers[1:]], axis=1))
