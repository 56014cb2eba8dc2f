"""The index as a DLM takes it: in logs, with a rule for zeros, and summed with weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints, Mask
from stockbench.data import Stock
from stockbench.errors import InputError
from stockbench.models.loess import FEWEST_NEIGHBOURS
from stockbench.models.requirements import log_index, require_observations, require_variation

ZeroRule = Literal["censored", "half_minimum", "missing", "error"]
FEWEST_OBSERVATIONS = 3
"""A series needs this many to scale its own priors, or to have its zeros censored."""
POOLED_CHANGES = 2
"""The weight of all surveys in one survey's mean squared change, as a number of changes."""
RECENT_YEARS = 3
"""Future weights and maturity are the mean of this many last years."""


@dataclass(frozen=True)
class ObservedIndex:
    """A stock's index, arranged with one block for each stage.

    Unless a method says otherwise, arrays are (block, year, survey), and NaN is missing.
    """

    stock: Stock
    zeros: ZeroRule
    stages: list[str]
    positions: tuple[Ints, Ints]
    """The block number and the survey number of each of the stock's series."""

    @classmethod
    def of(cls, stock: Stock, zeros: ZeroRule, stages: list[str], model: str) -> "ObservedIndex":
        """Check that the index can be fitted, and arrange it. `model` is named in any error."""
        if zeros == "error":
            log_index(stock, model, "Set `zeros` to 'censored', 'half_minimum' or 'missing'.")
        # One good series is enough. The others need only one observation each.
        positive = stock.index.where(stock.index > 0)
        varying = positive.loc[:, positive.nunique() > 1]
        candidates = positive if varying.empty else varying
        longest = candidates[[candidates.count().idxmax()]]
        require_observations(longest, FEWEST_NEIGHBOURS, model)
        require_variation(longest, model)
        require_observations(stock.index, 1, model)
        blocks = np.array([stages.index(name) for name in stock.series["stratum"]])
        surveys = np.array([stock.surveys.index(name) for name in stock.series["survey"]])
        return cls(stock, zeros, stages, (blocks, surveys))

    def as_array(self, table: pd.DataFrame) -> Floats:
        """Arrange a table that has a row for each time and a column for each series."""
        blocks, surveys = self.positions
        values = np.full((len(self.stages), len(table), len(self.stock.surveys)), np.nan)
        values[blocks, :, surveys] = table.to_numpy().T
        return values

    def by_stage(self, setting: str, value: Mapping[str, float] | str | None) -> Floats:
        """Return the setting `weights` or `maturity` as an array.

        `value` is a number for each stage, a covariate's name, or None for 1 everywhere. A stage
        that a survey does not have gets 0.
        """
        table = pd.DataFrame(1.0, self.stock.times, self.stock.series.index)
        if isinstance(value, str):
            table = self.stock.covariate(value).ffill().bfill()
        elif value is not None:
            table *= self.stock.series["stratum"].map(value)
        invalid = table.columns[~(table >= 0).all()]
        if len(invalid):
            stage = self.stock.series["stratum"][invalid[0]]
            raise InputError(f"`{setting}` needs a value of 0 or more for stage {stage!r}.")
        return np.nan_to_num(self.as_array(table))

    @cached_property
    def index(self) -> Floats:
        """The index. A series of only zeros takes half the smallest positive value of any other."""
        index = self.as_array(self.stock.index)
        only_zeros = (index == 0) & ~(index > 0).any(axis=1, keepdims=True)
        return np.where(only_zeros, index[index > 0].min() / 2, index)

    @property
    def present(self) -> Mask:
        """By block and survey, whether the survey has that stage."""
        return np.isfinite(self.index).sum(axis=1) > 0

    @cached_property
    def informative(self) -> Mask:
        """By block and survey, whether the series varies and is long enough to scale its priors."""
        logs = np.ma.masked_invalid(self.logs())
        return (logs.count(axis=1) >= FEWEST_OBSERVATIONS) & (logs.ptp(axis=1).filled(0) > 0)

    def logs(self) -> Floats:
        """Return the log index. A censored zero starts at half its limit, until it is sampled."""
        return self._log_with_zero_rule(self.index)

    def limits(self) -> Floats:
        """Return the log upper limit of each censored zero, and NaN elsewhere."""
        # A very few positive values say nothing of how far below them the zeros lie.
        enough = (self.index > 0).sum(axis=1, keepdims=True) >= FEWEST_OBSERVATIONS
        censored = (self.index == 0) & enough & (self.zeros == "censored")
        return np.where(censored, self.logs() + np.log(2), np.nan)

    def log_totals(self, weights: Floats) -> Floats:
        """Return the log of the weighted sum over stages, by year and survey.

        It is missing wherever a stage that has a positive weight is missing.
        """
        weighted = np.where(weights > 0, weights * self.index, 0.0)
        return self._log_with_zero_rule(weighted.sum(axis=0))

    def variances(self) -> Floats:
        """Return each log series' variance, by block and survey.

        A series that is not `informative` takes the mean variance of the others.
        """
        variances = np.ma.masked_invalid(self.logs()).var(axis=1, ddof=1)
        variances = np.ma.masked_where(~self.informative, variances)
        return np.where(self.present, variances.filled(variances.mean()), np.nan)

    @cached_property
    def mean_squared_changes(self) -> tuple[Floats, float]:
        """Each survey's mean squared change between log observations, and a typical one.

        The first is drawn towards the mean of all surveys, as if by `POOLED_CHANGES` more changes.
        A survey that is not `informative` takes that mean. This serves the index model only.
        """
        changes = [np.diff(logs[np.isfinite(logs)]) for logs in self.logs()[0].T]
        counts = np.where(self.informative[0], [len(values) for values in changes], 0)
        squares = np.where(self.informative[0], [values @ values for values in changes], 0.0)
        pooled = squares.sum() / counts.sum()
        by_survey = (squares + POOLED_CHANGES * pooled) / (counts + POOLED_CHANGES)
        return by_survey, float(np.exp(np.average(np.log(by_survey), weights=counts)))

    def zero_counts(self) -> pd.DataFrame:
        """Return the number of observations and of zeros in each series."""
        index = self.stock.index
        values = index.to_numpy()
        counts = {"observations": np.isfinite(values).sum(0), "zeros": (values == 0).sum(0)}
        return pd.DataFrame(counts, index.columns)

    def _log_with_zero_rule(self, values: Floats) -> Floats:
        """Take logs, with each zero as missing or as half its series' smallest positive value."""
        smallest = np.where(values > 0, values, np.inf).min(axis=-2, keepdims=True)
        replaceable = np.isfinite(smallest) & (self.zeros != "missing")
        replacement = np.where(replaceable, smallest / 2, np.nan)
        return np.log(np.where(values == 0, replacement, values))


def recent_mean(by_stage: Floats) -> Floats:
    """Return the weights or maturity to use in future years, by block and survey."""
    return by_stage[:, -RECENT_YEARS:].mean(axis=1)


def log_sum(logs: Floats, weights: Floats, axis: int) -> Floats:
    """Return log Σ weights·exp(logs) along the axis. It is −∞ where every weight is 0."""
    with np.errstate(divide="ignore"):
        return np.logaddexp.reduce(np.where(weights > 0, logs, 0) + np.log(weights), axis=axis)
