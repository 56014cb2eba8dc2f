"""R's loess: local quadratics with tricube weights, computed directly, with no robustness."""

import numpy as np

from stockbench.arrays import Floats

FEWEST_NEIGHBOURS = 7
"""The span is widened to this many points, or a quadratic would pass through them all."""


def loess(x: Floats, y: Floats, at: Floats, span: float) -> Floats:
    neighbours = min(max(int(len(x) * span + 1e-5), FEWEST_NEIGHBOURS), len(x))
    smooth = np.empty(len(at))
    for k, point in enumerate(at):
        distance = np.abs(x - point)
        reach = np.sort(distance)[neighbours - 1] * np.sqrt(max(span, 1))
        weights = np.maximum(1 - (distance / reach) ** 3, 0) ** 3
        smooth[k] = np.polyfit(x - point, y, 2, w=np.sqrt(weights))[-1]
    return smooth
