"""Scores of forecasts. Each works on the scale it is given, which in a comparison is the log."""

import numpy as np
from numpy.typing import ArrayLike

from stockbench.arrays import Floats
from stockbench.errors import InputError
from stockbench.models import compat

NAIVE_FLOOR = 0.1
"""The smallest error that JABBA's adjusted MASE counts for a naive forecast."""

TAIL_SHARE = 0.002
"""The weight of Student's t in the density of `log_score`."""


def mase(observed: ArrayLike, predicted: ArrayLike, naive: ArrayLike, floor: float = 0.0) -> float:
    """Compute the mean absolute scaled error: a model's error relative to the random walk's.

        MASE = mean |observed − predicted| ÷ mean max(|observed − naive|, floor)

    Parameters
    ----------
    observed : array_like
        The value that followed each forecast. Comparisons use the log index for all three arrays.
    predicted : array_like
        The model's forecasts.
    naive : array_like
        The last observation at the origin of each forecast.
    floor : float, default 0
        The smallest error to count for a naive forecast. With 0.1 the result is JABBA's adjusted
        MASE, which is easier to pass when the index is flat.

    Returns
    -------
    float
        Below 1, the model beats the random walk. NaN if the denominator is 0.

    Raises
    ------
    InputError
        If the arrays differ in shape, or a value is missing.

    Examples
    --------
    >>> import stockbench as sb
    >>> sb.diagnostics.mase(observed=[2, 4, 3], predicted=[2.5, 3.5, 3], naive=[1, 2, 4])
    0.25
    """
    actual, forecast, last = (np.asarray(x, dtype=float) for x in (observed, predicted, naive))
    if not (actual.size and actual.shape == forecast.shape == last.shape):
        raise InputError("`observed`, `predicted` and `naive` need one value for each forecast.")
    if not np.isfinite(actual + forecast + last).all():
        raise InputError("A value is missing. Leave that forecast out, for every model alike.")
    naive_error = np.maximum(np.abs(actual - last), floor).mean()
    if naive_error == 0:
        return np.nan
    return float(np.abs(actual - forecast).mean() / naive_error)


def hdi_coverage(draws: ArrayLike, observed: ArrayLike, probability: float = 0.95) -> float:
    """Compute how often the observations fall inside their forecasts' highest-density intervals.

        coverage = the number of forecasts with lower ≤ observed ≤ upper ÷ the number of forecasts

    The highest-density interval (HDI) is the shortest one that holds the given share of the draws.

    Parameters
    ----------
    draws : array_like
        Predictive draws, of shape (draw, forecast), or (draw,) for a single forecast.
    observed : array_like
        The value that followed each forecast.
    probability : float, default 0.95
        The share of the draws that each interval holds.

    Returns
    -------
    float
        The coverage. It is near `probability` if the forecasts are well calibrated.

    Examples
    --------
    >>> import stockbench as sb
    >>> import numpy as np
    >>> draws = np.random.default_rng(1).normal(0, 1, (4000, 4))
    >>> sb.diagnostics.hdi_coverage(draws, [0.0, 1.0, -1.5, 3.0])
    0.75
    """
    if not 0 < probability < 1:
        raise InputError(f"`probability` must lie between 0 and 1, not {probability}.")
    samples, actual = _checked_draws(draws, observed)
    lower, upper = np.transpose([compat.hdi(column, probability) for column in samples.T])
    return float(np.mean((lower <= actual) & (actual <= upper)))


def crps(draws: ArrayLike, observed: ArrayLike) -> float:
    """Compute the mean continuous ranked probability score.

    With X and X′ two different draws of a forecast, and y the observation:

        CRPS = E|X − y| − ½ E|X − X′|

    It rewards forecasts that are both close and honest about their uncertainty. For a forecast with
    no spread it is the absolute error.

    Parameters
    ----------
    draws : array_like
        Predictive draws, of shape (draw, forecast), or (draw,) for a single forecast.
    observed : array_like
        The value that followed each forecast.

    Returns
    -------
    float
        The mean over forecasts, in the unit of the observations. Lower is better.

    Examples
    --------
    >>> import stockbench as sb
    >>> sb.diagnostics.crps([1, 2, 3, 4, 5], observed=6)
    2.0
    """
    samples, actual = _checked_draws(draws, observed)
    n = len(samples)
    # With the draws sorted, ½ E|X − X′| is a weighted sum, and needs no table of all pairs.
    half_spread = (2 * np.arange(n) - n + 1) @ np.sort(samples, axis=0) / (n * (n - 1))
    return float(np.mean(np.abs(samples - actual).mean(axis=0) - half_spread))


