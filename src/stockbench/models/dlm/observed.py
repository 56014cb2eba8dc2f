"""The index as a DLM takes it: in logs, with a rule for zeros, and summed with weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints, Mask
from stockbench.data import Stock
from stockbench.errors import InputError, listed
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
        index = stock.index
        positive = index.where(index > 0)
        varying = positive.loc[:, positive.nunique() > 1]
        candidates = positive if varying.empty else varying
        longest = candidates[[candidates.count().idxmax()]]
        require_observations(longest, FEWEST_NEIGHBOURS, model)
        require_variation(longest, model)
        require_observations(index, 1, model)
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

    @cached_property
    def index(self) -> Floats:
        """A series of nothing but zeros has no scale, and takes half the smallest of any other."""
        index = self.arranged(self.stock.index)
        only_zeros = (index == 0) & ~(index > 0).any(axis=1, keepdims=True)
        return np.where(only_zeros, index[index > 0].min() / 2, index)

    @property
    def present(self) -> Mask:
        """(block, survey): whether the survey has that stage."""
        return np.isfinite(self.index).sum(axis=1) > 0

    @cached_property
    def informative(self) -> Mask:
        """(block, survey): whether the series is long enough, and varies, to scale its priors."""
        logs = np.ma.masked_invalid(self.logs())
        return (logs.count(axis=1) >= FEWEST_OBSERVATIONS) & (logs.ptp(axis=1).filled(0) > 0)

    def logs(self) -> Floats:
        """Under censoring a zero starts at half its limit, and the sampler moves it."""
        return self._logged(self.index)

    def limits(self) -> Floats:
        """Too few positive values say nothing of how far below them the zeros lie."""
        enough = (self.index > 0).sum(axis=1, keepdims=True) >= FEWEST_OBSERVATIONS
        censored = (self.index == 0) & enough & (self.zeros == "censored")
        return np.where(censored, self.logs() + np.log(2), np.nan)

    def log_totals(self, weights: Floats) -> Floats:
        """By year and survey: missing where a stage that counts is."""
        parts = np.where(weights > 0, weights * self.index, 0.0)
        return self._logged(parts.sum(axis=0))

    def variances(self) -> Floats:
        """Of each log series, by block and survey. One that has none takes the others' mean."""
        variances = np.ma.masked_invalid(self.logs()).var(axis=1, ddof=1)
        variances = np.ma.masked_where(~self.informative, variances)
        return np.where(self.present, variances.filled(variances.mean()), np.nan)

    def zero_counts(self) -> pd.DataFrame:
        index = self.stock.index
        values = index.to_numpy()
        counts = {"observations": np.isfinite(values).sum(0), "zeros": (values == 0).sum(0)}
        return pd.DataFrame(counts, index.columns)

    def notes(self) -> list[str]:
        counts, notes = self.zero_counts(), []
        if zeros := int(counts["zeros"].sum()):
            notes.append(
                f"{zeros} of {counts['observations'].sum()} observations are zero. Each is taken "
                f"{ZERO_RULES[self.zeros]} (zeros={self.zeros!r})."
            )
        if len(empty := counts.index[counts["zeros"] == counts["observations"]]):
            notes.append(
                f"A series with only zeros ({listed(empty)}) has no scale. They are taken as half "
                "the smallest positive value of any series."
            )
        scarce = (counts["observations"] - counts["zeros"]).between(1, FEWEST_OBSERVATIONS - 1)
        if self.zeros == "censored" and len(few := counts.index[scarce & (counts["zeros"] > 0)]):
            notes.append(
                f"In a series with too few positive values for that ({listed(few)}), a zero is "
                f"taken {ZERO_RULES['half_minimum']}."
            )
        if len(unscaled := counts.index[~self.informative[self.places]]):
            notes.append(
                f"A series that is constant or has too few observations ({listed(unscaled)}) "
                "takes the scale of its priors from the others."
            )
        if ended := self.stock.ended_surveys:
            notes.append(
                f"A survey that has ended ({listed(ended)}) is carried on with widening "
                "intervals, but no later status or advice rests on it."
            )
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
