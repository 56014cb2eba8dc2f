"""An operating model and a model for which every measure of a simulation test has a closed form."""

import numpy as np
import pandas as pd

import stockbench as sb
from stockbench.data.synthetic import annual_stock
from stockbench.models.summaries import estimates, index_table, status_table
from stockbench.simulation import OperatingModel, Replicate

SD = 0.3


class Known(OperatingModel):
    """The true index is always 10, and so is MSY.

    `future_factor` multiplies the surveyed index in the years that are to be forecast.
    """

    def __init__(self, future_factor=1.0):
        self.future_factor = future_factor

    def replicate(self, horizon, rng):
        index = 10 * rng.lognormal(0, SD, (20 + horizon, 1))
        index[20:] *= self.future_factor
        stock = annual_stock("known", 2000, [("survey", "all")], index, np.ones(len(index)))
        truth = {"MSY": 10, "B_Bmsy": 0.8, "U_Umsy": 0.1}
        return Replicate(stock, pd.DataFrame({"survey": 10.0}, stock.times), truth)


class Reader(sb.Assessment):
    """A model whose estimate of MSY and of the index is `factor` times the last index.

    Its intervals are `width` times as wide as they should be. It fails, or does not converge, if
    the last index has a log error above `fails_above` or `unconverged_above`.
    """

    factor: float = 1.0
    width: float = 1.0
    fails_above: float = 99.0
    unconverged_above: float = 99.0

    def fit(self, stock, seed=None):
        fit = ReaderFit(self, stock, seed)
        if fit.log_error > self.fails_above:
            raise ArithmeticError(f"The index is {fit.log_error:.3f} out.")
        return fit


class ReaderFit(sb.Fit):
    @property
    def log_error(self):
        return abs(np.log(self.stock.index.iloc[-1, 0] / 10))

    @property
    def draws(self):
        spread = np.exp(1.96 * SD * self.model.width * np.array([-1, 0, 1]))
        return self.model.factor * self.stock.index.iloc[-1, 0] * spread

    def convergence_faults(self):
        return ["it wandered"] if self.log_error > self.model.unconverged_above else []

    def reference_points(self):
        return estimates({"MSY": self.draws, "Umsy": 1.0, "Bmsy": 1.0})

    def status(self):
        by_year = np.tile(self.draws[:, None], len(self.stock.times))
        return status_table(self.stock.times, {"B_Bmsy": 0.08 * by_year, "U_Umsy": 1 / by_year})

    def fitted(self):
        return index_table(self.stock, self.stock.index, np.nan, np.nan)

    def draw_index(self, future, rng):
        sd = SD * 2**0.5 * self.model.width
        return self.draws[1] * rng.lognormal(0, sd, (future.draws, future.steps, 1))
