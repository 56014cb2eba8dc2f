"""From one table or several to a stock's data, checked as a whole."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from stockbench.data.pooling import WHOLE
from stockbench.data.reading.cells import find_header, read_labels
from stockbench.data.reading.faults import Faults
from stockbench.data.reading.options import Options
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.stock_data import StockData
from stockbench.data.reading.tables.headers import LABEL_ROLES
from stockbench.data.reading.tables.roles.previews import catch_by_year
from stockbench.data.reading.tables.rows.arranging import ONLY_SURVEY, arrange
from stockbench.data.reading.tables.rows.checks import (
    VALUE_COLUMNS,
    check_labels,
    check_repeats,
    checked_units,
)
from stockbench.data.reading.tables.rows.interpreted import InterpretedTable
from stockbench.data.reading.tables.rows.se_table import add_errors_from_table
from stockbench.data.reading.tables.rows.seasons import assign_steps
from stockbench.data.reading.tables.rows.totals import without_totals
from stockbench.data.reading.tables.rows.wide import kinds_of_series
from stockbench.data.reading.tables.table import Table
from stockbench.data.reading.tables.times import far_years
from stockbench.errors import InputError, listed, reading, require_known

INDEX_ROLES, CATCH_ROLES = {"index", "se", "cv", "survey"}, {"catch", "catch_cv"}


def read_tables(sources: Mapping[str, Table], options: Options) -> StockData:
    """Return the data in these tables, or raise an InputError that lists all their faults.

    `sources` has the table of the "index", that of the "catch", or both, and perhaps a table of
    the index's "se".
    """
    tables = _with_roles(sources, options)
    se_account, se_faults = [], []
    if "se" in sources:
        try:
            se_account = add_errors_from_table(tables[0], sources["se"])
        except InputError as error:
            se_faults.append(str(error))
    kinds = kinds_of_series(tables, options.wide)
    rows, faults = _joined(tables, kinds)
    faults.messages += se_faults
    rows = without_totals(rows, faults, options)
    check_labels(rows, faults)
    if rows[options.needed].isna().all():
        faults.raise_any()
        remedy = "" if options.catch_only else " A stock needs an index, or catch_only=True."
        header = tables[0].roles.single.get(options.needed, options.needed)
        raise InputError(f"Column {header!r} has no values.{remedy}")
    if any(table.roles.has("catch") for table in tables) and rows["catch"].isna().all():
        warn("The column of catch has no values, so the stock has none.")
    try:
        calendar = assign_steps(rows, options.seasons)
    except InputError as error:
        faults.messages.append(str(error))
        faults.raise_any()
    rows["survey"] = rows["survey"].replace("", ONLY_SURVEY)
    rows[["stratum", "fleet"]] = rows[["stratum", "fleet"]].replace("", WHOLE)
    check_repeats(rows, calendar, faults, tables[0])
    units = checked_units(rows, faults)
    arranged = arrange(rows, options.catch_by, calendar, faults)
    return StockData(arranged, calendar, units, (*_account(tables, kinds), *se_account))


def _account(tables: Sequence[InterpretedTable], kinds: Mapping[str, str]) -> list[str]:
    """Return a line for each column's role, and warn of the columns that were not read."""
    lines = []
    for table in tables:
        of_table = f" of {table.source.where}" if table.source.where and len(tables) > 1 else ""
        lines += [line.replace(": ", f"{of_table}: ", 1) for line in table.account(kinds)]
        if table.unread:
            unread = [table.roles.with_reason_left_out(header) for header in table.unread]
            advice = " ".join(table.roles.advice) or (
                "To use one, name it in `covariates`, or in `columns` along with any others that "
                "have its role."
            )
            warn(f"These columns{of_table} were not read: {listed(unread, 20)}. {advice}")
    return lines


def _with_roles(sources: Mapping[str, Table], options: Options) -> list[InterpretedTable]:
    """Return the one table that has everything, or those of the index and of the catch."""
    if "se" in sources and not sources["index"].headers_are_series:
        raise InputError(
            f"The standard errors in {sources['se'].where} need an index with a column for each "
            "survey. Put them in a column se beside this index."
        )
    first, catch_source = sources[options.needed], sources.get("catch")
    if catch_source is None or catch_source is first:
        unwanted = INDEX_ROLES if options.catch_only else set()
        with reading(first.where or None):
            return [InterpretedTable(first, options, options.needed, unwanted)]
    headers = [*first.cells.columns, *catch_source.cells.columns]
    named = [*chain(*options.headers.values()), *options.covariates, *options.rows, *options.ignore]
    require_known(
        "column", [name for name in named if not find_header(str(name), headers)], headers
    )
    with reading(catch_source.where or None):
        catch_options = options.for_table(list(catch_source.cells), without=INDEX_ROLES)
        catch_table = InterpretedTable(catch_source, catch_options, "catch", INDEX_ROLES)
    catch = catch_by_year(catch_table.cells, catch_table.roles, options)
    with reading(first.where or None):
        index_options = options.for_table(list(first.cells), without=CATCH_ROLES)
        index_table = InterpretedTable(first, index_options, "index", CATCH_ROLES, catch)
    return [index_table, catch_table]


def _joined(
    tables: Sequence[InterpretedTable], kinds: Mapping[str, str]
) -> tuple[pd.DataFrame, Faults]:
    """Return the long rows of all the tables, and their faults so far.

    Rows whose year is at fault are left out, so that the other faults can still be found.
    """
    parts, messages = [], []
    for table in tables:
        where = table.source.where
        with reading(where or None):
            part = table.rows(kinds)
        messages += [
            f"{where}: {message}" if where else message for message in table.faults.messages
        ]
        if where:
            part = part.assign(line=[f"{line} of {where}" for line in part["line"]])
        parts.append(part)
    rows = pd.concat(parts, ignore_index=True).dropna(subset="time").reset_index(drop=True)
    rows = rows.assign(**{name: np.nan for name in VALUE_COLUMNS if name not in rows})
    for name in ("index_unit", "catch_unit"):
        rows[name] = rows[name].fillna("") if name in rows else ""
    for role in LABEL_ROLES:
        rows[role] = read_labels(rows[role])
    faults = Faults(tables[0].source.row_word, list(rows["line"]), messages)
    if len(tables) > 1:
        rows = rows.drop(far_years(rows["time"], faults))
    return rows, faults
