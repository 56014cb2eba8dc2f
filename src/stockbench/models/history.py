"""Data simulated from a fitted model, as if that model were the truth."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stockbench.arrays import Floats

TRUTHS = ("MSY", "B_Bmsy", "U_Umsy")


@dataclass(frozen=True)
class History:
    """One set of data simulated from a fit, as `Fit.draw_history` returns it.

    Each array has a row for every time of the fit's stock, and then for every further step. It has
    values even where the real data have gaps.

    Attributes
    ----------
    index : numpy.ndarray
        The index as a survey would observe it, of shape (time, series).
    expected : numpy.ndarray
        The index without the survey's error, of the same shape. Its sum over strata is the median
        of the same sum of `index`.
    catch : numpy.ndarray or None
        The catch as it would be reported, with one column for the total or a column for each
        series. None means the stock's recorded catch, with the last value held afterwards.
    truth : mapping of str to float
        The true "MSY", "B_Bmsy" and "U_Umsy", or those of them that the model has. The two ratios
        are for the stock's last time.
    """

    index: Floats
    expected: Floats
    catch: Floats | None = None
    truth: Mapping[str, float] = field(default_factory=dict)


def median_of_sum(means: Floats, variances: Floats | float, axis: int) -> Floats:
    """Approximate the median of a sum of independent lognormals along an axis, which is kept.

    `means` are on the natural scale and `variances` on the log scale. Fenton and Wilkinson's rule
    treats the sum as a lognormal with the same mean and variance.
    """
    total = means.sum(axis, keepdims=True)
    squared_cv = (means**2 * np.expm1(variances)).sum(axis, keepdims=True) / total**2
    return total / np.sqrt(1 + squared_cv)
