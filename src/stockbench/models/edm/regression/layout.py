"""How a Stock becomes the panel of strata that the model sees, and back."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import InputError, listed
from stockbench.models.edm.regression.embedding import Panel


class UnsuitedToRegression(InputError):
    """The regression cannot take these data, but the state-space form may.

    `reason` completes the sentence "The state-space form was fitted, because ...".
    """

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(frozen=True)
class Layout:
    """The arrangement of a stock's times and series as the rows and strata of a panel.

    Usually a row is a time and a stratum is a series. With seasons as strata, a row is a year and
    a stratum is one series in one season.
    """

    stock: Stock
    seasons_as_strata: bool
    with_catch: bool
    covariate_inputs: tuple[tuple[str, int], ...]
    """Each covariate input's name and lag."""

    @property
    def steps_per_row(self) -> int:
        """The number of the stock's time steps in one row of the panel."""
        return self.stock.calendar.per_year if self.seasons_as_strata else 1

    @property
    def leading_steps(self) -> int:
        """The number of time steps in the first row that come before the data start."""
        return int(self.stock.calendar.steps(self.stock.times[0])) % self.steps_per_row

    @cached_property
    def labels(self) -> list[str]:
        series = list(self.stock.series.index)
        if self.steps_per_row == 1:
            return series
        seasons = self.stock.calendar.seasons
        if len(series) == 1:
            return list(seasons)
        return [f"{season}:{name}" for season in seasons for name in series]

    def fold(self, values: Floats) -> Floats:
        """Rearrange (time, series, ...) as (row, stratum, ...), padding part years with NaN."""
        trailing_steps = -(self.leading_steps + len(values)) % self.steps_per_row
        padding = [(self.leading_steps, trailing_steps)] + [(0, 0)] * (values.ndim - 1)
        padded = np.pad(values, padding, constant_values=np.nan)
        rows = len(padded) // self.steps_per_row
        return padded.reshape(rows, len(self.labels), *values.shape[2:])

    def unfold(self, values: np.ndarray) -> np.ndarray:
        """Rearrange (..., row, stratum) as (..., time, series), for the times of the stock."""
        by_time = values.reshape(*values.shape[:-2], -1, len(self.labels) // self.steps_per_row)
        return by_time[..., self.leading_steps : self.leading_steps + len(self.stock.times), :]

    @cached_property
    def catch(self) -> pd.DataFrame:
        """The catch by time and series. It is zero for a model with no catch term."""
        stock = self.stock
        if not self.with_catch:
            return pd.DataFrame(0.0, stock.times, stock.series.index)
        if not stock.has_catch:
            raise InputError("The stock has no catch. Add it, or set q=None for no catch term.")
        if len(stock.surveys) > 1:
            raise UnsuitedToRegression(
                f"The regression can subtract the catch from only one survey, and there are "
                f"{listed(stock.surveys)}. Choose one with stock.select, or set q=None.",
                "several surveys share the catch",
            )
        if not stock.strata:
            return stock.catch.to_frame(stock.series.index[0])
        by_stratum = stock.catch_by_stratum
        if set(by_stratum) != set(stock.strata):
            raise InputError(
                f"The index is divided into {listed(stock.strata)} but the catch into "
                f"{listed(by_stratum)}. Use stock.total(), or set q=None for no catch term."
            )
        return by_stratum[list(stock.strata)].set_axis(stock.series.index, axis=1)

    @cached_property
    def panel(self) -> Panel:
        covariates = {
            name: self.stock.covariate(name).to_numpy() for name, _ in self.covariate_inputs
        }
        return self._panel(self.stock.index.to_numpy(), self.catch.to_numpy(), covariates)

    def extended(
        self, catch: Floats, covariates: Mapping[str, Floats], past_catch: Floats | None = None
    ) -> Panel:
        """Return the panel with later steps, given their catch (step, series) and covariates.

        `past_catch` replaces the recorded catch. A missing catch or covariate takes the last known
        value of its stratum.
        """
        index = np.concatenate([self.stock.index, np.full_like(catch, np.nan)])
        joined = {
            name: np.concatenate(
                [self.stock.covariate(name), np.broadcast_to(covariates[name], catch.shape)]
            )
            for name, _ in self.covariate_inputs
        }
        panel = self._panel(
            index, np.concatenate([self.catch if past_catch is None else past_catch, catch]), joined
        )
        return Panel(
            panel.index,
            _fill_forward(panel.catch),
            _fill_forward(panel.covariates),
            panel.covariate_lags,
        )

    def _panel(self, index: Floats, catch: Floats, covariates: Mapping[str, Floats]) -> Panel:
        inputs = np.empty((*index.shape, len(self.covariate_inputs)))
        for k, (name, _) in enumerate(self.covariate_inputs):
            inputs[..., k] = covariates[name]
        lags = tuple(lag for _, lag in self.covariate_inputs)
        return Panel(self.fold(index), self.fold(catch), self.fold(inputs), lags)


def _fill_forward(values: Floats) -> Floats:
    rows = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    latest = np.maximum.accumulate(np.where(np.isfinite(values), rows, 0), axis=0)
    return np.take_along_axis(values, latest, axis=0)
