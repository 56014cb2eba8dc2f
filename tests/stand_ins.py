"""Cheap models whose status, chains and failures are set by hand."""

import numpy as np
from scipy.signal import lfilter
from support import ROOT, Level, LevelFit

import stockbench as sb
from stockbench.models.index_in_weight import in_weight
from stockbench.models.summaries import estimates, status_table

SPREAD = np.exp(np.linspace(-0.5, 0.5, 101))


def case(name):
    return sb.read_stock(ROOT / "tests" / "cases" / name)


class Pond(Level):
    """Biomass is the index times 100, Bmsy is 1,000 and MSY is `msy`.

    It gives a harvest rate of 0 where there is no catch, as a careless model would.
    """

    needs_biomass = True

    msy: float = 500.0
    nearly: tuple[int, ...] = ()
    """The last years of the fits whose chains narrowly miss their limits."""
    stuck: tuple[int, ...] = ()
    raises: tuple[int, ...] = ()
    caution: tuple[str, ...] = ()

    def fit(self, stock, seed=None):
        if stock.times[-1] in self.raises:
            raise ArithmeticError("overflow")
        fit = PondFit(self, in_weight(stock)[0].total(), seed)
        for message in self.caution:
            fit.caution(message)
        return fit


class PondFit(LevelFit):
    def chains(self):
        last = self.stock.times[-1]
        memory = 0.995 if last in self.model.stuck else 0.8 if last in self.model.nearly else 0
        noise = np.random.default_rng(0).standard_normal((4, 500))
        return {"x": 10 + lfilter([1], [1, -memory], noise)}

    def reference_points(self):
        msy = self.model.msy * SPREAD
        return estimates({"MSY": msy, "Fmsy": msy / 1000, "Umsy": msy / 1000, "Bmsy": 1000})

    def _status(self, biomass, catch):
        rate = catch / biomass
        ratios = {"B_Bmsy": biomass / 1000, "U_Umsy": rate * 1000 / self.model.msy}
        return {"B": biomass, "U": rate, "F": rate, "F_Fmsy": ratios["U_Umsy"], **ratios}

    def status(self):
        biomass = 100 * np.outer(SPREAD, self.stock.index.iloc[:, 0].ffill())
        catch = self.stock.catch.fillna(0).to_numpy()
        return status_table(self.stock.times, self._status(biomass, catch))

    def draw_status(self, future, rng):
        spread = np.resize(SPREAD, (future.draws, 1))
        return self._status(700 * spread * np.ones(future.steps), future.catch)
