"""The change of variables from the sampler's *position* to the model's *point*.

Sampled as it stands, log P is tied to σ, τ, K and r in a narrow funnel. Here each year's log P is
instead its mean plus its standard deviation times a free number, given the parameters, the year
before, and what all later observations say by a backward filter that is linear about a reference
path. Those numbers are close to independent standard normals. Whatever has a soft bound is
stretched there, so that the sampler does not strike a wall.

The change is exact, with its Jacobian: a poor reference costs time, never accuracy. The filter is
a recursion, which PyTensor runs slowly, so it and its derivative are in Numba.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numba import typeof
from numpy.typing import NDArray

from stockbench.arrays import Floats
from stockbench.models.kernels import cached_with
from stockbench.models.production.curve import LOWEST_P, NEAR_FOX
from stockbench.models.production.inputs import PSI, QUIET_SD, SIGMA, K, M, R

Records: TypeAlias = NDArray[Any]
kernel = cached_with(__file__, "curve", "inputs")
LOWEST_REFERENCE = 0.01
REACH = 3.5
"""How many widths a stretch spans on either side of its bound."""


def _record(floats: str, whole: str = "") -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in whole.split()]
    return np.dtype(fields, align=True)


# Records, because each array passed to Numba costs as much as several years of the filter.
PARAMETER = _record("bound width beyond slope bending anchor lever", whole="at")
"""A free parameter: its place `at` in a point, and its stretch, with slope `beyond` its bound.
It moves the reference path by `lever` times its distance from `anchor`."""
OBSERVATION = _record("log_index known_variance added weight residual", whole="year q_at tau_at")
YEAR = _record(
    "catch catch_cv noisy plim bound width beyond"
    # The reference path, how far it follows q, and a guess at log P that the filter also heeds.
    " anchor follows guess guess_precision"
    # What `place` leaves for `pull_back`. Observations from this year on weigh a departure d from
    # the reference by exp(pull·d − precision·d²/2).
    " reference precision pull variance kept drift caught sd centre slope bending"
    # Derivatives of the log density: by the logs of `kept` and `variance`.
    " d_precision d_pull d_kept d_variance d_reference"
)
STEP = _record("p r m catch p_p p_r p_m")
"""Derivatives of the expected next log P by the logs of P, r, m and the catch; then of the first
of those (by r and m, of its numerator alone). There is one for each year of the reference path,
and then of the point's own."""


def for_these(function: Any, *arguments: Any) -> Callable[..., Any]:
    """The kernel for arguments of just these types. Choosing it at each call costs a tenth more."""
    return function.compile(tuple(map(typeof, arguments)))


@kernel
def _step(log_p: float, r: float, bend: float, floor: float, now: Any, by: Any) -> float:
    """The expected next log P. Its derivatives go to `by`."""
    p = math.exp(log_p)
    scale, power = (r * p * p / now.plim, 2) if p < now.plim else (r * p, 1)
    raised = scale * math.exp(bend * log_p)
    grown = (scale - raised) / bend
    left = p + grown - now.caught
    share = 1 / left if left > floor else 0.0
    by.r, by.catch = grown * share, -now.caught * share
    by.m = -(raised * log_p + grown) * (bend + 1) / bend * share
    through_growth = (power * grown - raised) * share
    by.p = p * share + through_growth
    by.p_p = p * share + power * through_growth - raised * (power + bend) * share - by.p**2
    by.p_r = through_growth
    by.p_m = power * by.m - raised * log_p * (bend + 1) * share
    return math.log(max(left, floor))


@kernel
def _through_step(weight: float, by: Any, now: Any, error_at: int, gradient: Floats) -> None:
    gradient[R] += weight * by.r
    gradient[M] += weight * by.m
    gradient[K] -= weight * by.catch
    gradient[error_at] += weight * by.catch * now.catch_cv


