"""Catch anomalies: how far the catch was above what is usual for the stock's size."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Mask
from stockbench.models.loess import FEWEST_NEIGHBOURS, loess

Smoother = Literal["past_only", "two_sided"]
FLOOR_SHARE = 0.1
"""The lowest catch that the model takes, as a share of the lowest positive catch on record."""


@dataclass(frozen=True)
class PastMean:
    """By survey, an exponentially weighted mean of the log index up to some year."""

    decay: Floats
    total: Floats
    weight: Floats

    @classmethod
    def start(cls, log_index: Floats, span: float) -> "PastMean":
        """Return the mean before the first year, when it holds no data.

        The decay makes its data as old, on average, as those in the past half of the loess's
        window. So `span` means much the same to both smoothers.
        """
        window = np.maximum(span * np.isfinite(log_index).sum(axis=0), FEWEST_NEIGHBOURS) / 2
        decay = (window - 1) / (window + 1)
        return cls(decay, total=np.zeros(len(window)), weight=np.zeros(len(window)))

    def updated(self, log_index: Floats) -> "PastMean":
        """Return the mean after one more year, given by survey or as (draw, survey)."""
        observed = np.isfinite(log_index)
        total = self.decay * self.total + np.where(observed, log_index, 0.0)
        weight = self.decay * self.weight + np.where(observed, 1.0, 0.0)
        return replace(self, total=total, weight=weight)

    @property
    def value(self) -> Floats:
        """The mean, which is NaN until a survey's first observation."""
        return self.total / np.where(self.weight > 0, self.weight, np.nan)


@dataclass(frozen=True)
class CatchAnomalies:
    """The residuals of log catch, regressed on each survey's smoothed log index.

    A missing catch is taken as the one before. An anomaly of 0 would not be neutral: anomalies
    persist for years, so it would stand for a sudden change of catch.
    """

    values: Floats
    """By year and survey. It is 0 where there is no anomaly."""
    known: Mask
    """By year and survey, whether the survey was running and the catch record had begun."""
    intercept: Floats
    slope: Floats
    usable: Mask
    """By survey, whether it varies, and has enough years to smooth and regress."""
    floor: float
    """A lower catch is raised to this: its log would promise a recovery that no data support."""
    last_log_catch: float
    past_mean: PastMean | None
    """The past-only smoother as it stands in the last year. None with the two-sided smoother."""

    @classmethod
    def of(
        cls, log_index: Floats, catch: Floats, span: float, smoother: Smoother = "two_sided"
    ) -> "CatchAnomalies":
        """Find the anomalies, from the log summed index as (year, survey) and the yearly catch."""
        floor = FLOOR_SHARE * catch[catch > 0].min() if (catch > 0).any() else np.nan
        log_catch = np.log(np.maximum(catch, floor))
        observed, has_catch = np.isfinite(log_index), np.isfinite(log_catch)
        begun = observed.cumsum(axis=0) > 0
        not_ended = observed[::-1].cumsum(axis=0)[::-1] > 0
        running = begun & not_ended
        varies = pd.DataFrame(log_index[has_catch]).nunique().to_numpy() > 1
        usable = varies & (observed[has_catch].sum(axis=0) >= FEWEST_NEIGHBOURS)
        if smoother == "past_only":
            smooth, past_mean = _smooth_past_only(log_index, span)
        else:
            smooth, past_mean = _smooth_two_sided(log_index, running & usable, span), None

        slope, intercept = np.full((2, len(usable)), np.nan)
        for survey in np.flatnonzero(usable):
            rows = running[:, survey] & has_catch
            slope[survey], intercept[survey] = np.polyfit(smooth[rows, survey], log_catch[rows], 1)
        filled_log_catch = pd.Series(log_catch).ffill().to_numpy()
        values = filled_log_catch[:, None] - (intercept + slope * smooth)
        known = running & np.isfinite(values)
        if past_mean:
            # The years before a survey's first anomaly take that anomaly.
            values = pd.DataFrame(values).bfill().to_numpy()
        return cls(
            values=np.nan_to_num(values),
            known=known,
            intercept=intercept,
            slope=slope,
            usable=usable,
            floor=floor,
            last_log_catch=filled_log_catch[-1],
            past_mean=past_mean,
        )

    def lagged(self, surveys: list[int]) -> Floats:
        """Return for each year the previous year's anomaly, averaged over these surveys."""
        values = self.values[:, surveys]
        if len(surveys) > 1:
            averaged = self._surveys_averaged[:, surveys]
            totals = np.where(averaged, values, 0.0).sum(axis=1)
            values = totals / np.maximum(averaged.sum(axis=1), 1)
        values = values.ravel()
        before_data = values[0] if self.past_mean else 0.0
        return np.append(before_data, values[:-1])

    def mean_over_surveys(self, anomalies: Floats) -> Floats:
        """Return each draw's mean anomaly, from one future year's as (draw, survey)."""
        averaged = self._surveys_averaged[-1] if self.past_mean else self.usable
        return anomalies[:, averaged].mean(axis=1)

    def for_catch(self, catch: Floats | float, smooth: Floats) -> Floats:
        """Return a catch's anomaly at a smoothed log index, by survey or as (draw, survey)."""
        usual_log_catch = self.intercept + self.slope * smooth
        return np.where(self.usable, np.log(np.maximum(catch, self.floor)) - usual_log_catch, 0.0)

    def in_last_year(self, catch: Floats | float, log_index: Floats) -> Floats:
        """Return the anomalies, as (draw, survey), that this catch gives in the data's last year.

        `log_index` holds draws of the underlying log index. It stands in for the two-sided smooth
        of a survey that had ended by then.
        """
        if self.past_mean:
            return np.broadcast_to(self.for_catch(catch, self.past_mean.value), log_index.shape)
        change = np.log(np.maximum(catch, self.floor)) - self.last_log_catch
        return np.where(self.known[-1], self.values[-1] + change, self.for_catch(catch, log_index))

    @cached_property
    def _surveys_averaged(self) -> Mask:
        """By year and survey, whether the survey counts in that year's mean anomaly.

        With the past-only smoother, a year that has no survey takes those of a nearby year.
        """
        if not self.past_mean:
            return self.known
        averaged = np.where(self.known.any(axis=1, keepdims=True), self.known, np.nan)
        return pd.DataFrame(averaged).ffill().bfill().to_numpy() == 1


def _smooth_past_only(log_index: Floats, span: float) -> tuple[Floats, PastMean]:
    """Return the smooth by year and survey, and the smoother as it stands in the last year."""
    mean, smooth = PastMean.start(log_index, span), np.empty_like(log_index)
    for year, values in enumerate(log_index):
        mean = mean.updated(values)
        smooth[year] = mean.value
    return smooth, mean


def _smooth_two_sided(log_index: Floats, wanted: Mask, span: float) -> Floats:
    """Return each survey's loess in the years that are `wanted`, and NaN in the others."""
    years, smooth = np.arange(len(log_index), dtype=float), np.full_like(log_index, np.nan)
    for survey, (series, rows) in enumerate(zip(log_index.T, wanted.T, strict=True)):
        observed = np.isfinite(series)
        smooth[rows, survey] = loess(years[observed], series[observed], years[rows], span)
    return smooth
