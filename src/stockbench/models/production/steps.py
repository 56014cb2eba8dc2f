"""One year's step of the biomass, forwards and backwards, with its derivatives, compiled.

Each function leaves the derivatives in the year's record, `now`.
"""

import math
from typing import Any

from stockbench.models.kernels import cached_with
from stockbench.models.production.curve import NEAR_FOX

kernel = cached_with(__file__, "curve", "records")
HIGHEST_WALL = 0.9
"""A catch of more than this share of K may have no least P that supplies it."""


@kernel
def bend_of(log_m: float) -> float:
    """m − 1."""
    return math.exp(log_m if abs(log_m) >= NEAR_FOX else NEAR_FOX) - 1


@kernel
def log_bmsy_share(bend: float) -> tuple[float, float]:
    """log(Bmsy/K), and its derivative by log m."""
    value = -math.log1p(bend) / bend
    return value, -(1 + value * (bend + 1)) / bend


@kernel
def expected_next(
    log_p: float, now: Any, r: float, bend: float, plim: float, floor: float, geometric: bool
) -> float:
    """Next year's P before its process error. The derivatives are those of its log."""
    p = math.exp(log_p)
    if geometric and log_p > 0:
        before_catch = math.exp((1 - r) * log_p)
        by_p, by_r, by_m = (1 - r) * before_catch, -r * log_p * before_catch, 0.0
    else:
        scale, power = (r * p * p / plim, 2) if p < plim else (r * p, 1)
        raised = scale * (p if bend == 1 else math.exp(bend * log_p))
        by_r = (scale - raised) / bend
        before_catch, by_p = p + by_r, p + power * by_r - raised
        by_m = -(raised * log_p + by_r) * (bend + 1) / bend
    left = before_catch - now.caught
    share = 1 / left if left > floor else 0.0
    now.next_p, now.next_r, now.next_m = by_p * share, by_r * share, by_m * share
    now.next_catch = -now.caught * share
    return max(left, floor)


@kernel
def linearise(now: Any, r: float, bend: float) -> None:
    """Write the step to next year as log(P + production) = log(left + catch), and make each side
    linear about its own reference. Unlike log(P + production − catch), neither has a pole, so the
    reference need not be able to bear the catch."""
    log_p = now.reference
    if log_p > 0:  # Whatever the model does above K, this keeps the reference's growth positive.
        factor = math.exp(-r * log_p)
        now.growth_p, now.growth_r, now.growth_m = -r, -r * log_p, 0.0
        now.growth_pp, now.growth_pr, now.growth_pm = 0.0, -r, 0.0
    else:
        crowding = r * math.exp(bend * log_p)
        factor = 1 + (r - crowding) / bend
        share = 1 / factor
        now.growth_p, now.growth_r = -crowding * share, 1 - share
        now.growth_m = (now.growth_p * log_p - now.growth_r) * (bend + 1) / bend
        now.growth_pp = now.growth_p * (bend - now.growth_p)
        now.growth_pr = now.growth_p * share
        now.growth_pm = now.growth_p * (log_p * (bend + 1) - now.growth_m)
    now.catch_ratio = now.caught * math.exp(-now.left_reference)
    now.gap = log_p - now.left_reference + math.log(factor / (1 + now.catch_ratio))
    now.carry = (1 + now.growth_p) * (1 + now.catch_ratio)


@kernel
def find_barrier(now: Any, umsy: float, p_msy: float) -> None:
    """The least P that can supply this year's catch and leave what next year has `needed`.

    It need not be exact, so the curve is the parabola with the same peak, and level beyond that.
    """
    goal = now.needed + now.caught
    if goal >= p_msy * (1 + umsy):
        now.barrier, now.barrier_goal = goal - umsy * p_msy, 1.0
        now.barrier_umsy = now.barrier_p_msy = -umsy * p_msy
        return
    steepest, crowding = 1 + 2 * umsy, umsy / p_msy
    slope = math.sqrt(steepest**2 - 4 * crowding * goal)
    now.barrier, now.barrier_goal = 2 * goal / (steepest + slope), 1 / slope
    now.barrier_umsy = (now.barrier - goal) * now.barrier_goal
    now.barrier_p_msy = -crowding * now.barrier**2 * now.barrier_goal


@kernel
def find_wall(now: Any, r: float, bend: float) -> float:
    """The log of the least P that can supply this year's catch, or a lower bound on it."""
    log_goal = log_p = min(now.log_caught, math.log(HIGHEST_WALL))
    for step in range(50):  # Newton's method, after one plain step.
        crowding = r * math.exp(bend * log_p)
        factor = 1 + (r - crowding) / bend
        miss = log_p + math.log(factor) - log_goal
        if step and abs(miss) < 1e-10:
            break
        log_p -= miss / max(1 - crowding / factor, 0.02) if step else miss
    slope = factor - crowding
    now.wall_catch = factor / slope if now.log_caught == log_goal else 1.0
    now.wall_r = (1 - factor) / slope
    now.wall_m = (crowding * log_p + factor - 1) * (bend + 1) / bend / slope
    return log_p + now.log_caught - log_goal
