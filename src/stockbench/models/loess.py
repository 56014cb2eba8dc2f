"""R's loess: local quadratics with tricube weights, computed directly, with no robustness steps."""

import numpy as np

from stockbench.arrays import Floats

FEWEST_NEIGHBOURS = 7
"""The span is widened to this many points. With fewer, a quadratic would barely smooth them."""


def loess(x: Floats, y: Floats, at: Floats, span: float) -> Floats:
    """Return the smooth of y on x at the points `at`, as R's `loess(surface = "direct")` does.

    `span` is the share of the data in each local fit. Above 1, it widens the weights further.
    """
    # As in R, the small constant keeps rounding error from dropping a neighbour.
    neighbours = min(max(int(len(x) * span + 1e-5), FEWEST_NEIGHBOURS), len(x))
    smooth = np.empty(len(at))
    for k, point in enumerate(at):
        distance = np.abs(x - point)
        bandwidth = np.sort(distance)[neighbours - 1] * np.sqrt(max(span, 1))
        weights = np.maximum(1 - (distance / bandwidth) ** 3, 0) ** 3
        smooth[k] = np.polyfit(x - point, y, 2, w=np.sqrt(weights))[-1]
    return smooth
