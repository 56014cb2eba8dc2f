"""Summaries over replicates, each with its Monte Carlo standard error."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import mstats

from stockbench.arrays import Floats

FEWEST = 5
"""Replicates from which an error is judged."""


class Measure(NamedTuple):
    value: float
    mc_error: float
    n: int


NOTHING = Measure(np.nan, np.nan, 0)


def _present(values: ArrayLike) -> Floats:
    every = np.asarray(values, dtype=float)
    return every[~np.isnan(every)]


def mean(values: ArrayLike) -> Measure:
    if not len(seen := _present(values)):
        return NOTHING
    judged = len(seen) >= FEWEST and np.isfinite(seen).all()
    return Measure(
        seen.mean(), seen.std(ddof=1) / len(seen) ** 0.5 if judged else np.nan, len(seen)
    )


def share(values: ArrayLike) -> Measure:
    """Of values from 0 to 1. The error is taken with a 0 and a 1 added, so that a share that has
    never varied is not called certain."""
    if not len(seen := _present(values)):
        return NOTHING
    padded = np.append(seen, [0, 1])
    return Measure(seen.mean(), padded.std() / len(padded) ** 0.5, len(seen))


def median(values: ArrayLike) -> Measure:
    """With Maritz and Jarrett's error."""
    if not len(seen := _present(values)):
        return NOTHING
    middle, error = np.median(seen), np.nan
    if len(seen) >= FEWEST and np.isfinite(middle):
        # Its weights reach the extremes, where one wild replicate would swamp the rest.
        ends = np.quantile(seen[np.isfinite(seen)], [0.1, 0.9])
        error = mstats.mjci(np.clip(seen, *ends) - middle, [0.5])[0]
    return Measure(middle, error, len(seen))


def ratio_of_means(above: ArrayLike, below: ArrayLike) -> Measure:
    """Of pairs, with the delta method's error."""
    top, bottom = np.asarray(above, dtype=float), np.asarray(below, dtype=float)
    if not bottom.sum() > 0:
        return NOTHING
    ratio = top.sum() / bottom.sum()
    return Measure(ratio, mean(top - ratio * bottom).mc_error / bottom.mean(), len(top))
