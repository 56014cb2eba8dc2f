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
    """Data that the regression cannot take, but the state-space form may."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(frozen=True)
class Layout:
    """With seasons as strata, a row of the panel is a year and a column is a series in a season."""

    stock: Stock
    seasons_as_strata: bool
    with_catch: bool
    terms: tuple[tuple[str, int], ...]
    """Each covariate input's name and lag."""

    @property
    def width(self) -> int:
        """The stock's time steps in one row."""
        return self.stock.calendar.per_year if self.seasons_as_strata else 1

    @property
    def lead(self) -> int:
        """The steps of the first row that come before the data."""
        return int(self.stock.calendar.steps(self.stock.times[0])) % self.width

    @cached_property
    def labels(self) -> list[str]:
        series = list(self.stock.series.index)
        if self.width == 1:
            return series
        seasons = self.stock.calendar.seasons
        if len(series) == 1:
            return list(seasons)
        return [f"{season}:{name}" for season in seasons for name in series]

    def fold(self, values: Floats) -> Floats:
        """From (time, series, ...) to (row, stratum, ...)."""
        pad = [(self.lead, -(self.lead + len(values)) % self.width)] + [(0, 0)] * (values.ndim - 1)
        padded = np.pad(values, pad, constant_values=np.nan)
        return padded.reshape(len(padded) // self.width, len(self.labels), *values.shape[2:])

    def unfold(self, values: np.ndarray) -> np.ndarray:
        """From (..., row, stratum) to (..., time, series), for the times of the stock."""
        by_time = values.reshape(*values.shape[:-2], -1, len(self.labels) // self.width)
        return by_time[..., self.lead : self.lead + len(self.stock.times), :]

    @cached_property
    def catch(self) -> pd.DataFrame:
        """By time and series; zero for a model with no catch term."""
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
        covariates = {name: self.stock.covariate(name).to_numpy() for name, _ in self.terms}
        return self._panel(self.stock.index.to_numpy(), self.catch.to_numpy(), covariates)

    def ahead(
        self, catch: Floats, covariates: Mapping[str, Floats], past_catch: Floats | None = None
    ) -> Panel:
        """The panel carried on with this catch (step, series) and covariates by step.

        `past_catch` takes the place of the recorded one.
        A missing catch or covariate holds the last value of its stratum.
        """
        index = np.concatenate([self.stock.index, np.full_like(catch, np.nan)])
        joined = {
            name: np.concatenate(
                [self.stock.covariate(name), np.broadcast_to(covariates[name], catch.shape)]
            )
            for name, _ in self.terms
        }
        panel = self._panel(
            index, np.concatenate([self.catch if past_catch is None else past_catch, catch]), joined
        )
        return Panel(panel.index, _held(panel.catch), _held(panel.covariates), panel.covariate_lags)

    def _panel(self, index: Floats, catch: Floats, covariates: Mapping[str, Floats]) -> Panel:
        terms = np.empty((*index.shape, len(self.terms)))
        for k, (name, _) in enumerate(self.terms):
            terms[..., k] = covariates[name]
        lags = tuple(lag for _, lag in self.terms)
        return Panel(self.fold(index), self.fold(catch), self.fold(terms), lags)


def _held(values: Floats) -> Floats:
    rows = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    latest = np.maximum.accumulate(np.where(np.isfinite(values), rows, 0), axis=0)
    return np.take_along_axis(values, latest, axis=0)
