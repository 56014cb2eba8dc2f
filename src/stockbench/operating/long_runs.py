"""True MSY: the highest mean catch of an operating model's long runs at constant effort."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats
from stockbench.errors import InputError

RUNS = 20
BURN_IN_YEARS, AVERAGED_YEARS = 300, 700
GRID_POINTS, GRID_REFINEMENTS = 21, 3
LEAST_EFFORT = 0.01
"""A stock that cannot bear this much is taken to have no yield."""

Dynamics = Callable[[Floats, Floats, Floats], tuple[Floats, Floats, Floats, Floats]]
"""One year of many populations at once.

It takes the populations, with ages or species on the last axis; their fishing efforts; and two
standard normal errors for each. It returns next year's populations, and this year's catch,
biomass (which is compared with Bmsy) and fished biomass.
"""


@dataclass(frozen=True)
class Benchmarks:
    """The true reference points of an operating model.

    Attributes
    ----------
    MSY : float
        The highest mean catch that a constant effort gives in the long run.
    Bmsy : float
        The mean biomass at that effort. In an age-structured stock it is that of the spawners.
    Umsy : float
        The mean catch divided by the mean fished biomass, at that effort.
    effort : float
        That effort. In an age-structured stock it is F on the fully selected ages. NaN if it is
        not given.
    """

    MSY: float
    Bmsy: float
    Umsy: float
    effort: float = np.nan


def find_benchmarks(dynamics: Dynamics, initial: Floats, highest_effort: float) -> Benchmarks:
    """Find the effort with the highest mean catch, on a grid that is refined around its peak.

    Every effort meets the same errors, in pairs of opposite sign, so the yield curve is smooth.
    """
    shape = (BURN_IN_YEARS + AVERAGED_YEARS, RUNS // 2, 1, 2)
    first_half = np.random.default_rng(0).standard_normal(shape)
    errors_by_year = np.concatenate([first_half, -first_half], axis=1)
    low, high = 0.0, highest_effort
    for _ in range(GRID_REFINEMENTS):
        efforts = np.linspace(low, high, GRID_POINTS)
        populations = np.tile(initial, (RUNS, GRID_POINTS, 1))
        sums = np.zeros((3, RUNS, GRID_POINTS))
        for year, errors in enumerate(errors_by_year):
            populations, *catch_and_biomasses = dynamics(populations, efforts, errors)
            if year >= BURN_IN_YEARS:
                sums += catch_and_biomasses
        catch, biomass, fished_biomass = sums.mean(axis=1) / AVERAGED_YEARS
        best = int(catch.argmax())
        no_yield = not catch[best] > 1e-9 * initial.sum()
        if no_yield and efforts[1] > LEAST_EFFORT:
            # Even the grid's lightest fishing kills the stock, so any peak lies below that.
            return find_benchmarks(dynamics, initial, efforts[1])
        if no_yield or efforts[best] in (0, highest_effort):
            raise InputError(
                "With these settings the yield has no peak: the stock dies out unfished, or bears "
                "any effort. Change its productivity or its errors."
            )
        low, high = efforts[max(best - 1, 0)], efforts[min(best + 1, GRID_POINTS - 1)]
    return Benchmarks(
        MSY=float(catch[best]),
        Bmsy=float(biomass[best]),
        Umsy=float(catch[best] / fished_biomass[best]),
        effort=float(efforts[best]),
    )
