"""Long-run yield by harvest rate, and whether its peak can serve as MSY."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats

LOWEST_HARVEST = 0.01
"""q is near 0 when no recorded catch took even this share of a stratum."""
RECORD_FACTOR = 10
SETTLED = 0.01
BEHAVIOURS = ("steady", "cycle", "cut cycle", "unsettled")

AT_FULL_HARVEST = "the yield peaks at U = 1, where the whole stock is taken"
TOO_LARGE = f"it exceeds {RECORD_FACTOR} times the record catch"
Q_NEAR_ZERO = "it rests on a q near 0, so that the catch has no visible effect on the index"
NO_YIELD = "the projected stock collapses at every harvest rate"


@dataclass(frozen=True)
class MSY:
    """The peak of a yield curve, in annual terms. It is a reference point only if `usable`."""

    catch: float
    harvest_rate: float
    biomass: float
    index: float
    reasons: tuple[str, ...]
    """Why it cannot be used."""

    @property
    def usable(self) -> bool:
        return not self.reasons

    @property
    def f(self) -> float:
        return float(instantaneous(self.harvest_rate))


@dataclass(frozen=True)
class Yields:
    """Long-run means for one time step, as (path, rate, stratum)."""

    rates: Floats
    index: Floats
    catch: Floats
    q: Floats
    per_year: int
    width: int
    """The seasons among the strata: they add their catch, but are the same stock seen again."""

    @property
    def annual_rates(self) -> Floats:
        return 1 - (1 - self.rates) ** self.per_year

    @property
    def annual_catch(self) -> Floats:
        return self.catch * self.per_year / self.width

    @property
    def biomass(self) -> Floats:
        """The mean biomass that gives the mean catch; unfished, the mean index over q."""
        rates = self.rates[:, None]
        return np.divide(self.catch, rates, self.index / self.q, where=rates > 0) / self.width

    def peak(self, record_catch: float, q_bounds: Floats) -> MSY:
        catch = self.annual_catch.sum(axis=-1).mean(axis=0)
        best = int(catch.argmax())
        faults = {
            AT_FULL_HARVEST: self.rates[best] == 1,
            TOO_LARGE: catch[best] > RECORD_FACTOR * record_catch,
            Q_NEAR_ZERO: (self.q < LOWEST_HARVEST * q_bounds).any(),
            NO_YIELD: catch[best] < 1e-6 * record_catch,
        }
        return MSY(
            catch=float(catch[best]),
            harvest_rate=float(self.annual_rates[best]),
            biomass=float(self.biomass[:, best].sum(axis=-1).mean()),
            index=float(self.index[:, best].sum(axis=-1).mean() / self.width),
            reasons=tuple(reason for reason, found in faults.items() if found),
        )


def instantaneous(harvest_rate: Floats | float) -> Floats:
    """F = −ln(1 − U), infinite from U = 1."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(harvest_rate, 1.0))


def long_run(index: Floats, rates: Floats, q: Floats, window: int) -> tuple[Floats, Floats]:
    """Mean index and catch from paths (path, rate, step, stratum).

    As in GPEDM, the catch that goes with a step is the one that led to it, a step earlier.
    """
    catch = rates[:, None] * index[:, :, -window - 1 : -1].mean(axis=2) / q
    return index[:, :, -window:].mean(axis=2), catch


def behaviour(index: Floats, window: int, typical: Floats) -> np.ndarray:
    """One of BEHAVIOURS for the later half of each path in (rate, step, stratum).

    A path has period p if every p-th value agrees within 1% of its level. The average over
    `window` steps cuts the cycle unless p divides it.
    """
    tail = index[:, index.shape[1] // 2 :]
    tolerance = SETTLED * np.maximum(tail.mean(axis=1), SETTLED * typical)
    found = np.full(tolerance.shape, BEHAVIOURS.index("unsettled"))
    for period in range(tail.shape[1] // 2, 0, -1):
        whole = tail[:, tail.shape[1] % period :].reshape(len(tail), -1, period, tail.shape[2])
        repeats = np.ptp(whole, axis=1).max(axis=1) <= tolerance
        name = "steady" if period == 1 else "cut cycle" if window % period else "cycle"
        found[repeats] = BEHAVIOURS.index(name)
    return found
