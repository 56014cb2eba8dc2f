"""The data, as in SEDAR 87's Tables 1 and 2."""

import numpy as np
import pandas as pd

from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.reports.document import Table
from stockbench.reports.numbers import as_recorded, year
from stockbench.reports.view import View, span


def by_time(name: str, caption: str, stock: Stock, cells: pd.DataFrame) -> Table:
    """Make a table from cells indexed by time, with columns for the year and any season first."""
    calendar = stock.calendar
    years, seasons = divmod(calendar.steps(cells.index), calendar.per_year)
    keys = {"Year": [year(value) for value in years]}
    if calendar.seasons:
        keys["Season"] = [calendar.seasons[k] for k in seasons]  # type: ignore[misc]
    joined = pd.concat([pd.DataFrame(keys, cells.index), cells], axis=1)
    return Table.of(name, caption, joined, len(keys))


def indices(view: View) -> Table:
    stock = view.stock
    errors = stock.se.dropna(axis=1, how="all").add_prefix("SE of log ")
    cells = pd.concat([stock.index, errors], axis=1).dropna(how="all").apply(as_recorded)
    treatment = "multiplied by each stratum's weight" if stock.weighed else "as they were read"
    caption = (
        f"Survey indices by series, {span(stock)}, in "
        f"{stock.units.index or 'the units of the data'}, {treatment}. n/a marks a time with "
        "no observation."
    )
    return by_time("indices", caption, stock, cells)


def landings(view: View) -> Table | None:
    stock = view.stock
    if not stock.has_catch:
        return None
    parts = [
        table for table in (stock.catch_by_stratum, stock.catch_by_fleet) if list(table) != [WHOLE]
    ]
    values = pd.concat([*parts, stock.catch.rename("Total")], axis=1) * view.mass.factor
    cells = pd.concat([as_recorded(values.iloc[:, k]) for k in range(values.shape[1])], axis=1)
    caption = (
        f"Catch, {span(stock)}, in {view.mass.description}. The total is n/a where any part "
        "of it is missing."
    )
    if len(provisional := stock.provisional_times):
        cells["Record"] = np.where(cells.index.isin(provisional), "provisional", "")
    return by_time("landings", caption, stock, cells)
