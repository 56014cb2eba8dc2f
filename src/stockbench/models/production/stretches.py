"""Smooth maps that keep a coordinate from striking a bound, compiled."""

import math
from typing import Any

import numpy as np

from stockbench.models.kernels import cached_with

kernel = cached_with(__file__, "records")
REACH = 3.5
"""How many widths a stretch spans on either side of its bound."""


@kernel
def stretch(value: float, wall: Any) -> float:
    """The value, with its slope brought smoothly from 1 to `beyond` about the bound.

    A negative width makes it a lower bound. The wall keeps the slope, and its log's derivative.
    """
    past = (value - wall.bound) / wall.width
    if wall.beyond == 1 or (past < -REACH and wall.beyond > 0):
        wall.slope, wall.bending = 1.0, 0.0
        return value
    if wall.beyond == 0:  # A hard bound, which only an exponential approaches without end.
        wall.slope = 1 / (1 + math.exp(past))
        wall.bending = (wall.slope - 1) / wall.width
        return wall.bound - wall.width * np.logaddexp(0.0, -past)
    along, lost = min((past + REACH) / (2 * REACH), 1), 1 - wall.beyond
    wall.slope = 1 - lost * along**2 * (3 - 2 * along)
    wall.bending = -3 * lost * along * (1 - along) / (REACH * wall.width * wall.slope)
    return value - lost * wall.width * (REACH * along**3 * (2 - along) + max(past - REACH, 0))


@kernel
def lift(room: float, width: float) -> tuple[float, float]:
    """max(room, 0) with its corner rounded over ± `width`, and its slope."""
    if room >= width:
        return room, 1.0
    along = max(room + width, 0.0)
    return along**2 / (4 * width), along / (2 * width)


@kernel
def squeeze(room: float, width: float) -> tuple[float, float]:
    """`room` down to `width`, and from there an exponential that never reaches 0; and its slope."""
    if room >= width:
        return room, 1.0
    slope = math.exp(room / width - 1)
    return width * slope, slope
