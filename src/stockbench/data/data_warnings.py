"""What is allowed in the data, but is more often a slip than a fact."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.data.stock import Stock
from stockbench.display import rounded
from stockbench.errors import listed

JUMP, LASTING_JUMP, NEIGHBOURS = 100, 50, 3


def jumps(stock: Stock) -> Iterator[str]:
    """A step of 100 times, or a lasting shift of half that: real change may offset some of it."""
    parts = [own for own in (stock.catch_by_stratum, stock.catch_by_fleet) if own.shape[1] > 1]
    series = {f"The index {name!r}": own for name, own in stock.index.items()}
    series |= {f"The catch of {name!r}": own for part in parts for name, own in part.items()}
    for name, values in (series | ({} if parts else {"The catch": stock.catch})).items():
        logs = np.log(values[values > 0])
        step, level = logs.diff(), logs.rolling(NEIGHBOURS).median()
        shift = level.shift(1 - NEIGHBOURS) - level.shift(1)
        lasting = (shift.abs() >= np.log(LASTING_JUMP)) & (step.abs() > shift.abs() / 2)
        found: pd.Series = step[(step.abs() >= np.log(JUMP) - 1e-9) | lasting]
        if len(found):
            times = listed(map(stock.calendar.label, found.index), 4)
            factor = rounded(np.exp(min(found.abs().max(), 700)), 2)
            yield f"{name} jumps by up to {factor} times, in {times}. Has its unit changed?"
