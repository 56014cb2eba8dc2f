"""The random walk: the baseline forecast that every platform must beat."""

from typing import ClassVar

import numpy as np
import pandas as pd
import scipy

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import listed
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.positive_index import (
    can_estimate_sd,
    require_one_usable_survey,
    starting_logs,
)
from stockbench.models.requirements import notes_on_summing
from stockbench.models.summaries import QUANTILES, estimates, index_table


class RandomWalk(Assessment):
    """The baseline model: the index is forecast to stay at its last observed value.

    The log of each survey's index I, summed over strata, takes normal steps with no drift, whatever
    the catch:

        ln I(t + 1) = ln I(t) + ε(t),    ε(t) ~ Normal(0, σ²)

    The prior on σ is proportional to 1/σ. After n observed steps with root mean square s, the
    forecast h steps after the last observation is therefore that observation's log plus s √h times
    Student's t with n degrees of freedom.

    A zero is treated as missing. A survey that has fewer than three steps, or that never changes,
    takes its σ from the most variable of the other surveys. The model has no settings.

    Examples
    --------
    >>> import stockbench as sb
    >>> stock = sb.white_shrimp()
    >>> fit = sb.RandomWalk().fit(stock, seed=1)
    >>> forecast = fit.forecast(1, draws=101).median().item()
    >>> round(forecast / stock.total().index.iloc[-1].item(), 6)
    1.0
    """

    description: ClassVar[str] = (
        "The baseline: the index is forecast to stay at its last observed value."
    )

    seasonal_data = "as_scored"
    is_baseline = True

    @property
    def zero_treatment(self) -> str:
        return "treats a zero as missing, and forecasts the last positive value"

    def check(self, stock: Stock) -> None:
        require_one_usable_survey(stock, "RandomWalk")

    def fit(self, stock: Stock, seed: int | None = None) -> "RandomWalkFit":
        self.check(stock)
        return RandomWalkFit(self, stock, seed)


class RandomWalkFit(Fit):
    """A fitted `RandomWalk`.

    Its parameters are the standard deviations of the steps, `sigma[<series>]`. The fitted value at
    each time is the last observation before it. It has no biomass or reference points. `Fit`
    describes the methods.
    """

    def __init__(self, model: RandomWalk, stock: Stock, seed: int | None) -> None:
        super().__init__(model, stock.total(), seed)
        self.notes += notes_on_summing(stock)
        logs = starting_logs(self).reset_index(drop=True)
        has_own_sd = can_estimate_sd(logs).to_numpy()
        logs.loc[len(logs)] = np.nan  # This row is the first step of a forecast.

        # By time and series: the last earlier observation, and how many steps ago it was made.
        observed_row = logs.notna().mul(logs.index, axis=0).where(logs.notna())
        self._previous = logs.ffill().shift().to_numpy()
        self._elapsed = observed_row.ffill().shift().rsub(logs.index, axis=0).to_numpy()

        squared_steps = (logs.to_numpy() - self._previous) ** 2 / self._elapsed
        step_count = np.isfinite(squared_steps).sum(axis=0)
        sd = np.sqrt(np.nansum(squared_steps, axis=0) / np.maximum(step_count, 1))
        most_variable = np.argmax(np.where(has_own_sd, sd, 0))
        self._df = np.where(has_own_sd, step_count, step_count[most_variable])
        self._sd = np.where(has_own_sd, sd, sd[most_variable])
        if not has_own_sd.all():
            self.notes.append(
                f"The steps of {listed(logs.columns[~has_own_sd])} are too few or do not vary, and "
                f"are taken to be as large as those of {logs.columns[most_variable]}."
            )

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        pairs, unpaired = divmod(future.draws, 2)
        n_series = len(self._sd)
        sd = self._sd * np.sqrt(self._df / rng.chisquare(self._df, (pairs, 1, n_series)))
        changes = sd * rng.standard_normal((pairs, future.steps, n_series))
        changes[:, 0] *= np.sqrt(self._elapsed[-1])
        # Mirrored pairs put the median exactly on the last observation, so that MASE is 1.
        changes = np.concatenate([changes, -changes, np.zeros((unpaired, future.steps, n_series))])
        return np.exp(self._previous[-1] + changes.cumsum(axis=1))

    def fitted(self) -> pd.DataFrame:
        scale = self._sd * np.sqrt(self._elapsed[:-1])
        estimate, lower, upper = (
            np.exp(self._previous[:-1] + scale * scipy.stats.t.ppf(probability, self._df))
            for probability in QUANTILES
        )
        return index_table(self.stock, estimate, lower, upper)

    def parameters(self) -> pd.DataFrame:
        table = estimates({f"sigma[{series}]": np.nan for series in self.stock.series.index})
        for column, probability in zip(table, QUANTILES, strict=True):
            table[column] = self._sd * np.sqrt(
                self._df / scipy.stats.chi2.isf(probability, self._df)
            )
        return table
