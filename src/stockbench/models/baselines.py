"""The forecast that every platform must beat."""

from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import listed
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.requirements import (
    notes_on_summing,
    require_observations,
    require_stock,
    require_variation,
)
from stockbench.models.summaries import QUANTILES, estimates, index_table

FEWEST_OBSERVATIONS = 4


class RandomWalk(Assessment):
    """The log of each survey's summed index takes normal steps with no drift, whatever the catch.

    With the prior 1/σ on the steps' standard deviation, n observed steps give Student's t
    forecasts with n degrees of freedom, centred on the last observation. A zero is treated as
    missing. A survey with under three steps, or none but steps of 0, takes the size of its steps
    from the most variable of the others.
    """

    description: ClassVar[str] = (
        "The baseline: the index is forecast to stay at its last observed value."
    )

    seasonal_data = "as_scored"

    @property
    def zero_treatment(self) -> str:
        return "treats a zero as missing, and forecasts the last positive value"

    def check(self, stock: Stock) -> None:
        require_stock(stock)
        logs = _positive_logs(stock.total())
        if not _sets_its_own_steps(logs).any():
            longest = logs[[logs.count().idxmax()]]
            require_observations(longest, FEWEST_OBSERVATIONS, "RandomWalk")
            require_variation(longest, "RandomWalk")

    def fit(self, stock: Stock, seed: int | None = None) -> "RandomWalkFit":
        self.check(stock)
        return RandomWalkFit(self, stock, seed)


def _positive_logs(stock: Stock) -> pd.DataFrame:
    return np.log(stock.index.where(stock.index > 0))


def _sets_its_own_steps(logs: pd.DataFrame) -> pd.Series:
    return (logs.count() >= FEWEST_OBSERVATIONS) & (logs.nunique() > 1)


class RandomWalkFit(Fit):
    def __init__(self, model: RandomWalk, stock: Stock, seed: int | None) -> None:
        super().__init__(model, stock.total(), seed)
        self.notes += notes_on_summing(stock)
        logs = _positive_logs(self.stock).reset_index(drop=True)
        self._say_what_is_missing(logs)
        informed = _sets_its_own_steps(logs).to_numpy()
        logs.loc[logs.index[-1], logs.count() == 0] = logs.min(axis=None)
        logs.loc[len(logs)] = np.nan  # The first step of a forecast.
        position = logs.notna().mul(logs.index, axis=0).where(logs.notna())
        self._previous = logs.ffill().shift().to_numpy()
        self._elapsed = position.ffill().shift().rsub(logs.index, axis=0).to_numpy()
        squares = (logs.to_numpy() - self._previous) ** 2 / self._elapsed
        count = np.isfinite(squares).sum(axis=0)
        sd = np.sqrt(np.nansum(squares, axis=0) / np.maximum(count, 1))
        widest = np.argmax(np.where(informed, sd, 0))
        self._count = np.where(informed, count, count[widest])
        self._sd = np.where(informed, sd, sd[widest])
        if not informed.all():
            self.notes.append(
                f"The steps of {listed(logs.columns[~informed])} are too few or do not vary, and "
                f"are taken to be as large as those of {logs.columns[widest]}."
            )

    def _say_what_is_missing(self, logs: pd.DataFrame) -> None:
        if (zeros := self.stock.index == 0).any(axis=None):
            self.notes.append(
                f"A zero has no logarithm, and is treated as missing: "
                f"{self.stock.describe_cells(zeros)}."
            )
        if len(empty := logs.columns[logs.count() == 0]):
            self.caution(
                f"{listed(empty)} has no positive value. Its forecast starts from the smallest "
                "value of the other surveys, and means little."
            )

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
