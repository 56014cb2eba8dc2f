"""A confidence interval for the mean difference between two models' forecast losses."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import stdtrit

from stockbench.errors import InputError

FEWEST_ORIGINS = 5


def paired_interval(
    differences: ArrayLike, horizon: int = 1, alpha: float = 0.05
) -> tuple[float, float, float]:
    """Estimate the mean difference in loss between two models, with a confidence interval.

    This is Diebold and Mariano's test, with the equal-weighted cosine estimate of the variance.
    The n differences d are written as a sum of cosine waves, with orthonormal coefficients c₁, c₂,
    and so on from the slowest. Only the slowest B waves estimate the variance, so runs of good or
    bad years widen the interval:

        mean(d) ± t(B, 1 − alpha ÷ 2) × √((c₁² + … + c_B²) ÷ (B n))

    B is n^(2/3) ÷ √horizon, rounded down, and at least 2. Student's t with B degrees of freedom
    makes this exact for independent normal differences at any n. Where the ordinary t interval is
    wider, that is returned instead.

    Parameters
    ----------
    differences : array_like
        One model's loss minus the other's at each forecast origin, in order of time.
    horizon : int, default 1
        How many steps ahead the forecasts are. Longer forecasts overlap, so their losses are more
        alike.
    alpha : float, default 0.05
        One minus the confidence level.

    Returns
    -------
    mean, lower, upper : float
        The mean difference and its limits. The limits are NaN with fewer than five origins.

    Examples
    --------
    >>> import stockbench as sb
    >>> differences = [0.3, -0.1, 0.3, -0.1, 0.3, -0.1, 0.3, -0.1]
    >>> [round(value, 2) for value in sb.diagnostics.paired_interval(differences)]
    [0.1, -0.08, 0.28]
    """
    values = np.asarray(differences, dtype=float)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError("Give one finite difference for each origin, in order of time.")
    n, mean = len(values), float(values.mean())
    if n < FEWEST_ORIGINS:
        return mean, np.nan, np.nan
    waves = max(int(n ** (2 / 3) / np.sqrt(horizon) + 1e-9), 2)
    power = fft.dct(values, norm="ortho")[1:] ** 2
    cosine_margin = -stdtrit(waves, alpha / 2) * np.sqrt(power[:waves].mean() / n)
    ordinary_margin = -stdtrit(n - 1, alpha / 2) * np.sqrt(power.mean() / n)
    # The slow waves may be small by chance, and that should not narrow the interval.
    margin = float(max(cosine_margin, ordinary_margin))
    return mean, mean - margin, mean + margin
