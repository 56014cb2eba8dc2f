"""Long-run yield by harvest rate, and whether its peak can serve as MSY."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats, Ints
from stockbench.models.edm.msy import MSY, RECORD_FACTOR, TOO_LARGE

NEGLIGIBLE_HARVEST = 0.01
"""q counts as near 0 when no recorded catch took even this share of a stratum."""
SETTLED_TOLERANCE = 0.01
"""Values of a projection count as equal if they differ by no more than this share of its level."""
BEHAVIOURS = ("steady", "cycle", "cut cycle", "unsettled")
"""The ways in which a projection can end, from the most reliable to the least."""

AT_FULL_HARVEST = "the yield peaks at U = 1, where the whole stock is taken"
Q_NEAR_ZERO = "it rests on a q near 0, so that the catch has no visible effect on the index"
NO_YIELD = "the projected stock collapses at every harvest rate"


@dataclass(frozen=True)
class Yields:
    """The long-run mean index and catch of one time step, as (path, rate, stratum)."""

    rates: Floats
    index: Floats
    catch: Floats
    q: Floats
    per_year: int
    steps_per_row: int
    """The number of seasons that are treated as strata, or 1. Their catches add up, but they are
    the same stock seen again, so their biomass is averaged."""

    @property
    def annual_rates(self) -> Floats:
        return 1 - (1 - self.rates) ** self.per_year

    @property
    def annual_catch(self) -> Floats:
        return self.catch * self.per_year / self.steps_per_row

    @property
    def biomass(self) -> Floats:
        """The mean catch ÷ the harvest rate. With no harvest, it is the mean index ÷ q."""
        rates = self.rates[:, None]
        biomass = np.divide(self.catch, rates, out=self.index / self.q, where=rates > 0)
        return biomass / self.steps_per_row

    def peak(self, record_catch: float, q_bounds: Floats) -> MSY:
        """Return the highest mean annual catch, with any reasons why it cannot serve as MSY."""
        catch = self.annual_catch.sum(axis=-1).mean(axis=0)
        best = int(catch.argmax())
        faults = {
            AT_FULL_HARVEST: self.rates[best] == 1,
            TOO_LARGE: catch[best] > RECORD_FACTOR * record_catch,
            Q_NEAR_ZERO: (self.q < NEGLIGIBLE_HARVEST * q_bounds).any(),
            NO_YIELD: catch[best] < 1e-6 * record_catch,
        }
        return MSY(
            catch=float(catch[best]),
            harvest_rate=float(self.annual_rates[best]),
            biomass=float(self.biomass[:, best].sum(axis=-1).mean()),
            index=float(self.index[:, best].sum(axis=-1).mean() / self.steps_per_row),
            reasons=tuple(reason for reason, applies in faults.items() if applies),
        )


def long_run(index: Floats, rates: Floats, q: Floats, window: int) -> tuple[Floats, Floats]:
    """Return the mean index and catch of the last `window` steps of (path, rate, step, stratum).

    As in GPEDM, the catch that goes with a step is the one that led to it, a step earlier.
    """
    catch = rates[:, None] * index[:, :, -window - 1 : -1].mean(axis=2) / q
    return index[:, :, -window:].mean(axis=2), catch


def behaviour(index: Floats, window: int, mean_index: Floats) -> Ints:
    """Classify the later half of each path in (rate, step, stratum), as a place in BEHAVIOURS.

    A path has period p if every p-th value agrees within 1% of its level. Unless p divides
    `window`, the average over that many steps ends part way through a cycle: a "cut cycle".
    """
    tail = index[:, index.shape[1] // 2 :]
    rates, steps, strata = tail.shape
    tolerance = SETTLED_TOLERANCE * np.maximum(tail.mean(axis=1), SETTLED_TOLERANCE * mean_index)
    endings = np.full(tolerance.shape, BEHAVIOURS.index("unsettled"))
    # The shortest period comes last, so that it overwrites its multiples.
    for period in range(steps // 2, 0, -1):
        cycles = tail[:, steps % period :].reshape(rates, -1, period, strata)
        repeats = np.ptp(cycles, axis=1).max(axis=1) <= tolerance
        if period == 1:
            name = "steady"
        elif window % period == 0:
            name = "cycle"
        else:
            name = "cut cycle"
        endings[repeats] = BEHAVIOURS.index(name)
    return endings
