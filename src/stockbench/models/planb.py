"""PlanBSmooth, NEFSC's fallback when an assessment is rejected."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from stockbench.arrays import Floats, Mask
from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_count
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.history import History
from stockbench.models.loess import FEWEST_NEIGHBOURS, loess
from stockbench.models.requirements import (
    notes_on_summing,
    require_annual,
    require_observations,
    require_stock,
)
from stockbench.models.settings import Positive
from stockbench.models.summaries import estimates, index_table

NAME = "PlanBSmooth"
SMOOTHED_YEARS, SLOPE_YEARS = 9.9, 3
SCALING_YEARS, FEWEST_ERRORS, LONGEST_HORIZON = 10, 3, 5
UNLIKE = 3


@dataclass(frozen=True)
class Rule:
    """PlanBSmooth applied to the data as they stood in one year."""

    smooth: pd.Series
    """The smoothed mean index, in the years that have one."""
    recent: pd.Series
    """Those of its last three years that the slope is fitted to."""
    scales: pd.Series
    """By survey, its recent ratio to the smooth."""
    averaged: list[str]
    """The surveys in the mean."""

    @property
    def line(self) -> Floats:
        """The slope and intercept of the log of `recent`."""
        return np.polyfit(self.recent.index, np.log(self.recent), 1)

    @property
    def multiplier(self) -> float:
        return float(np.exp(self.line[0]))

    def log_forecast(self, years: Floats) -> Floats:
        """(year, survey): the line through the last three smoothed years, carried on."""
        return np.polyval(self.line, years)[:, None] + np.log(self.scales.to_numpy())


class PlanBSmooth(Assessment):
    """A loess through the surveys' mean. The slope of its log over three years scales the catch."""

    description: ClassVar[str] = (
        "NEFSC's PlanBSmooth: the recent trend of the smoothed mean index, which scales recent "
        "catch and is here carried on as a forecast."
    )

    seasonal_data = "pooled"

    years: Annotated[int, Field(ge=FEWEST_NEIGHBOURS)] = 33
    span: Positive | None = None
    standardize: bool = False
    partial_years: bool = False

    @property
    def zero_treatment(self) -> str:
        return "averages and smooths a zero as it is"

    def check(self, stock: Stock) -> None:
        self._checked_rule(stock)

    def fit(self, stock: Stock, seed: int | None = None) -> "PlanBSmoothFit":
        return PlanBSmoothFit(self, stock, self._checked_rule(stock), seed)

    def _checked_rule(self, stock: Stock) -> Rule:
        require_stock(stock)
        require_annual(stock, NAME)
        index = stock.total().index
        require_observations(index[[index.count().idxmax()]], 1, NAME)
        # Surveys leave the mean only if it has no trend with them: first the ended, then the short.
        spared = sorted(
            index, key=lambda name: (name not in stock.ended_surveys, index[name].count())
        )
        rules: list[Rule] = []
        for count in range(len(spared)):
            try:
                rule = self.rule(index, spared[count:])
            except InputError:
                if count == len(spared) - 1 and not rules:
                    raise
                continue
            rules.append(rule)
            if len(spared) == 1 or _can_forecast(_past_errors(self, index, rule.averaged)).any():
                return rule
        return rules[0]

    def mean_index(self, index: pd.DataFrame) -> pd.Series:
        scaled = index / index.mean() if self.standardize else index
        return scaled.mean(axis=1, skipna=self.partial_years)

    def rule(self, index: pd.DataFrame, averaged: list[str] | None = None) -> Rule:
        """From the index by year and survey, until the last year that has any of `averaged`."""
        averaged = [name for name in index if averaged is None or name in averaged]
        last = index[averaged].last_valid_index() or index.index[-1]
        mean = self.mean_index(index[averaged]).loc[last - self.years + 1 : last].dropna()
        if len(mean) < FEWEST_NEIGHBOURS:
            raise InputError(
                f"The series is too short for {NAME}: the mean index has {len(mean)} years and "
                f"needs at least {FEWEST_NEIGHBOURS}."
            )
        years = mean.index.to_numpy(dtype=float)
        span = self.span or SMOOTHED_YEARS / (np.ptp(years) + 1)
        smooth = pd.Series(loess(years, mean.to_numpy(), years, span), mean.index)
        positive = smooth[smooth > 0]
        recent = positive.loc[last - SLOPE_YEARS + 1 :]
        if len(recent) < 2:
            raise InputError(
                f"{NAME} has no multiplier: the smoothed index is missing or not positive in two "
                f"of the three years to {last}."
            )
        ratios = np.log(index.where(index > 0).div(positive, axis=0))
        scales = ratios.apply(lambda own: np.exp(own.dropna().tail(SCALING_YEARS).mean()))
        # A survey that shares no year with the smooth goes on from its last value.
        latest = index.where(index > 0).ffill().iloc[-1].fillna(positive.min())
        return Rule(smooth, recent, scales.fillna(latest / recent.iloc[-1]), averaged)


