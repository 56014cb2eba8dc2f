"""Scores of forecasts. Each works on the scale it is given; comparisons give the log index."""

import numpy as np
from numpy.typing import ArrayLike

from stockbench.arrays import Floats
from stockbench.errors import InputError
from stockbench.models import compat


def mase(observed: ArrayLike, predicted: ArrayLike, naive: ArrayLike) -> float:
    """Mean absolute error over that of `naive`, the last observation at each forecast's origin.

    Below 1 beats the random walk. It is NaN if the naive forecast is never wrong.
    """
    seen, forecast, last = (np.asarray(x, dtype=float) for x in (observed, predicted, naive))
    if not (seen.size and seen.shape == forecast.shape == last.shape):
        raise InputError("`observed`, `predicted` and `naive` need one value for each forecast.")
    if not np.isfinite(seen + forecast + last).all():
        raise InputError("A value is missing. Leave the whole pair out, for every model alike.")
    baseline = np.abs(seen - last).mean()
    return float(np.abs(seen - forecast).mean() / baseline) if baseline else np.nan


def hdi_coverage(draws: ArrayLike, observed: ArrayLike, probability: float = 0.95) -> float:
    """The share of observations inside the highest-density interval of draws (draw, forecast)."""
    if not 0 < probability < 1:
        raise InputError(f"`probability` must lie between 0 and 1, not {probability}.")
    samples, seen = _paired(draws, observed)
    lower, upper = np.transpose([compat.hdi(column, probability) for column in samples.T])
    return float(np.mean((lower <= seen) & (seen <= upper)))


def crps(draws: ArrayLike, observed: ArrayLike) -> float:
    """The mean continuous ranked probability score, E|X − y| − ½ E|X − X′|. Lower is better."""
    samples, seen = _paired(draws, observed)
    n = len(samples)
    half_spread = (2 * np.arange(n) - n + 1) @ np.sort(samples, axis=0) / (n * (n - 1))
    return float(np.mean(np.abs(samples - seen).mean(axis=0) - half_spread))


def _paired(draws: ArrayLike, observed: ArrayLike) -> tuple[Floats, Floats]:
    samples, seen = np.asarray(draws, dtype=float), np.asarray(observed, dtype=float)
    if not samples.ndim or samples.shape[1:] != seen.shape or len(samples) < 2:
        raise InputError(
            f"`draws` must be (draw, forecast), with a column for each observation; its shape is "
            f"{samples.shape} and theirs is {seen.shape}."
        )
    if not (np.isfinite(samples).all() and np.isfinite(seen).all()):
        raise InputError("Draws and observations must be finite.")
    return samples.reshape(len(samples), -1), seen.ravel()
