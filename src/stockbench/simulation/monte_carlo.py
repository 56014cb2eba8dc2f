"""Summaries over replicates, each with its Monte Carlo standard error."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import mstats

from stockbench.arrays import Floats

FEWEST_REPLICATES = 5
"""With fewer replicates than this, a mean or a median is given no Monte Carlo error."""


class Measure(NamedTuple):
    """A summary, its Monte Carlo standard error, and the number of replicates behind it."""

    value: float
    mc_error: float
    n: int


NOT_MEASURED = Measure(np.nan, np.nan, 0)


def _without_nan(values: ArrayLike) -> Floats:
    numbers = np.asarray(values, dtype=float)
    return numbers[~np.isnan(numbers)]


def mean(values: ArrayLike) -> Measure:
    """Return the mean and its standard error."""
    sample = _without_nan(values)
    if not len(sample):
        return NOT_MEASURED
    error = np.nan
    if len(sample) >= FEWEST_REPLICATES and np.isfinite(sample).all():
        error = sample.std(ddof=1) / len(sample) ** 0.5
    return Measure(sample.mean(), error, len(sample))


def share(values: ArrayLike) -> Measure:
    """Return the mean of values that lie from 0 to 1.

    Its error is taken with a 0 and a 1 added to the values, so that a share that has never varied
    is not called certain.
    """
    sample = _without_nan(values)
    if not len(sample):
        return NOT_MEASURED
    padded = np.append(sample, [0, 1])
    return Measure(sample.mean(), padded.std() / len(padded) ** 0.5, len(sample))


def median(values: ArrayLike) -> Measure:
    """Return the median, with Maritz and Jarrett's standard error."""
    sample = _without_nan(values)
    if not len(sample):
        return NOT_MEASURED
    middle, error = np.median(sample), np.nan
    if len(sample) >= FEWEST_REPLICATES and np.isfinite(middle):
        # Their formula gives weight to every value, so one wild replicate would swamp the rest.
        low, high = np.quantile(sample[np.isfinite(sample)], [0.1, 0.9])
        error = mstats.mjci(np.clip(sample, low, high) - middle, [0.5])[0]
    return Measure(middle, error, len(sample))


def ratio_of_means(numerators: ArrayLike, denominators: ArrayLike) -> Measure:
    """Return the ratio of the means of paired values, with its error by the delta method."""
    top, bottom = np.asarray(numerators, dtype=float), np.asarray(denominators, dtype=float)
    if not bottom.sum() > 0:
        return NOT_MEASURED
    ratio = top.sum() / bottom.sum()
    return Measure(ratio, mean(top - ratio * bottom).mc_error / bottom.mean(), len(top))
