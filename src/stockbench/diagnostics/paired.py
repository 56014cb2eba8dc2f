"""An interval for the mean of a short series whose neighbours may be alike."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import stdtrit

from stockbench.errors import InputError

FEWEST_ORIGINS = 5


def paired_interval(
    differences: ArrayLike, horizon: int = 1, alpha: float = 0.05
) -> tuple[float, float, float]:
    """The mean of loss differences in order of origin, and its lower and upper limits.

    This is Diebold and Mariano's test with the equal-weighted cosine variance. Only the slowest
    n^(2/3)/√horizon waves estimate the variance, so runs of good or bad years widen the interval,
    and Student's t on that count makes it exact for independent normals at any n. Below five
    origins the limits are NaN.
    """
    values = np.asarray(differences, dtype=float)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError("Give one finite difference for each origin, in order of time.")
    n, mean = len(values), float(values.mean())
    if n < FEWEST_ORIGINS:
        return mean, np.nan, np.nan
    waves = max(int(n ** (2 / 3) / np.sqrt(horizon) + 1e-9), 2)
    power = fft.dct(values, norm="ortho")[1:] ** 2
    # Slow waves may be quiet by chance, and dependence is never taken to narrow the interval.
    by_waves = -stdtrit(waves, alpha / 2) * np.sqrt(power[:waves].mean() / n)
    independent = -stdtrit(n - 1, alpha / 2) * np.sqrt(power.mean() / n)
    margin = float(max(by_waves, independent))
    return mean, mean - margin, mean + margin
