"""The runs test, of whether a series' residuals look random."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from stockbench.errors import InputError

FEWEST_RESIDUALS = 4

# The control-chart constants for the range of two neighbouring values.
MEAN_RANGE_IN_SD = 1.128
LARGEST_RANGE_IN_MEANS = 3.267


@dataclass(frozen=True)
class RunsTest:
    """The result of `runs_test`.

    Attributes
    ----------
    n : int
        The number of residuals that have a sign, which leaves out gaps and zeros.
    runs : int
        The number of runs. A run is a stretch of residuals with the same sign.
    p_value : float
        The chance of so few runs if the order were random. NaN if n is below 4.
    limit : float
        The three-sigma limit: a residual further than this from 0 is an outlier. NaN if n is
        below 4.
    passed : bool or None
        Whether the residuals look random. None if n is below 4.
    """

    n: int
    runs: int
    p_value: float
    limit: float
    passed: bool | None


def runs_test(residuals: ArrayLike, alpha: float = 0.05) -> RunsTest:
    """Test whether residuals stay on one side of 0 for too long, as JABBA does.

    This is the one-sided Wald–Wolfowitz test, by its normal approximation. With n₊ positive and n₋
    negative residuals, n in all, and Φ the normal distribution function:

        μ = 1 + 2 n₊ n₋ ÷ n,    p = Φ((runs − μ) ÷ √((μ − 1)(μ − 2) ÷ (n − 1)))

    Residuals that all have one sign fail, with p = 0.5ⁿ⁻¹, the chance of that with a fair coin.

    The limit for outliers is 3 × the mean moving range ÷ 1.128. A moving range is the absolute
    difference between neighbours, and those above 3.267 times their mean are left out.

    Parameters
    ----------
    residuals : array_like
        One series' residuals, in order of time. Gaps (NaN) are skipped, and zeros have no sign.
    alpha : float, default 0.05
        The test passes if p is at least this.

    Returns
    -------
    RunsTest
        The number of runs, the p-value, the limit for outliers, and whether the test passed.

    Examples
    --------
    >>> import stockbench as sb
    >>> test = sb.diagnostics.runs_test([0.1, 0.3, 0.2, 0.1, -0.2, -0.1, -0.3, -0.2])
    >>> test.runs, round(test.p_value, 3), test.passed
    (2, 0.011, False)
    """
    values = np.asarray(residuals, dtype=float)
    if values.ndim != 1:
        raise InputError(f"Give one series of residuals; this has shape {values.shape}.")
    values = values[~np.isnan(values)]
    signs = np.sign(values[values != 0])
    n = len(signs)
    runs = 1 + int(np.count_nonzero(np.diff(signs))) if n else 0
    if n < FEWEST_RESIDUALS:
        return RunsTest(n, runs, np.nan, np.nan, None)
    ranges = np.abs(np.diff(values))
    usual_ranges = ranges[ranges <= LARGEST_RANGE_IN_MEANS * ranges.mean()]
    limit = float(3 * usual_ranges.mean() / MEAN_RANGE_IN_SD)
    if runs == 1:
        return RunsTest(n, runs, 0.5 ** (n - 1), limit, False)
    expected = 1 + 2 * (signs > 0).sum() * (signs < 0).sum() / n
    variance = (expected - 1) * (expected - 2) / (n - 1)
    p_value = float(ndtr((runs - expected) / np.sqrt(variance)))
    return RunsTest(n, runs, p_value, limit, p_value >= alpha)
