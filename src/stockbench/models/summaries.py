"""Functions that turn a model's draws into the tables that a `Fit` returns.

Use them in a model of your own, so that its tables have the form that checks and reports expect.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockbench.arrays import Floats
from stockbench.data import Stock

COLUMNS = ("estimate", "lower", "upper")
QUANTILES = (0.5, 0.025, 0.975)
"""The probability of each of COLUMNS: the median, and the limits of the central 95% interval."""
Z_95 = 1.959964
"""The half-width of a normal distribution's central 95% interval, in standard deviations."""
REFERENCE_POINTS = ("MSY", "Fmsy", "Umsy", "Bmsy")
STATUS = ("B", "F", "U", "B_Bmsy", "F_Fmsy", "U_Umsy")


def summarise(draws: ArrayLike) -> Floats:
    """Summarise draws by their median and central 95% interval.

    Parameters
    ----------
    draws : array_like
        Draws along the first axis. Any other axes are kept.

    Returns
    -------
    numpy.ndarray
        The estimate, lower limit and upper limit, along a first axis of length 3. Each is the draw
        nearest to its quantile. With a single draw, the limits are NaN.
    """
    values = np.asarray(draws, dtype=float)
    if len(values) == 1:
        return np.concatenate([values, np.full((2, *values.shape[1:]), np.nan)])
    # Interpolating would turn an infinite draw, such as F at U = 1, into NaN.
    return np.quantile(values, QUANTILES, axis=0, method="nearest")


def estimates(draws: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """Make the table that `Fit.parameters` and `Fit.reference_points` return.

    Parameters
    ----------
    draws : mapping of str to array_like
        By name, a quantity's draws in any shape, or its single value.

    Returns
    -------
    pandas.DataFrame
        Indexed by name, with columns `estimate`, `lower` and `upper`. A single value has NaN
        limits.
    """
    rows = [summarise(np.ravel(values)) for values in draws.values()]
    return pd.DataFrame(rows, pd.Index(list(draws), name="name"), list(COLUMNS), dtype=float)


def status_table(times: pd.Index, draws: Mapping[str, Floats]) -> pd.DataFrame:
    """Make the table that `Fit.status` returns.

    Parameters
    ----------
    times : pandas.Index
        The stock's times.
    draws : mapping of str to numpy.ndarray
        By quantity, draws of shape (draw, time). The standard quantities are "B", "F", "U",
        "B_Bmsy", "F_Fmsy" and "U_Umsy". Any others are placed after them.

    Returns
    -------
    pandas.DataFrame
        Indexed by time, with three columns for each quantity, such as `B`, `B_lower` and `B_upper`.
        A standard quantity that was not given is NaN.
    """
    missing = np.full((1, len(times)), np.nan)
    columns: dict[str, Floats] = {}
    for name in dict.fromkeys([*STATUS, *draws]):
        estimate, lower, upper = summarise(draws.get(name, missing))
        columns |= {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}
    return pd.DataFrame(columns, times)


def index_table(
    stock: Stock, estimate: ArrayLike, lower: ArrayLike, upper: ArrayLike
) -> pd.DataFrame:
    """Make the table that `Fit.fitted` returns, from estimates and their limits.

    Parameters
    ----------
    stock : Stock
        The data of the fit, which supply the observed index.
    estimate, lower, upper : array_like
        The estimated index and the limits of its 95% predictive interval. Each has the shape
        (time, series), or can be broadcast to it.

    Returns
    -------
    pandas.DataFrame
        Indexed by (time, series), with columns `observed`, `estimate`, `lower` and `upper`.
    """
    observed = stock.index
    columns = {"observed": observed, "estimate": estimate, "lower": lower, "upper": upper}
    return pd.DataFrame(
        {name: np.broadcast_to(values, observed.shape).ravel() for name, values in columns.items()},
        pd.MultiIndex.from_product([observed.index, observed.columns]),
    )


def lognormal_index_table(
    stock: Stock, log_index: Floats, sd: Floats, rng: np.random.Generator
) -> pd.DataFrame:
    """Make the table that `Fit.fitted` returns, for an index that has lognormal errors.

    Parameters
    ----------
    stock : Stock
        The data of the fit, which supply the observed index.
    log_index : numpy.ndarray
        Draws of the expected log index, of shape (draw, time, series).
    sd : numpy.ndarray
        Draws of the standard deviation of its error, which can be broadcast to that shape.
    rng : numpy.random.Generator
        The source of the errors that are drawn for the predictive interval.

    Returns
    -------
    pandas.DataFrame
        Indexed by (time, series), with columns `observed`, `estimate`, `lower` and `upper`.
    """
    _, lower, upper = summarise(log_index + sd * rng.standard_normal(log_index.shape))
    return index_table(stock, np.exp(np.median(log_index, axis=0)), np.exp(lower), np.exp(upper))
