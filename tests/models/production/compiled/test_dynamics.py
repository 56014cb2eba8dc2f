"""Each branch of a year's step, against `curve` and finite differences, run as plain Python."""

from types import SimpleNamespace

import numpy as np
import pytest

from stockbench.models.production import curve
from stockbench.models.production.compiled import dynamics

R = 0.5
SHAPES = [0.7, 2.0, 3.0]


def by_logs(function, *values):
    """Return the function's derivative by the log of each of its arguments."""
    factors = np.exp(1e-6 * np.eye(len(values)))
    return [(function(*values * factor) - function(*values / factor)) / 2e-6 for factor in factors]


def close_to(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("m", SHAPES)
def test_the_log_of_bmsy_over_k(m):
    value, by_m = dynamics.log_bmsy_share.py_func(m - 1)
    assert np.exp(value) == close_to(curve.bmsy_share(m))
    assert [by_m] == close_to(by_logs(lambda m: np.log(curve.bmsy_share(m)), m))


@pytest.mark.parametrize("m", SHAPES)
@pytest.mark.parametrize(
    ("p", "geometric"),
    [(0.6, False), (0.15, False), (1.2, False), (1.2, True), (0.02, False)],
    ids=["on the curve", "below Plim", "above K", "geometric", "on the floor"],
)
def test_the_expected_step(p, geometric, m):
    catch, plim, floor = 0.05, 0.2, 0.001

    def log_expected(p, r, m, catch):
        return np.log(max(curve.before_catch(p, r, m, plim, geometric) - catch, floor))

    year = SimpleNamespace(scaled_catch=catch)
    expected = dynamics.expected_next.py_func(np.log(p), year, R, m - 1, plim, floor, geometric)
    assert np.log(expected) == close_to(log_expected(p, R, m, catch))
    derivatives = [year.next_p, year.next_r, year.next_m, year.next_catch]
    assert derivatives == close_to(by_logs(log_expected, p, R, m, catch))


@pytest.mark.parametrize("m", SHAPES)
@pytest.mark.parametrize("p", [0.4, 1.3])
def test_the_linear_step(p, m):
    catch = 0.1
    escapement = curve.before_catch(p, R, m, geometric=True) - catch

    def linearised(p, r, m):
        year = SimpleNamespace(
            reference=np.log(p), escapement_reference=np.log(escapement), scaled_catch=catch
        )
        dynamics.linearise.py_func(year, r, m - 1)
        return year

    def log_growth(p, r, m):
        return np.log(curve.before_catch(p, r, m, geometric=True) / p)

    def log_escapement(p):
        return np.log(curve.before_catch(p, R, m, geometric=True) - catch)

    year = linearised(p, R, m)
    assert [year.growth_p, year.growth_r, year.growth_m] == close_to(by_logs(log_growth, p, R, m))
    second = by_logs(lambda p, r, m: linearised(p, r, m).growth_p, p, R, m)
    assert [year.growth_pp, year.growth_pr, year.growth_pm] == close_to(second)
    # These references obey the step exactly, so the linear step is its tangent.
    assert year.mismatch == close_to(0)
    assert [year.persistence] == close_to(by_logs(log_escapement, p))


@pytest.mark.parametrize("supply", [0.3, 0.8], ids=["below Bmsy", "above Bmsy"])
def test_the_barrier(supply):
    umsy, p_msy = 0.25, 0.4

    def with_barrier(supply, umsy, p_msy):
        year = SimpleNamespace(needed_escapement=supply - 0.1, scaled_catch=0.1)
        dynamics.find_barrier.py_func(year, umsy, p_msy)
        return year

    year = with_barrier(supply, umsy, p_msy)
    p = min(year.barrier, p_msy)
    assert year.barrier + umsy * p * (2 - p / p_msy) == close_to(supply)
    expected = by_logs(lambda *values: with_barrier(*values).barrier, supply, umsy, p_msy)
    derivatives = [supply * year.barrier_supply, year.barrier_umsy, year.barrier_p_msy]
    assert derivatives == close_to(expected)


@pytest.mark.parametrize("m", SHAPES)
@pytest.mark.parametrize("catch", [0.01, 0.5, 0.95])
def test_the_wall(catch, m):
    def with_wall(catch, r, m):
        year = SimpleNamespace(log_scaled_catch=np.log(catch))
        year.log_wall = dynamics.find_wall.py_func(year, r, m - 1)
        return year

    year = with_wall(catch, R, m)
    supply = curve.before_catch(np.exp(year.log_wall), R, m)
    if catch < dynamics.LARGEST_WALL_CATCH:
        assert supply == close_to(catch)
    else:
        assert supply < catch
    expected = by_logs(lambda *values: with_wall(*values).log_wall, catch, R, m)
    assert [year.wall_catch, year.wall_r, year.wall_m] == pytest.approx(expected, abs=1e-4)
