"""One year's step of the biomass, forwards and backwards, with its derivatives.

The *supply* is P + production, and the *escapement* is the supply less the catch over K. The
`exponent` is m − 1. A function that takes a year's record leaves its derivatives there.
"""

import math
from typing import Any

from stockbench.models.numba_cache import cached_with
from stockbench.models.production.compiled.inputs import NEAR_FOX

kernel = cached_with(__file__, "inputs", "workspace")
LARGEST_WALL_CATCH = 0.9
"""The wall is solved for catches up to this share of K, since no P may supply a larger one."""


@kernel
def exponent_of(log_m: float) -> float:
    """Return m − 1, kept away from 0."""
    return math.exp(log_m if abs(log_m) >= NEAR_FOX else NEAR_FOX) - 1


@kernel
def log_bmsy_share(exponent: float) -> tuple[float, float]:
    """Return log(Bmsy/K), and its derivative by log m."""
    value = -math.log1p(exponent) / exponent
    return value, -(1 + value * (exponent + 1)) / exponent


@kernel
def expected_next(
    log_p: float, year: Any, r: float, exponent: float, plim: float, floor: float, geometric: bool
) -> float:
    """Return next year's P before its process error. The derivatives are those of its log."""
    p = math.exp(log_p)
    # supply_p, supply_r and supply_m are the supply's derivatives by the logs of P, r and m.
    if geometric and log_p > 0:
        supply = math.exp((1 - r) * log_p)
        supply_p, supply_r, supply_m = (1 - r) * supply, -r * log_p * supply, 0.0
    else:
        if p < plim:
            scale, power = r * p * p / plim, 2
        else:
            scale, power = r * p, 1
        loss = scale * (p if exponent == 1 else math.exp(exponent * log_p))
        production = (scale - loss) / exponent
        supply = p + production
        supply_p, supply_r = p + power * production - loss, production
        supply_m = -(loss * log_p + production) * (exponent + 1) / exponent
    escapement = supply - year.scaled_catch
    inverse = 1 / escapement if escapement > floor else 0.0
    year.next_p = supply_p * inverse
    year.next_r = supply_r * inverse
    year.next_m = supply_m * inverse
    year.next_catch = -year.scaled_catch * inverse
    return max(escapement, floor)


@kernel
def linearise(year: Any, r: float, exponent: float) -> None:
    """Make the step to next year linear about the reference paths.

    The step is written as log(supply) = log(escapement + catch), and each side is made linear about
    its own reference. Unlike log(supply − catch), neither side has a pole, so the reference need
    not be able to supply the catch.
    """
    log_p = year.reference
    if log_p > 0:  # Whatever the model does above K, this keeps the reference's supply positive.
        growth = math.exp(-r * log_p)
        year.growth_p, year.growth_r, year.growth_m = -r, -r * log_p, 0.0
        year.growth_pp, year.growth_pr, year.growth_pm = 0.0, -r, 0.0
    else:
        crowding = r * math.exp(exponent * log_p)
        growth = 1 + (r - crowding) / exponent
        inverse = 1 / growth
        year.growth_p = -crowding * inverse
        year.growth_r = 1 - inverse
        year.growth_m = (year.growth_p * log_p - year.growth_r) * (exponent + 1) / exponent
        year.growth_pp = year.growth_p * (exponent - year.growth_p)
        year.growth_pr = year.growth_p * inverse
        year.growth_pm = year.growth_p * (log_p * (exponent + 1) - year.growth_m)
    year.catch_ratio = year.scaled_catch * math.exp(-year.escapement_reference)
    year.mismatch = log_p - year.escapement_reference + math.log(growth / (1 + year.catch_ratio))
    year.persistence = (1 + year.growth_p) * (1 + year.catch_ratio)


@kernel
def find_barrier(year: Any, umsy: float, p_msy: float) -> None:
    """Set the barrier: the least P that can supply this year's catch and the needed escapement.

    It need not be exact, so production is taken to be the parabola with the curve's peak, and to
    stay at MSY above Bmsy.
    """
    supply = year.needed_escapement + year.scaled_catch
    if supply >= p_msy * (1 + umsy):
        year.barrier, year.barrier_supply = supply - umsy * p_msy, 1.0
        year.barrier_umsy = year.barrier_p_msy = -umsy * p_msy
        return
    slope_at_zero, curvature = 1 + 2 * umsy, umsy / p_msy
    slope = math.sqrt(slope_at_zero**2 - 4 * curvature * supply)
    year.barrier = 2 * supply / (slope_at_zero + slope)
    year.barrier_supply = 1 / slope
    year.barrier_umsy = (year.barrier - supply) * year.barrier_supply
    year.barrier_p_msy = -curvature * year.barrier**2 * year.barrier_supply


@kernel
def find_wall(year: Any, r: float, exponent: float) -> float:
    """Return the log of the wall: the least P that can supply this year's catch.

    Below Plim, or for a catch above LARGEST_WALL_CATCH, it is only a lower bound on that P.
    """
    log_supply = log_p = min(year.log_scaled_catch, math.log(LARGEST_WALL_CATCH))
    for step in range(50):  # Newton's method, after one step of fixed-point iteration.
        crowding = r * math.exp(exponent * log_p)
        growth = 1 + (r - crowding) / exponent
        error = log_p + math.log(growth) - log_supply
        if step == 0:
            log_p -= error
        elif abs(error) < 1e-10:
            break
        else:
            log_p -= error / max(1 - crowding / growth, 0.02)
    slope = growth - crowding
    year.wall_catch = growth / slope if year.log_scaled_catch == log_supply else 1.0
    year.wall_r = (1 - growth) / slope
    year.wall_m = (crowding * log_p + growth - 1) * (exponent + 1) / exponent / slope
    return log_p + year.log_scaled_catch - log_supply
