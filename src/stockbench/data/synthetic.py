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
    """`series` has the survey and stratum of each column of `index`."""
    years = pd.RangeIndex(first_year, first_year + len(catch))
    surveyed = pd.DataFrame(index, years, columns_of(list(series)))
    caught = pd.DataFrame(catch, years, columns_of([(WHOLE, WHOLE)]))
    none = pd.DataFrame(np.empty((len(years), 0)), years, columns_of([]))
    tables = Tables(surveyed, surveyed * np.nan, caught, caught * np.nan, none)
    return Stock(tables, Calendar(), name)


def continued(stock: Stock, years: int) -> Stock:
    """With more years, which repeat each season's last value. A series of the index that has
    lapsed stays missing."""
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
    """The stock with another index and catch, which may be coarser than its own.

    Strata, seasons and fleets keep their shares, and gaps stay gaps.

    Args:
        rows: For each of the stock's times, its row in `index` and `catch`.
        columns: For each of its series, its column in `index`.
        catch: In one column, or in those of `index`.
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
    """A missing part takes its share from the nearest time that has it."""
    filled, cells = parts.ffill().bfill().fillna(0.0).to_numpy(), (rows[:, None], columns)
    sums, counts = np.zeros((2, *totals.shape))
    np.add.at(sums, cells, filled)
    np.add.at(counts, cells, 1)
    shares = np.divide(filled, sums[cells], 1 / counts[cells], where=sums[cells] > 0)
    return pd.DataFrame(shares * totals[cells], parts.index, parts.columns).where(parts.notna())