class PlanBSmoothFit(Fit):
    model: PlanBSmooth

    def __init__(self, model: PlanBSmooth, stock: Stock, rule: Rule, seed: int | None) -> None:
        super().__init__(model, stock.total(), seed)
        index = self.stock.index
        self._rule, self._errors = rule, _past_errors(model, index, rule.averaged)
        self.notes += [
            *notes_on_summing(stock),
            f"The catch multiplier is {self.multiplier:.3f}. The method gives it no interval.",
            "PlanBSmooth itself makes no forecast. Here its last trend is carried on, whatever "
            "the catch, with the errors that doing so would have made in earlier years.",
        ]
        self._lend_errors()
        if outside := [name for name in index if name not in rule.averaged]:
            self.notes.append(
                f"The mean leaves out {listed(outside)}, with which it would have too few recent "
                "years. Set partial_years=True to average whichever surveys each year has."
            )
        index = index[rule.averaged]
        partial = index.notna().any(axis=1) & index.isna().any(axis=1)
        if len(years := partial.index[partial & (partial.index >= self._rule.smooth.index[0])]):
            fate = "are the mean of the rest" if model.partial_years else "are left out"
            self.notes.append(f"Years that lack a survey ({listed(years)}) {fate}.")
        if not model.standardize and (means := index.mean()).max() > UNLIKE * means.min():
            self.caution(
                f"The mean of {means.idxmax()} is over {UNLIKE} times that of {means.idxmin()}, so "
                "it rules their average. If their units differ, set standardize=True."
            )
        if len(self._rule.recent) < SLOPE_YEARS:
            self.caution("The multiplier rests on two years: a third is missing or not positive.")

    def _lend_errors(self) -> None:
        """A survey with too few past errors takes those of the survey that was forecast worst."""
        able, names = _can_forecast(self._errors), self.stock.series.index
        if able.any() and not able.all():
            worst = np.flatnonzero(able)[np.nanmean(self._errors[0][:, able] ** 2, axis=0).argmax()]
            self._errors[..., ~able] = self._errors[..., [worst]]
            self.notes.append(
                f"{listed(names[~able])} has too few earlier forecasts to learn its errors from, "
                f"and takes those of {names[worst]}."
            )

    @property
    def multiplier(self) -> float:
        return self._rule.multiplier

    def catch_advice(self, years: int = 3) -> float:
        """The multiplier times the mean catch of the last `years` years that end with a catch."""
        require_count("years", years)
        catch = self.stock.catch
        recent = catch.loc[: catch.last_valid_index()].tail(years)
        if recent.count() < years:
            raise InputError(
                f"Advice needs the catch of {years} years in a row. Without them, apply "
                "`multiplier` to a catch of your own."
            )
        return self.multiplier * float(recent.mean())

    def parameters(self) -> pd.DataFrame:
        return estimates({"multiplier": self.multiplier})

    def fitted(self) -> pd.DataFrame:
        smooth = self._rule.smooth.where(self._rule.smooth > 0).reindex(self.stock.times)
        return index_table(self.stock, np.outer(smooth, self._rule.scales), np.nan, np.nan)

    def tables(self) -> dict[str, pd.DataFrame]:
        mean = self.model.mean_index(self.stock.index[self._rule.averaged])
        columns = {"mean": mean, "smooth": self._rule.smooth}
        return {"The mean index and its smooth, last ten years": pd.DataFrame(columns).tail(10)}

    def why_missing(self, topic: str) -> str:
        return (
            "the method has no measure of uncertainty"
            if topic == "intervals"
            else super().why_missing(topic)
        )

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        """Student's t about the trend, scaled at each horizon by the errors made at it before."""
        if not _can_forecast(self._errors).any():
            raise InputError(
                f"The series {listed(self.stock.series.index)} is too short for {NAME} to "
                f"forecast: it needs {FEWEST_ERRORS} earlier forecasts to learn its errors from."
            )
        years = self.stock.next_times(future.steps).to_numpy(dtype=float)
        horizons = (years - self.stock.index[self._rule.averaged].last_valid_index()).astype(int)
        errors = np.ma.masked_invalid(self._errors)
        counts, spread = errors.count(axis=1), np.sqrt((errors**2).mean(axis=1).filled(0))
        # Beyond the horizons with enough errors, the error grows in proportion, as a trend's does.
        known = np.cumprod(counts >= FEWEST_ERRORS, axis=0).sum(axis=0)
        used, surveys = np.minimum(horizons[:, None], known), np.arange(len(known))
        sd = np.maximum.accumulate(spread)[used - 1, surveys] * horizons[:, None] / used
        noise = rng.standard_t(counts[0], (future.draws, 1, len(known)))
        return np.exp(self._rule.log_forecast(years) + sd * noise)

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        """The smooth and then its last trend, with errors as large as the residuals."""
        smooth = self.fitted()["estimate"].unstack("series")[self.stock.series.index]
        years = self.stock.next_times(steps).to_numpy(dtype=float)
        past = smooth.fillna(self.stock.index).ffill().bfill().to_numpy()
        sd = np.sqrt((self.residuals() ** 2).mean().fillna(0.0).to_numpy())
        expected = np.vstack([past, np.exp(self._rule.log_forecast(years))])
        return History(expected * rng.lognormal(0, sd, expected.shape), expected)


def _past_errors(model: PlanBSmooth, index: pd.DataFrame, averaged: list[str]) -> Floats:
    """(horizon, origin, survey): log errors of the rule as it stood in each earlier year."""
    observed = index[averaged].dropna(how="all").index
    origins = observed[observed > observed[-1] - model.years][:-1]
    logs = np.log(index.where(index > 0))
    errors = np.full((LONGEST_HORIZON, len(origins), index.shape[1]), np.nan)
    for k, origin in enumerate(origins):
        past = index.loc[:origin].dropna(axis=1, how="all")
        try:
            rule = model.rule(past, averaged)
        except InputError:
            continue  # It would have given no advice that year.
        years = origin + np.arange(1, LONGEST_HORIZON + 1)
        made = pd.DataFrame(rule.log_forecast(years), years, past.columns)
        errors[:, k] = (logs.reindex(years) - made)[index.columns]
    return errors


def _can_forecast(errors: Floats) -> Mask:
    """By survey, whether it has enough past errors to scale a forecast."""
    return np.isfinite(errors[0]).sum(axis=0) >= FEWEST_ERRORS