def log_score(draws: ArrayLike, observed: ArrayLike) -> float:
    """Compute the mean negative log predictive density at the observations.

        score = −ln(0.998 × kernel(y) + 0.002 × t₄(y))

    y is the observation, and the kernel is a Gaussian density estimate from the draws, with
    Silverman's bandwidth. Draws say nothing about values beyond their range, where the kernel's
    thin tails would give an enormous score. So a small part of the density is t₄, Student's t with
    4 degrees of freedom and the draws' centre and spread.

    Parameters
    ----------
    draws : array_like
        Predictive draws, of shape (draw, forecast), or (draw,) for a single forecast.
    observed : array_like
        The value that followed each forecast.

    Returns
    -------
    float
        The mean over forecasts. Lower is better.

    Examples
    --------
    >>> import stockbench as sb
    >>> import numpy as np
    >>> draws = np.random.default_rng(1).normal(0, 1, 100_000)
    >>> round(sb.diagnostics.log_score(draws, observed=1.0), 1)  # Exactly, ½ ln 2π + ½ = 1.42
    1.4
    """
    samples, actual = _checked_draws(draws, observed)
    low, median, high = np.quantile(samples, [0.25, 0.5, 0.75], axis=0)
    sd = samples.std(axis=0)
    # Silverman's rule takes the smaller of the sd and the sd that the quartiles imply.
    spread = np.maximum(np.where(high > low, np.minimum(sd, (high - low) / 1.349), sd), 1e-12)
    bandwidth = 0.9 * spread * len(samples) ** -0.2
    # Both densities are written out, because SciPy's checks would take longer than the arithmetic.
    exponents = -0.5 * ((actual - samples) / bandwidth) ** 2
    highest = exponents.max(axis=0)
    mean_kernel = np.exp(exponents - highest).mean(axis=0)
    log_body = highest + np.log(mean_kernel / (bandwidth * np.sqrt(2 * np.pi)))
    log_body += np.log(1 - TAIL_SHARE)
    z = (actual - median) / spread
    log_tails = np.log(TAIL_SHARE * 3 / 8 / spread) - 2.5 * np.log1p(z**2 / 4)
    return float(-np.logaddexp(log_body, log_tails).mean())


def pit(draws: ArrayLike, observed: ArrayLike) -> Floats:
    """Compute the probability integral transform: where each observation falls among its draws.

    With X a draw and y the observation:

        PIT = P(X < y) + ½ P(X = y)

    Parameters
    ----------
    draws : array_like
        Predictive draws, of shape (draw, forecast), or (draw,) for a single forecast.
    observed : array_like
        The value that followed each forecast.

    Returns
    -------
    numpy.ndarray
        A value from 0 to 1 for each forecast. The values are uniform if the forecasts are well
        calibrated, and gather near 0 and 1 if the intervals are too narrow.

    Examples
    --------
    >>> import stockbench as sb
    >>> sb.diagnostics.pit([1, 2, 3, 4], observed=3).tolist()
    [0.625]
    """
    samples, actual = _checked_draws(draws, observed)
    return np.mean(samples < actual, axis=0) + np.mean(samples == actual, axis=0) / 2


def _checked_draws(draws: ArrayLike, observed: ArrayLike) -> tuple[Floats, Floats]:
    """Return the checked draws as (draw, forecast), and the observations as a flat array."""
    samples, actual = np.asarray(draws, dtype=float), np.asarray(observed, dtype=float)
    if not samples.ndim or samples.shape[1:] != actual.shape or len(samples) < 2:
        raise InputError(
            f"`draws` must be (draw, forecast), with a column for each observation; its shape is "
            f"{samples.shape} and that of `observed` is {actual.shape}."
        )
    if not (np.isfinite(samples).all() and np.isfinite(actual).all()):
        raise InputError("Draws and observations must be finite.")
    return samples.reshape(len(samples), -1), actual.ravel()
