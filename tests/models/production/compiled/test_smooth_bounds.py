"""Each map's stated slope, against finite differences. The maps run as plain Python."""

from types import SimpleNamespace

import numpy as np
import pytest

from stockbench.models.production.compiled.smooth_bounds import lift, squeeze, stretch

STEP = 1e-6


@pytest.mark.parametrize(("width", "outer_slope"), [(0.3, 0.07), (-0.2, 0.5), (1, 0), (1, 1)])
def test_the_slope_of_a_stretch_and_the_derivative_of_its_log(width, outer_slope):
    def stretched(value):
        record = SimpleNamespace(bound=0.1, width=width, outer_slope=outer_slope)
        record.result = stretch.py_func(value, record)
        return record

    for value in np.linspace(-4, 4, 38):
        below, at, above = (stretched(value + move) for move in (-STEP, 0, STEP))
        assert at.slope == pytest.approx((above.result - below.result) / (2 * STEP), abs=1e-7)
        expected = np.log(above.slope / below.slope) / (2 * STEP)
        assert at.log_slope_derivative == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("function", [lift.py_func, squeeze.py_func], ids=["lift", "squeeze"])
def test_the_derivatives_by_the_room_and_by_the_log_of_the_width(function):
    width = 0.4
    for room in np.linspace(-1, 1, 20):
        value, slope = function(room, width)
        by_room = function(room + STEP, width)[0] - function(room - STEP, width)[0]
        wider, narrower = width * np.exp(STEP), width * np.exp(-STEP)
        by_log_width = function(room, wider)[0] - function(room, narrower)[0]
        assert value >= max(room, 0)
        assert slope == pytest.approx(by_room / (2 * STEP), abs=1e-7)
        assert value - slope * room == pytest.approx(by_log_width / (2 * STEP), abs=1e-7)
