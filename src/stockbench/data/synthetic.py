"""Stocks made from arrays, which need none of the readers' rules."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints
from stockbench.data.calendar import Calendar
from stockbench.data.pooling import WHOLE, Tables, columns_of
from stockbench.data.stock import Stock

LAPSED_YEARS = 3


def annual_stock(
    name: str, first_year: int, series: Sequence[tuple[str, str]], index: Floats, catch: Floats
) -> Stock:
    """Return a stock with annual data, one undivided catch, and no errors or covariates.

    `index` is by year and series, and `series` has the survey and stratum of each of its columns.
    """
    years = pd.RangeIndex(first_year, first_year + len(catch))
    surveyed = pd.DataFrame(index, years, columns_of(list(series)))
    caught = pd.DataFrame(catch, years, columns_of([(WHOLE, WHOLE)]))
    no_covariates = pd.DataFrame(np.empty((len(years), 0)), years, columns_of([]))
    tables = Tables(surveyed, surveyed * np.nan, caught, caught * np.nan, no_covariates)
    return Stock(tables, Calendar(), name)


def continued(stock: Stock, years: int) -> Stock:
    """Return the stock with more years, which repeat each season's last value.

    A series of the index that has no value in the last three years stays missing.
    """
    per_year, steps = stock.calendar.per_year, stock._tables.index.index
    longer = pd.RangeIndex(steps[0], steps[-1] + 1 + years * per_year)

    def held(frame: pd.DataFrame, since: int = steps[0]) -> pd.DataFrame:
        later = frame.loc[since:].reindex(longer).groupby(longer % per_year).ffill()
        values = np.vstack([frame.to_numpy(), later.to_numpy()[len(steps) :]])
        return pd.DataFrame(values, longer, frame.columns)

    recent = held(stock._tables.index, steps[-1] + 1 - LAPSED_YEARS * per_year)
    return replace(stock, _tables=replace(stock._tables.map(held), index=recent))


def with_totals(
    stock: Stock, rows: Ints, columns: Ints, index: Floats, catch: Floats | None = None
) -> Stock:
    """Return the stock with another index and catch, which may be less finely divided.

    Strata, seasons and fleets keep their shares, and gaps stay gaps.

    Parameters
    ----------
    rows : array of int
        For each of the stock's times, its row in `index` and `catch`.
    columns : array of int
        For each of the stock's series, its column in `index`.
    index : array
        The new index.
    catch : array, optional
        The new catch, in one column or in the columns of `index`. By default it is unchanged.
    """
    tables = stock._tables
    seasons = stock.calendar.per_year if len(index) < len(rows) else 1
    tables = replace(tables, index=_shared_out(index * seasons, tables.index, rows, columns))
    if catch is not None:
        of_stratum = dict(zip(stock.series["stratum"], columns, strict=True))
        parts = tables.catch.columns.get_level_values(1)
        places = np.array([of_stratum[part] if catch.shape[1] > 1 else 0 for part in parts])
        tables = replace(tables, catch=_shared_out(catch, tables.catch, rows, places))
    return replace(stock, _tables=tables)


def _shared_out(totals: Floats, parts: pd.DataFrame, rows: Ints, columns: Ints) -> pd.DataFrame:
    """Divide the totals in proportion to the parts.

    A missing part counts as its last known value, or else as its first, and stays missing.
    """
    filled, cells = parts.ffill().bfill().fillna(0.0).to_numpy(), (rows[:, None], columns)
    sums, counts = np.zeros((2, *totals.shape))
    np.add.at(sums, cells, filled)
    np.add.at(counts, cells, 1)
    shares = np.divide(filled, sums[cells], 1 / counts[cells], where=sums[cells] > 0)
    return pd.DataFrame(shares * totals[cells], parts.index, parts.columns).where(parts.notna())
