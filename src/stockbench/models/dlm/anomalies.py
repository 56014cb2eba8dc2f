"""Catch anomalies: how far the catch was above what is usual for the stock's size."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Mask
from stockbench.models.loess import FEWEST_NEIGHBOURS, loess

Smoother = Literal["past_only", "two_sided"]
FLOOR_SHARE = 0.1


@dataclass(frozen=True)
class PastMean:
    """By survey, an exponentially weighted mean of the log index up to some year."""

    decay: Floats
    total: Floats
    weight: Floats

    @classmethod
    def before(cls, log_index: Floats, span: float) -> "PastMean":
        """Before the first year. Its data are on average as old as those in the past half of the
        loess's window, so that `span` means much the same to both smoothers."""
        window = np.maximum(span * np.isfinite(log_index).sum(axis=0), FEWEST_NEIGHBOURS) / 2
        return cls((window - 1) / (window + 1), np.zeros(len(window)), np.zeros(len(window)))

    def updated(self, log_index: Floats) -> "PastMean":
        """With one more year, as (survey) or (draw, survey). NaN is missing."""
        seen = np.isfinite(log_index)
        total = self.decay * self.total + np.where(seen, log_index, 0.0)
        return replace(self, total=total, weight=self.decay * self.weight + seen)

    @property
    def value(self) -> Floats:
        return self.total / np.where(self.weight > 0, self.weight, np.nan)


@dataclass(frozen=True)
class CatchAnomalies:
    """Residuals of log catch on each survey's smoothed log index.

    A missing catch is taken as the one before. An anomaly of 0 would not be neutral: anomalies
    persist for years, so it would stand for a sudden change of catch.
    """

    values: Floats
    """(year, survey); 0 where there is none."""
    known: Mask
    """Where the survey had begun and not ended, and the catch had begun."""
    intercept: Floats
    slope: Floats
    usable: Mask
    """The surveys with enough years to smooth and regress."""
    floor: float
    """A lower catch is raised to this: its log would promise a recovery that no data support."""
    last_log_catch: float
    past_mean: PastMean | None
    """The smoother in the last year, if it is of the past only."""

    @classmethod
    def of(
        cls, log_index: Floats, catch: Floats, span: float, smoother: Smoother = "two_sided"
    ) -> "CatchAnomalies":
        floor = FLOOR_SHARE * catch[catch > 0].min() if (catch > 0).any() else np.nan
        log_catch = np.log(np.maximum(catch, floor))
        seen, recorded = np.isfinite(log_index), np.isfinite(log_catch)
        running = (seen.cumsum(axis=0) > 0) & (seen[::-1].cumsum(axis=0)[::-1] > 0)
        varies = pd.DataFrame(log_index[recorded]).nunique().to_numpy() > 1
        usable = varies & (seen[recorded].sum(axis=0) >= FEWEST_NEIGHBOURS)
        if smoother == "past_only":
            smooth, past_mean = _past_means(log_index, span)
        else:
            smooth, past_mean = _loesses(log_index, running & usable, span), None
        slope, intercept = np.full((2, len(usable)), np.nan)
        for survey in np.flatnonzero(usable):
            rows = running[:, survey] & recorded
            slope[survey], intercept[survey] = np.polyfit(smooth[rows, survey], log_catch[rows], 1)
        held = pd.Series(log_catch).ffill().to_numpy()
        values = held[:, None] - (intercept + slope * smooth)
        known = running & np.isfinite(values)
        if past_mean:
            values = pd.DataFrame(values).bfill().to_numpy()
        return cls(
            np.nan_to_num(values), known, intercept, slope, usable, floor, held[-1], past_mean
        )

    def lagged(self, surveys: list[int]) -> Floats:
        """By year, the anomaly of the year before: one survey's, or the mean of several's."""
        values = self.values[:, surveys]
        if len(surveys) > 1:
            counted = self._counted()[:, surveys]
            values = (values * counted).sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
        values = values.ravel()
        return np.append(values[0] if self.past_mean else 0.0, values[:-1])

    def mean_ahead(self, anomalies: Floats) -> Floats:
        """Over the surveys, from future anomalies as (draw, survey)."""
        return anomalies[:, self._counted()[-1] if self.past_mean else self.usable].mean(axis=1)

    def ahead(self, catch: float, smooth: Floats) -> Floats:
        """For a catch and a smoothed log index, as (survey) or (draw, survey)."""
        expected = self.intercept + self.slope * smooth
        return np.where(self.usable, np.log(np.maximum(catch, self.floor)) - expected, 0.0)

    def in_last_year(self, catch: float, log_index: Floats) -> Floats:
        """Were that year's catch this. `log_index` (draw, survey) stands in for a loess that has
        ended."""
        if self.past_mean:
            return np.broadcast_to(self.ahead(catch, self.past_mean.value), log_index.shape)
        change = np.log(np.maximum(catch, self.floor)) - self.last_log_catch
        return np.where(self.known[-1], self.values[-1] + change, self.ahead(catch, log_index))

    def _counted(self) -> Mask:
        """The surveys in each year's mean. A year with none takes those of a nearby year."""
        if not self.past_mean:
            return self.known
        counted = np.where(self.known.any(axis=1, keepdims=True), self.known, np.nan)
        return pd.DataFrame(counted).ffill().bfill().to_numpy() == 1


def _past_means(log_index: Floats, span: float) -> tuple[Floats, PastMean]:
    mean, smooth = PastMean.before(log_index, span), np.empty_like(log_index)
    for year, values in enumerate(log_index):
        mean = mean.updated(values)
        smooth[year] = mean.value
    return smooth, mean


def _loesses(log_index: Floats, wanted: Mask, span: float) -> Floats:
    years, smooth = np.arange(len(log_index), dtype=float), np.full_like(log_index, np.nan)
    for survey, (series, rows) in enumerate(zip(log_index.T, wanted.T, strict=True)):
        seen = np.isfinite(series)
        smooth[rows, survey] = loess(years[seen], series[seen], years[rows], span)
    return smooth
