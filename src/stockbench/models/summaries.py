"""The tables that every Fit returns, built from arrays."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockbench.arrays import Floats
from stockbench.data import Stock

COLUMNS = ("estimate", "lower", "upper")
QUANTILES = (0.5, 0.025, 0.975)
REFERENCE_POINTS = ("MSY", "Fmsy", "Umsy", "Bmsy")
STATUS = ("B", "F", "U", "B_Bmsy", "F_Fmsy", "U_Umsy")


def summarise(draws: ArrayLike) -> Floats:
    """Estimate, lower and upper along the first axis. A single draw has no interval."""
    values = np.asarray(draws, dtype=float)
    if len(values) == 1:
        return np.concatenate([values, np.full((2, *values.shape[1:]), np.nan)])
    # Interpolating would turn an infinite draw, such as F at U = 1, into NaN.
    return np.quantile(values, QUANTILES, axis=0, method="nearest")


def estimates(draws: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """A row for each name, from its draws or its one value."""
    rows = [summarise(np.ravel(values)) for values in draws.values()]
    return pd.DataFrame(rows, pd.Index(list(draws), name="name"), list(COLUMNS), dtype=float)


def status_table(times: pd.Index, draws: Mapping[str, Floats]) -> pd.DataFrame:
    """From draws as (draw, time). A quantity of STATUS that is not given is NaN."""
    columns: dict[str, Floats] = {}
    for name in dict.fromkeys([*STATUS, *draws]):
        summary = summarise(draws.get(name, np.full((1, len(times)), np.nan)))
        columns |= dict(zip([name, f"{name}_lower", f"{name}_upper"], summary, strict=True))
    return pd.DataFrame(columns, times)


def index_table(
    stock: Stock, estimate: ArrayLike, lower: ArrayLike, upper: ArrayLike
) -> pd.DataFrame:
    """What `Fit.fitted` returns, from arrays of (time, series)."""
    observed = stock.index
    values = zip(("observed", *COLUMNS), (observed, estimate, lower, upper), strict=True)
    return pd.DataFrame(
        {name: np.broadcast_to(value, observed.shape).ravel() for name, value in values},
        pd.MultiIndex.from_product([observed.index, observed.columns]),
    )


def lognormal_index_table(
    stock: Stock, log_index: Floats, sd: Floats, rng: np.random.Generator
) -> pd.DataFrame:
    """`index_table` from draws of the expected log index and its error: (draw, time, series)."""
    _, lower, upper = summarise(log_index + sd * rng.standard_normal(log_index.shape))
    return index_table(stock, np.exp(np.median(log_index, axis=0)), np.exp(lower), np.exp(upper))
