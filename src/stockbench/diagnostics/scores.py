"""Scores of forecasts. Each works on the scale it is given; comparisons give the log index."""

import numpy as np
from numpy.typing import ArrayLike

from stockbench.arrays import Floats
from stockbench.errors import InputError
from stockbench.models import compat

NAIVE_FLOOR = 0.1
TAIL_SHARE = 0.002


def mase(observed: ArrayLike, predicted: ArrayLike, naive: ArrayLike, floor: float = 0.0) -> float:
    """Mean absolute error over that of `naive`, the last observation at each forecast's origin.

    Below 1 beats the random walk. It is NaN if the naive forecast is never wrong. With each naive
    error raised to a `floor` of 0.1 it is JABBA's adjusted MASE, which is kinder to a flat index.
    """
    seen, forecast, last = (np.asarray(x, dtype=float) for x in (observed, predicted, naive))
    if not (seen.size and seen.shape == forecast.shape == last.shape):
        raise InputError("`observed`, `predicted` and `naive` need one value for each forecast.")
    if not np.isfinite(seen + forecast + last).all():
        raise InputError("A value is missing. Leave the whole pair out, for every model alike.")
    baseline = np.maximum(np.abs(seen - last), floor).mean()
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


def log_score(draws: ArrayLike, observed: ArrayLike) -> float:
    """The mean of −log density at the observations. Lower is better.

    The density is a kernel estimate. Draws say nothing beyond their range, so a little of it is
    Student's t on 4 degrees of freedom with their centre and spread, and a miss there escapes the
    kernel's thin tails.
    """
    samples, seen = _paired(draws, observed)
    low, middle, high = np.quantile(samples, [0.25, 0.5, 0.75], axis=0)
    sd = samples.std(axis=0)
    spread = np.maximum(np.where(high > low, np.minimum(sd, (high - low) / 1.349), sd), 1e-12)
    # Both densities are written out, since SciPy's checks of its arguments cost more than they do.
    width = 0.9 * spread * len(samples) ** -0.2
    kernels = -0.5 * ((seen - samples) / width) ** 2
    highest = kernels.max(axis=0)
    body = highest + np.log(np.exp(kernels - highest).mean(axis=0) / (width * np.sqrt(2 * np.pi)))
    body += np.log(1 - TAIL_SHARE)
    tails = np.log(TAIL_SHARE * 3 / 8 / spread) - 2.5 * np.log1p(
        ((seen - middle) / spread) ** 2 / 4
    )
    return float(-np.logaddexp(body, tails).mean())


def pit(draws: ArrayLike, observed: ArrayLike) -> Floats:
    """The share of draws below each observation, ties counting half. Calibrated, it is uniform."""
    samples, seen = _paired(draws, observed)
    return np.mean(samples < seen, axis=0) + np.mean(samples == seen, axis=0) / 2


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
