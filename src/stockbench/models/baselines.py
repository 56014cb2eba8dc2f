"""The forecast that every platform must beat."""

from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.requirements import (
    log_index,
    notes_on_summing,
    require_observations,
    require_stock,
    require_variation,
)
from stockbench.models.summaries import QUANTILES, estimates, index_table


class RandomWalk(Assessment):
    """The log of each survey's summed index takes normal steps with no drift, whatever the catch.

    With the prior 1/σ on the steps' standard deviation, n observed steps give Student's t
    forecasts with n degrees of freedom, centred on the last observation.
    """

    description: ClassVar[str] = (
        "The baseline: the index is forecast to stay at its last observed value."
    )

    seasonal_data = "as_scored"

    def check(self, stock: Stock) -> None:
        require_stock(stock)
        logs = log_index(stock.total(), "RandomWalk")
        require_observations(logs, 4, "RandomWalk")
        require_variation(logs, "RandomWalk")

    def fit(self, stock: Stock, seed: int | None = None) -> "RandomWalkFit":
        self.check(stock)
        return RandomWalkFit(self, stock, seed)


class RandomWalkFit(Fit):
    def __init__(self, model: RandomWalk, stock: Stock, seed: int | None) -> None:
        super().__init__(model, stock.total(), seed)
        self.notes += notes_on_summing(stock)
        logs = np.log(self.stock.index).reset_index(drop=True)
        logs.loc[len(logs)] = np.nan  # The first step of a forecast.
        position = logs.notna().mul(logs.index, axis=0).where(logs.notna())
        self._previous = logs.ffill().shift().to_numpy()
        self._elapsed = position.ffill().shift().rsub(logs.index, axis=0).to_numpy()
        squares = (logs.to_numpy() - self._previous) ** 2 / self._elapsed
        self._count = np.isfinite(squares).sum(axis=0)
        self._sd = np.sqrt(np.nanmean(squares, axis=0))

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        half, series = future.draws // 2, len(self._sd)
        sd = self._sd * np.sqrt(self._count / rng.chisquare(self._count, (half, 1, series)))
        moves = sd * rng.standard_normal((half, future.steps, series))
        moves[:, 0] *= np.sqrt(self._elapsed[-1])
        # Mirrored pairs put the median exactly on the last observation, so that MASE is 1.
        moves = np.concatenate([moves, -moves, np.zeros((future.draws % 2, *moves.shape[1:]))])
        return np.exp(self._previous[-1] + moves.cumsum(axis=1))

    def fitted(self) -> pd.DataFrame:
        scale = self._sd * np.sqrt(self._elapsed[:-1])
        bounds = (self._previous[:-1] + scale * stats.t.ppf(p, self._count) for p in QUANTILES)
        return index_table(self.stock, *map(np.exp, bounds))

    def parameters(self) -> pd.DataFrame:
        table = estimates({f"sigma[{series}]": np.nan for series in self.stock.series.index})
        for column, probability in zip(table, QUANTILES, strict=True):
            table[column] = self._sd * np.sqrt(
                self._count / stats.chi2.isf(probability, self._count)
            )
        return table
