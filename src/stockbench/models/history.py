"""What might have been recorded, had a fitted model been true."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stockbench.arrays import Floats

TRUTHS = ("MSY", "B_Bmsy", "U_Umsy")


@dataclass(frozen=True)
class History:
    """Arrays have a row for each time of the fit's stock, and then for each further step. They
    have values where the real data have gaps too."""

    index: Floats
    """As surveyed, by series."""
    expected: Floats
    """Without the survey's error: summed over strata, it is the median of `index`."""
    catch: Floats | None = None
    """As reported: one column, or one for each series. None for the recorded catch, then held."""
    truth: Mapping[str, float] = field(default_factory=dict)
    """Those of TRUTHS that the model has. Status is that at the last time of the stock."""


def median_of_sum(means: Floats, variances: Floats | float, axis: int) -> Floats:
    """Of independent lognormals with these log variances, by Fenton and Wilkinson's rule."""
    total = means.sum(axis, keepdims=True)
    spread = (means**2 * np.expm1(variances)).sum(axis, keepdims=True) / total**2
    return total / np.sqrt(1 + spread)
