"""True MSY: the highest mean catch of an operating model's long runs at constant effort."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats
from stockbench.errors import InputError

PATHS, SETTLING, AVERAGED = 20, 300, 700
EFFORTS, ZOOMS = 21, 3

Year = Callable[[Floats, Floats, Floats], tuple[Floats, Floats, Floats, Floats]]
"""From a state (..., part), an effort and standard normals (..., 2), to the next year's state,
and this year's catch, the biomass that status follows, and the biomass that is fished."""


@dataclass(frozen=True)
class Benchmarks:
    MSY: float
    Bmsy: float
    Umsy: float
    """The mean catch over the mean fished biomass."""
    effort: float


def at_msy(year: Year, start: Floats, highest: float) -> Benchmarks:
    """A grid of efforts up to `highest` closes in on the peak.

    Every effort meets the same errors, in mirrored pairs, so the curve is smooth.
    """
    half = np.random.default_rng(0).standard_normal((SETTLING + AVERAGED, PATHS // 2, 1, 2))
    normal, low, high = np.concatenate([half, -half], axis=1), 0.0, highest
    for _ in range(ZOOMS):
        efforts = np.linspace(low, high, EFFORTS)
        state, sums = np.tile(start, (PATHS, EFFORTS, 1)), np.zeros((3, PATHS, EFFORTS))
        for count, errors in enumerate(normal):
            state, *amounts = year(state, efforts, errors)
            if count >= SETTLING:
                sums += amounts
        catch, biomass, fished = sums.mean(axis=1) / AVERAGED
        best = int(catch.argmax())
        if efforts[best] in (0, highest) or not catch[best] > 1e-9 * start.sum():
            raise InputError(
                "With these settings the yield has no peak: the stock dies out unfished, or bears "
                "any effort. Change its productivity or its errors."
            )
        low, high = efforts[max(best - 1, 0)], efforts[min(best + 1, EFFORTS - 1)]
    values = (catch[best], biomass[best], catch[best] / fished[best], efforts[best])
    return Benchmarks(*map(float, values))
