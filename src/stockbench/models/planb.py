"""PlanBSmooth, which the Northeast Fisheries Science Center uses when an assessment is rejected."""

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
WINDOW_YEARS = 9.9
"""The default width of the loess's window, which is a span of 0.3 over 33 years."""
SLOPE_YEARS = 3
SCALING_YEARS = 10
"""A survey's ratio to the smooth is averaged over this many of its last observations."""
FEWEST_ERRORS = 3
"""A forecast's spread is estimated from at least this many past errors."""
LONGEST_HORIZON = 5
"""Past errors are measured up to this many years ahead."""
LARGEST_MEAN_RATIO = 3
"""If one survey's mean is more than this multiple of another's, their units may differ."""


@dataclass(frozen=True)
class Trend:
    """The result of applying PlanBSmooth to the data as they stood in one year.

    Attributes
    ----------
    smooth : pandas.Series
        The smoothed mean index, in the years that have one.
    recent : pandas.Series
        The positive values of the smooth in its last three years, to which the slope is fitted.
    scales : pandas.Series
        Each survey's recent ratio to the smooth.
    averaged : list of str
        The surveys in the mean.
    """

    smooth: pd.Series
    recent: pd.Series
    scales: pd.Series
    averaged: list[str]

    @property
    def line(self) -> Floats:
        """The slope and intercept of the log of `recent`."""
        return np.polyfit(self.recent.index, np.log(self.recent), 1)

    @property
    def multiplier(self) -> float:
        """The multiplier on the recent catch: exp of the slope."""
        return float(np.exp(self.line[0]))

    def log_forecast(self, years: Floats) -> Floats:
        """Extend the line to later years.

        Parameters
        ----------
        years : array
            The years to forecast.

        Returns
        -------
        array
            Each survey's log index, as (year, survey).
        """
        return np.polyval(self.line, years)[:, None] + np.log(self.scales.to_numpy())


class PlanBSmooth(Assessment):
    """NEFSC's PlanBSmooth, which scales the recent catch by the recent trend of the surveys.

    The surveys are averaged, and their mean is smoothed with a loess. With b the least-squares
    slope of the log of the smooth over its last three years,

        multiplier = exp(b)
        advice = multiplier × the mean of the recent catches

    The method has no forecast of its own. So that it can be scored, its last trend is extended,
    whatever the catch, with Student's t errors as large as those it made from earlier years.

    Examples
    --------
    >>> import stockbench as sb
    >>> fit = sb.PlanBSmooth().fit(sb.white_shrimp())
    >>> round(fit.multiplier, 3)
    1.249
    """

    description: ClassVar[str] = (
        "NEFSC's PlanBSmooth: the recent trend of the smoothed mean index, which scales recent "
        "catch and is here carried on as a forecast."
    )

    seasonal_data = "pooled"

    years: Annotated[int, Field(ge=FEWEST_NEIGHBOURS)] = Field(
        33, description="The number of most recent years that are smoothed."
    )
    span: Positive | None = Field(
        None,
        description="The share of those years in each local fit, like `span` in R's loess. None "
        "means 9.9 divided by the number of years used. A fit has at least 7 observations.",
    )
    standardize: bool = Field(
        False,
        description="Whether to divide each survey by its mean before the surveys are averaged. "
        "This is needed if their units differ.",
    )
    partial_years: bool = Field(
        False,
        description="Whether a year that lacks a survey is kept, as the mean of the other surveys. "
        "With False it is left out.",
    )

    @property
    def zero_treatment(self) -> str:
        return "averages and smooths a zero as it is"

    def check(self, stock: Stock) -> None:
        self._choose_trend(stock)

    def fit(self, stock: Stock, seed: int | None = None) -> "PlanBSmoothFit":
        """Smooth the mean index, and find the catch multiplier.

        Parameters
        ----------
        stock : Stock
            Annual data with at least 7 years of index. Strata are summed, and no catch is needed.
        seed : int, optional
            The seed of the forecasts. The multiplier does not depend on it.

        Returns
        -------
        PlanBSmoothFit
            The fit, with its `multiplier` and `catch_advice`.

        Raises
        ------
        InputError
            If the index is too short, or its smooth is missing or not positive in two of the last
            three years.
        """
        return PlanBSmoothFit(self, stock, self._choose_trend(stock), seed)

    def mean_index(self, index: pd.DataFrame) -> pd.Series:
        """Average the surveys, as `standardize` and `partial_years` say.

        Parameters
        ----------
        index : pandas.DataFrame
            The index, with a row for each year and a column for each survey.

        Returns
        -------
        pandas.Series
            The mean by year. It is NaN in a year that is left out.
        """
        scaled = index / index.mean() if self.standardize else index
        return scaled.mean(axis=1, skipna=self.partial_years)

    def rule(self, index: pd.DataFrame) -> Trend:
        """Apply the method to an index, without making a fit.

        Parameters
        ----------
        index : pandas.DataFrame
            By year and survey. Every survey is averaged.

        Returns
        -------
        Trend
            The smoothed index, and the multiplier on catch.
        """
        return _fit_trend(self, index, list(index))

    def _choose_trend(self, stock: Stock) -> Trend:
        """Return the trend of as many surveys as can give both a multiplier and a forecast.

        Surveys leave the mean one at a time: first those that have ended, and then the shortest.
        If no choice can forecast, the first one that gives a multiplier is used.
        """
        require_stock(stock)
        require_annual(stock, NAME)
        index = stock.total().index
        require_observations(index[[index.count().idxmax()]], 1, NAME)
        surveys = sorted(
            index, key=lambda name: (name not in stock.ended_surveys, index[name].count())
        )
        trends: list[Trend] = []
        for dropped in range(len(surveys)):
            try:
                trend = _fit_trend(self, index, surveys[dropped:])
            except InputError:
                if dropped == len(surveys) - 1 and not trends:
                    raise
                continue
            trends.append(trend)
            if len(surveys) == 1 or _can_forecast(_past_errors(self, index, trend.averaged)).any():
                return trend
        return trends[0]


