"""The index as a DLM takes it: in logs, with a rule for zeros, and summed with weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints, Mask
from stockbench.data import Stock
from stockbench.errors import InputError
from stockbench.models.loess import FEWEST_NEIGHBOURS
from stockbench.models.requirements import log_index, require_observations, require_variation

ZeroRule = Literal["censored", "half_minimum", "missing", "error"]
ZERO_RULES = {
    "censored": "as lying somewhere below its series' smallest positive value",
    "half_minimum": "as half its series' smallest positive value",
    "missing": "as missing, which overstates a stock that is too scarce to be caught",
}
FEWEST_OBSERVATIONS = 3
RECENT_YEARS = 3
"""Future weights and maturity are the mean of this many."""


@dataclass(frozen=True)
class Observed:
    """Arrays are (block, year, survey), and NaN where a survey has no such value."""

    stock: Stock
    zeros: ZeroRule
    stages: list[str]
    places: tuple[Ints, Ints]
    """The block and the survey of each of the stock's series."""

    @classmethod
    def of(cls, stock: Stock, zeros: ZeroRule, stages: list[str], model: str) -> "Observed":
        if zeros == "error":
            log_index(stock, model, "Set `zeros` to 'censored', 'half_minimum' or 'missing'.")
        positive = stock.index.where(stock.index > 0)
        require_observations(positive[[positive.count().idxmax()]], FEWEST_NEIGHBOURS, model)
        # A hindcast may meet a survey that has only just begun.
        require_observations(positive, 1 if stock.cut_from else FEWEST_OBSERVATIONS, model)
        require_variation(positive.loc[:, positive.count() >= FEWEST_OBSERVATIONS], model)
        block = np.array([stages.index(name) for name in stock.series["stratum"]])
        survey = np.array([stock.surveys.index(name) for name in stock.series["survey"]])
        return cls(stock, zeros, stages, (block, survey))

    def arranged(self, table: pd.DataFrame) -> Floats:
        """From a table by time and series."""
        values = np.full((len(self.stages), len(table), len(self.stock.surveys)), np.nan)
        values[self.places[0], :, self.places[1]] = table.to_numpy().T
        return values

    def by_stage(self, name: str, given: Mapping[str, float] | str | None) -> Floats:
        """Weights or maturity: 1, or by stage, or the covariate so named. 0 outside a survey."""
        table = pd.DataFrame(1.0, self.stock.times, self.stock.series.index)
        if isinstance(given, str):
            table = self.stock.covariate(given).ffill().bfill()
        elif given is not None:
            table *= self.stock.series["stratum"].map(given)
        if len(lacking := table.columns[~(table >= 0).all()]):
            stage = self.stock.series["stratum"][lacking[0]]
            raise InputError(f"`{name}` needs a value of 0 or more for stage {stage!r}.")
        return np.nan_to_num(self.arranged(table))

    @property
    def present(self) -> Mask:
        """(block, survey): whether the survey has that stage."""
        return np.isfinite(self.arranged(self.stock.index)).sum(axis=1) > 0

    def logs(self) -> Floats:
        """Under censoring a zero starts at half its limit, and the sampler moves it."""
        return self._logged(self.arranged(self.stock.index))

    def limits(self) -> Floats:
        censored = (self.arranged(self.stock.index) == 0) & (self.zeros == "censored")
        return np.where(censored, self.logs() + np.log(2), np.nan)

    def log_totals(self, weights: Floats) -> Floats:
        """By year and survey: missing where a stage that counts is."""
        parts = np.where(weights > 0, weights * self.arranged(self.stock.index), 0.0)
        return self._logged(parts.sum(axis=0))

    def variances(self) -> Floats:
        """Of each log series, by block and survey. One too short for its own takes the others'."""
        logs = np.ma.masked_invalid(self.logs())
        own = np.ma.masked_where(logs.count(axis=1) < FEWEST_OBSERVATIONS, logs.var(axis=1, ddof=1))
        return np.where(self.present, own.filled(own.mean()), np.nan)

    def zero_counts(self) -> pd.DataFrame:
        index = self.stock.index
        return pd.DataFrame({"observations": index.count(), "zeros": (index == 0).sum()})

    def notes(self) -> list[str]:
        counts, notes = self.zero_counts(), []
        if zeros := int(counts["zeros"].sum()):
            notes.append(
                f"{zeros} of {counts['observations'].sum()} observations are zero. Each is taken "
                f"{ZERO_RULES[self.zeros]} (zeros={self.zeros!r})."
            )
        notes += [
            f"{name} has too few observations to scale its priors, and takes the other series'."
            for name, count in (counts["observations"] - counts["zeros"]).items()
            if count < FEWEST_OBSERVATIONS
        ]
        return notes

    def _logged(self, values: Floats) -> Floats:
        smallest = np.where(values > 0, values, np.inf).min(axis=-2, keepdims=True)
        usable = np.isfinite(smallest) & (self.zeros != "missing")
        return np.log(np.where(values == 0, np.where(usable, smallest / 2, np.nan), values))


def carried_on(by_stage: Floats) -> Floats:
    """(block, survey) for the years ahead."""
    return by_stage[:, -RECENT_YEARS:].mean(axis=1)


def log_sum(logs: Floats, weights: Floats, axis: int) -> Floats:
    """log Σ weight·exp(log), and −∞ where every weight is 0."""
    with np.errstate(divide="ignore"):
        return np.logaddexp.reduce(np.where(weights > 0, logs, 0) + np.log(weights), axis=axis)