@kernel
def _stretch(value: float, wall: Any) -> float:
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
def place(
    position: Floats,
    point: Floats,
    free: Records,
    observations: Records,
    years: Records,
    steps: Records,
) -> float:
    """Fill the free parts of `point`, and return the log of the Jacobian determinant."""
    count, first_p, jacobian, shift = len(years), len(point) - len(years), 0.0, 0.0
    for k in range(len(free)):
        point[free[k].at] = _stretch(position[k], free[k])
        shift += free[k].lever * (position[k] - free[k].anchor)
        if free[k].slope != 1:
            jacobian += math.log(free[k].slope)
    r, sigma2 = math.exp(point[R]), math.exp(2 * point[SIGMA])
    bend = math.expm1(point[M] if abs(point[M]) >= NEAR_FOX else NEAR_FOX)

    for t in range(count):
        now = years[t]
        now.reference, now.precision = now.anchor + now.follows * shift, now.guess_precision
        now.pull = now.guess_precision * (now.guess - now.reference)
    tau_at, tau2 = -1, 0.0
    for i in range(len(observations)):
        seen = observations[i]
        if seen.tau_at != tau_at:
            tau_at, tau2 = seen.tau_at, math.exp(2 * point[seen.tau_at])
        now, seen.added = years[seen.year], tau2
        seen.weight = 1 / (seen.known_variance + seen.added)
        seen.residual = seen.log_index - point[seen.q_at] - now.reference
        now.precision += seen.weight
        now.pull += seen.weight * seen.residual

    for t in range(count - 1, -1, -1):
        now = years[t]
        now.caught = now.catch * math.exp(now.catch_cv * point[first_p - count + t] - point[K])
        if t < count - 1:
            later = years[t + 1]
            later.drift = _step(now.reference, r, bend, LOWEST_REFERENCE, now, steps[t])
            later.drift -= later.reference
            passed = steps[t].p * later.kept
            now.precision += passed * steps[t].p * later.precision
            now.pull += passed * (later.pull - later.precision * later.drift)
        now.variance = sigma2 if now.noisy else QUIET_SD**2
        now.kept = 1 / (1 + now.precision * now.variance)

    expected = point[PSI]
    for t in range(count):
        now = years[t]
        now.sd = math.sqrt(now.variance * now.kept)
        now.centre = now.kept * (expected - now.reference + now.variance * now.pull)
        log_p = _stretch(now.reference + now.centre + now.sd * position[len(free) + t], now)
        point[first_p + t] = log_p
        jacobian += math.log(now.sd * now.slope)
        expected = _step(log_p, r, bend, LOWEST_P, now, steps[count + t])
    return jacobian


@kernel
def pull_back(
    position: Floats,
    gradient: Floats,
    free: Records,
    observations: Records,
    years: Records,
    steps: Records,
) -> Floats:
    """The gradient by position, Jacobian included, by retracing the last call of `place`.

    `gradient` is that by the point, and is overwritten.
    """
    count, first_p, out = len(years), len(gradient) - len(years), np.empty(len(position))

    by_expected = 0.0
    for t in range(count - 1, -1, -1):
        now, own, by = years[t], len(free) + t, steps[count + t]
        _through_step(by_expected, by, now, first_p - count + t, gradient)
        by_p = (gradient[first_p + t] + by_expected * by.p) * now.slope + now.bending
        out[own] = by_p * now.sd
        by_log_sd, by_expected = out[own] * position[own] + 1, by_p * now.kept
        now.d_precision, now.d_pull = 0.0, by_expected * now.variance
        now.d_reference = by_p - by_expected
        now.d_kept = by_p * now.centre + by_log_sd / 2
        now.d_variance = now.d_pull * now.pull + by_log_sd / 2
    gradient[PSI] += by_expected

    by_shift = 0.0
    for t in range(count):
        now = years[t]
        through_kept = -now.d_kept * now.variance * now.kept
        now.d_precision += through_kept
        gradient[SIGMA] += 2 * now.noisy * (now.d_variance + through_kept * now.precision)
        if t < count - 1:
            later, by = years[t + 1], steps[t]
            by_pull = now.d_pull * by.p * later.kept
            by_precision = now.d_precision * by.p**2 * later.kept - by_pull * later.drift
            later.d_precision += by_precision
            later.d_pull += by_pull
            later.d_kept += by_precision * later.precision + by_pull * later.pull
            by_drift = -by_pull * later.precision
            by_slope = later.kept * (
                2 * now.d_precision * by.p * later.precision
                + now.d_pull * (later.pull - later.precision * later.drift)
            )
            _through_step(by_drift - by_slope * by.p, by, now, first_p - count + t, gradient)
            gradient[R] += by_slope * by.p_r
            gradient[M] += by_slope * by.p_m
            now.d_reference += by_drift * by.p + by_slope * by.p_p
            later.d_reference -= by_drift
        by_shift += now.follows * (now.d_reference - now.d_pull * now.guess_precision)

    for i in range(len(observations)):
        seen = observations[i]
        now = years[seen.year]
        gradient[seen.q_at] -= now.d_pull * seen.weight
        by_shift -= now.follows * now.d_pull * seen.weight
        by_weight = now.d_precision + now.d_pull * seen.residual
        gradient[seen.tau_at] -= 2 * by_weight * seen.weight**2 * seen.added

    for k in range(len(free)):
        out[k] = gradient[free[k].at] * free[k].slope + free[k].bending + by_shift * free[k].lever
    return out
