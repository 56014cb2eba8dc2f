"""Warnings about data that are allowed, but are more often a mistake than a fact."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.data.stock import Stock
from stockbench.display import rounded
from stockbench.errors import listed

JUMP, LASTING_JUMP, NEIGHBOURS = 100, 50, 3


def jumps(stock: Stock) -> Iterator[str]:
    """Yield a warning for each series whose unit may have changed.

    That is one with a step of 100 times, or with a lasting shift of 50 times. The shift may be
    smaller because a real change can offset some of it.
    """
    for name, values in _named_series(stock).items():
        logs = np.log(values[values > 0])
        step, level = logs.diff(), logs.rolling(NEIGHBOURS).median()
        shift = level.shift(1 - NEIGHBOURS) - level.shift(1)
        lasting = (shift.abs() >= np.log(LASTING_JUMP)) & (step.abs() > shift.abs() / 2)
        large: pd.Series = step[(step.abs() >= np.log(JUMP) - 1e-9) | lasting]
        if len(large):
            times = listed(map(stock.calendar.label, large.index), 4)
            factor = rounded(np.exp(min(large.abs().max(), 700)), 2)
            yield f"{name} jumps by up to {factor} times, in {times}. Has its unit changed?"


def _named_series(stock: Stock) -> dict[str, pd.Series]:
    """Return each series of the index and of the catch, by its name in a message."""
    series = {f"The index {name!r}": values for name, values in stock.index.items()}
    divided = [
        table for table in (stock.catch_by_stratum, stock.catch_by_fleet) if table.shape[1] > 1
    ]
    for table in divided:
        series |= {f"The catch of {name!r}": values for name, values in table.items()}
    if not divided:
        series["The catch"] = stock.catch
    return series
