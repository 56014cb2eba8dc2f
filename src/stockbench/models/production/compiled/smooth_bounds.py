"""Smooth maps that keep a coordinate of the sampler from striking a bound."""

import math
from typing import Any

import numpy as np

from stockbench.models.numba_cache import cached_with

kernel = cached_with(__file__, "workspace")
REACH = 3.5
"""How many widths a stretch spans on either side of its bound."""


@kernel
def stretch(value: float, record: Any) -> float:
    """Map the value with a slope that goes smoothly from 1 to `outer_slope` around the bound.

    A negative width makes it a lower bound. The slope, and the derivative of its log, are left in
    the record, which is a parameter's or a year's.
    """
    past = (value - record.bound) / record.width
    if record.outer_slope == 1 or (past < -REACH and record.outer_slope > 0):
        record.slope, record.log_slope_derivative = 1.0, 0.0
        return value
    if record.outer_slope == 0:  # A hard bound is approached exponentially, and never reached.
        record.slope = 1 / (1 + math.exp(past))
        record.log_slope_derivative = (record.slope - 1) / record.width
        return record.bound - record.width * np.logaddexp(0.0, -past)
    along = min((past + REACH) / (2 * REACH), 1)
    drop = 1 - record.outer_slope
    record.slope = 1 - drop * along**2 * (3 - 2 * along)
    record.log_slope_derivative = (
        -3 * drop * along * (1 - along) / (REACH * record.width * record.slope)
    )
    return value - drop * record.width * (REACH * along**3 * (2 - along) + max(past - REACH, 0))


@kernel
def lift(room: float, width: float) -> tuple[float, float]:
    """Return max(room, 0) with its corner rounded over ± `width`, and its slope."""
    if room >= width:
        return room, 1.0
    along = max(room + width, 0.0)
    return along**2 / (4 * width), along / (2 * width)


@kernel
def squeeze(room: float, width: float) -> tuple[float, float]:
    """Return `room` made positive, and its slope. Below `width` it decays exponentially to 0."""
    if room >= width:
        return room, 1.0
    slope = math.exp(room / width - 1)
    return width * slope, slope
