"""A separate table of standard errors, with a column for each series of the index."""

import numpy as np
import pandas as pd

from stockbench.data.reading.cells import is_prose
from stockbench.data.reading.faults import Faults
from stockbench.data.reading.options import Options
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import role_of
from stockbench.data.reading.tables.numerals import Numerals
from stockbench.data.reading.tables.rows.index_errors import log_se
from stockbench.data.reading.tables.rows.interpreted import InterpretedTable
from stockbench.data.reading.tables.table import Table
from stockbench.data.reading.tables.times import read_times
from stockbench.errors import InputError, listed, reading


def add_errors_from_table(index: InterpretedTable, table: Table) -> list[str]:
    """Give each series of the index its standard errors, and return a line that says so."""
    options, surveys = index.options, index.roles.of("index")
    years = read_times(index.cells[index.roles.single["time"]], index.faults)["time"]
    offered = [name for name in index.source.cells if name != index.roles.single["time"]]
    with reading(table.where):
        se = _matched(_by_year(table, options), surveys, offered, table.where).reindex(years)
        faults = Faults("year", [f"{year:.0f}" for year in years])
        for name, values in se.items():
            given = {"se": (name, values.to_numpy(np.float64))}
            index.separate_se[name] = log_se(
                index.values[name], given, options.se_scale or "log", faults
            )
        faults.raise_any()
    return [f"{listed(se.columns, 50)} of {table.where}: se"]


def _by_year(table: Table, options: Options) -> pd.DataFrame:
    """Return the table's numbers, indexed by year."""
    cells = table.cells
    prose = [
        k > 0 and role_of(name) != "time" and is_prose(column)
        for k, (name, column) in enumerate(cells.items())
    ]
    if any(prose):
        warn(
            f"{table.where}: these columns hold text, and were not read: "
            f"{listed(cells.columns[prose])}."
        )
        cells = cells.loc[:, [not skipped for skipped in prose]]
    names = list(cells.columns)
    time = next((name for name in names if role_of(name) == "time"), names[0] if names else "")
    others = [name for name in names if name != time]
    if not others or "" in others or len({name.casefold() for name in names}) < len(names):
        raise InputError(
            "It needs a column of years and at least one more, each with a name of its own. "
            f"The headers are: {listed(map(repr, names), most=20)}."
        )
    faults = Faults(table.row_word, list(cells.index), list(table.faults))
    years = read_times(cells[time], faults)["time"]
    numbers = pd.DataFrame(Numerals(options).read(cells[others], faults, (), table.semicolons))
    for year, rows in years[years.duplicated(False)].groupby(years).groups.items():
        faults.add(rows, f"the year {year:.0f} is repeated. Keep one row for each year.")
    faults.raise_any()
    return numbers.set_axis(pd.Index(years.astype(int), name="time"))


def _matched(se: pd.DataFrame, surveys: list[str], offered: list[str], where: str) -> pd.DataFrame:
    """Match the errors to the surveys by name or, if the names differ, by position as JABBA does.

    `offered` has all the columns of the index's table, whether or not they are read.
    """
    if set(se) <= set(offered):
        se = se[[name for name in se if name in surveys]]
        if list(se) != surveys:
            message = f"{where}: its columns are not those of the cpue file in the same order."
            warn(f"{message} They are matched by name.")
        return se
    if set(surveys) < set(se):
        warn(f"{where}: these columns were not read: {listed(se.columns.drop(surveys))}.")
        return se[surveys]
    names = surveys if se.shape[1] == len(surveys) else offered
    pairs = list(zip(se, names, strict=False))
    if se.shape[1] != len(names) or any(error != name and error in names for error, name in pairs):
        raise InputError(
            f"Its columns ({listed(se)}) cannot be matched to the indices ({listed(surveys)}). "
            "Give them the same names."
        )
    renamed = listed(f"{error} for {name}" for error, name in pairs if error != name)
    warn(f"{where}: its columns are matched to the indices by position, {renamed}.")
    return se.set_axis(names, axis=1)[surveys]