class PlanBSmoothFit(Fit):
    """A fitted `PlanBSmooth`. It gives a catch multiplier, with no interval, and catch advice."""

    model: PlanBSmooth

    def __init__(self, model: PlanBSmooth, stock: Stock, trend: Trend, seed: int | None) -> None:
        super().__init__(model, stock.total(), seed)
        self._trend = trend
        self._errors = _past_errors(model, self.stock.index, trend.averaged)
        self.notes += [
            *notes_on_summing(stock),
            f"The catch multiplier is {self.multiplier:.3f}. The method gives it no interval.",
            "PlanBSmooth itself makes no forecast. Here its last trend is carried on, whatever "
            "the catch, with the errors that doing so would have made in earlier years.",
        ]
        self._fill_missing_errors()
        self._note_what_is_left_out()
        means = self.stock.index[trend.averaged].mean()
        if not model.standardize and means.max() > LARGEST_MEAN_RATIO * means.min():
            self.caution(
                f"The mean of {means.idxmax()} is over {LARGEST_MEAN_RATIO} times that of "
                f"{means.idxmin()}, so it dominates their average. If their units differ, set "
                "standardize=True."
            )
        if len(trend.recent) < SLOPE_YEARS:
            self.caution("The multiplier rests on two years: a third is missing or not positive.")

    @property
    def multiplier(self) -> float:
        """The catch multiplier: e to the slope of the log smooth over its last three years."""
        return self._trend.multiplier

    def catch_advice(self, years: int = 3) -> float:
        """Return the multiplier times the recent mean catch.

        Parameters
        ----------
        years : int
            The number of years in the mean. They end with the last recorded catch.

        Returns
        -------
        float
            The advised catch, in the unit of the stock's catch.

        Raises
        ------
        InputError
            If any of those years has no catch.
        """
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
        smooth = self._trend.smooth.where(self._trend.smooth > 0).reindex(self.stock.times)
        return index_table(self.stock, np.outer(smooth, self._trend.scales), np.nan, np.nan)

    def tables(self) -> dict[str, pd.DataFrame]:
        mean = self.model.mean_index(self.stock.index[self._trend.averaged])
        columns = {"mean": mean, "smooth": self._trend.smooth}
        return {"The mean index and its smooth, last ten years": pd.DataFrame(columns).tail(10)}

    def why_missing(self, topic: str) -> str:
        if topic == "intervals":
            return "the method has no measure of uncertainty"
        return super().why_missing(topic)

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        # The draws are Student's t about the trend, scaled by the past errors at each horizon.
        if not _can_forecast(self._errors).any():
            raise InputError(
                f"The series {listed(self.stock.series.index)} is too short for {NAME} to "
                f"forecast: it needs {FEWEST_ERRORS} earlier forecasts to learn its errors from."
            )
        years = self.stock.next_times(future.steps).to_numpy(dtype=float)
        horizons = (years - self.stock.index[self._trend.averaged].last_valid_index()).astype(int)
        errors = np.ma.masked_invalid(self._errors)
        counts = errors.count(axis=1)
        rmse = np.maximum.accumulate(np.sqrt((errors**2).mean(axis=1).filled(0)))
        # Beyond the last horizon with enough errors, the sd grows in proportion, as a trend's does.
        longest_measured = np.cumprod(counts >= FEWEST_ERRORS, axis=0).sum(axis=0)
        measured = np.minimum(horizons[:, None], longest_measured)
        surveys = np.arange(len(longest_measured))
        sd = rmse[measured - 1, surveys] * horizons[:, None] / measured
        noise = rng.standard_t(counts[0], (future.draws, 1, len(surveys)))
        return np.exp(self._trend.log_forecast(years) + sd * noise)

    def draw_history(self, steps: int, rng: np.random.Generator) -> History:
        # The truth is the smooth and then its last trend. The errors are as large as the residuals.
        smooth = self.fitted()["estimate"].unstack("series")[self.stock.series.index]
        years = self.stock.next_times(steps).to_numpy(dtype=float)
        past = smooth.fillna(self.stock.index).ffill().bfill().to_numpy()
        sd = np.sqrt((self.residuals() ** 2).mean().fillna(0.0).to_numpy())
        expected = np.vstack([past, np.exp(self._trend.log_forecast(years))])
        return History(expected * rng.lognormal(0, sd, expected.shape), expected)

    def _fill_missing_errors(self) -> None:
        """Give a survey with too few past errors those of the survey that was forecast worst."""
        has_enough, names = _can_forecast(self._errors), self.stock.series.index
        if has_enough.any() and not has_enough.all():
            mean_squares = np.nanmean(self._errors[0][:, has_enough] ** 2, axis=0)
            worst = np.flatnonzero(has_enough)[mean_squares.argmax()]
            self._errors[..., ~has_enough] = self._errors[..., [worst]]
            self.notes.append(
                f"{listed(names[~has_enough])} has too few earlier forecasts to learn its errors "
                f"from, and takes those of {names[worst]}."
            )

    def _note_what_is_left_out(self) -> None:
        """Note the surveys that are not in the mean, and the years that lack one that is."""
        averaged = self._trend.averaged
        left_out = [name for name in self.stock.index if name not in averaged]
        if left_out:
            self.notes.append(
                f"The mean leaves out {listed(left_out)}, with which it would have too few recent "
                "years. Set partial_years=True to average whichever surveys each year has."
            )
        index = self.stock.index[averaged]
        is_partial = index.notna().any(axis=1) & index.isna().any(axis=1)
        years = index.index[is_partial & (index.index >= self._trend.smooth.index[0])]
        if len(years):
            treatment = "are the mean of the rest" if self.model.partial_years else "are left out"
            self.notes.append(f"Years that lack a survey ({listed(years)}) {treatment}.")


