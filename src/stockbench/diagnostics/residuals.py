"""Whether a series' residuals look random."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from stockbench.errors import InputError

FEWEST_RESIDUALS = 4


@dataclass(frozen=True)
class RunsTest:
    n: int
    runs: int
    p_value: float
    """The chance of so few runs. NaN where there are too few residuals to test."""
    limit: float
    """Three sigma: residuals beyond ± this are outliers."""
    passed: bool | None


def runs_test(residuals: ArrayLike, alpha: float = 0.05) -> RunsTest:
    """The one-sided Wald–Wolfowitz test of the signs about 0, by its normal approximation.

    Gaps (NaN) are skipped, and zeros have no sign. Residuals all of one sign get the chance of
    that under a fair coin, and fail.
    """
    values = np.asarray(residuals, dtype=float)
    if values.ndim != 1:
        raise InputError(f"Give one series of residuals; this has shape {values.shape}.")
    values = values[~np.isnan(values)]
    signs = np.sign(values[values != 0])
    n, runs = len(signs), int(np.count_nonzero(np.diff(signs))) + bool(len(signs))
    if n < FEWEST_RESIDUALS:
        return RunsTest(n, runs, np.nan, np.nan, None)
    ranges = np.abs(np.diff(values))
    limit = float(3 * ranges[ranges <= 3.267 * ranges.mean()].mean() / 1.128)
    if runs == 1:
        return RunsTest(n, runs, 0.5 ** (n - 1), limit, False)
    expected = 1 + 2 * (signs > 0).sum() * (signs < 0).sum() / n
    p_value = float(ndtr((runs - expected) / np.sqrt((expected - 1) * (expected - 2) / (n - 1))))
    return RunsTest(n, runs, p_value, limit, p_value >= alpha)