def _fit_trend(model: PlanBSmooth, index: pd.DataFrame, surveys: list[str]) -> Trend:
    """Smooth the mean of these surveys, up to the last year in which any of them was run."""
    averaged = [name for name in index if name in surveys]
    last = index[averaged].last_valid_index() or index.index[-1]
    mean = model.mean_index(index[averaged]).loc[last - model.years + 1 : last].dropna()
    if len(mean) < FEWEST_NEIGHBOURS:
        raise InputError(
            f"The series is too short for {NAME}: the mean index has {len(mean)} years and "
            f"needs at least {FEWEST_NEIGHBOURS}."
        )
    years = mean.index.to_numpy(dtype=float)
    span = model.span or WINDOW_YEARS / (np.ptp(years) + 1)
    smooth = pd.Series(loess(years, mean.to_numpy(), years, span), mean.index)
    positive = smooth[smooth > 0]
    recent = positive.loc[last - SLOPE_YEARS + 1 :]
    if len(recent) < 2:
        raise InputError(
            f"{NAME} has no multiplier: the smoothed index is missing or not positive in two "
            f"of the three years to {last}."
        )
    log_ratios = np.log(index.where(index > 0).div(positive, axis=0))
    scales = log_ratios.apply(lambda column: np.exp(column.dropna().tail(SCALING_YEARS).mean()))
    # A survey that shares no year with the smooth is forecast from its own last value.
    latest = index.where(index > 0).ffill().iloc[-1].fillna(positive.min())
    return Trend(smooth, recent, scales.fillna(latest / recent.iloc[-1]), averaged)


def _past_errors(model: PlanBSmooth, index: pd.DataFrame, averaged: list[str]) -> Floats:
    """Forecast from each earlier year, and return the log errors as (horizon, origin, survey)."""
    observed_years = index[averaged].dropna(how="all").index
    origins = observed_years[observed_years > observed_years[-1] - model.years][:-1]
    logs = np.log(index.where(index > 0))
    errors = np.full((LONGEST_HORIZON, len(origins), index.shape[1]), np.nan)
    for number, origin in enumerate(origins):
        past = index.loc[:origin].dropna(axis=1, how="all")
        try:
            trend = _fit_trend(model, past, averaged)
        except InputError:
            continue  # The method would have given no advice in that year.
        years = origin + np.arange(1, LONGEST_HORIZON + 1)
        forecast = pd.DataFrame(trend.log_forecast(years), years, past.columns)
        errors[:, number] = (logs.reindex(years) - forecast)[index.columns]
    return errors


def _can_forecast(errors: Floats) -> Mask:
    """Return, by survey, whether it has enough past errors to scale a forecast."""
    return np.isfinite(errors[0]).sum(axis=0) >= FEWEST_ERRORS
