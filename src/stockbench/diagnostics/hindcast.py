"""Hindcasts: a model is refitted to the data up to an origin, and forecasts what followed."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.diagnostics.common_target import data_for_model, summed
from stockbench.diagnostics.origins import choose_origins as choose_origins
from stockbench.diagnostics.origins import forecast_pairs as forecast_pairs
from stockbench.diagnostics.origins import left_out
from stockbench.errors import InputError
from stockbench.models.aggregation import NO_AGGREGATION, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.curves import Peak
from stockbench.models.fit import Fit
from stockbench.models.future import Catch, divisions_of_catch


@dataclass(frozen=True)
class Peel:
    """What hindcast scores and retrospective checks need from a fit to the data up to an origin.

    Attributes
    ----------
    origin : float
        The last time that the fit was given.
    log_forecast : dict of str to numpy.ndarray
        By survey, draws of the log of its summed index, of shape (draw, step). The forecast was
        given the catches that were recorded after the origin.
    status : pandas.DataFrame
        The fit's `status()`.
    msy : float
        The fit's estimate of MSY, or NaN.
    estimated_index : pandas.DataFrame
        The fitted index summed over strata, indexed by time, with a column for each survey.
    held_forecast : dict of str to numpy.ndarray
        As `log_forecast`, but assuming that the last catch that the fit was given continues.
    next_status, next_index : pandas.DataFrame
        The median forecasts of `status` and of `estimated_index`, in one row for the model's next
        time step.
    faults : list of str
        Each way in which the fit fell short of converging.
    peak : Peak or None
        The fit's highest long-run yield, even if it is not a usable MSY.
    near_miss : bool
        Whether the fit has `faults`, but only small ones.
    catch_lag : int
        How many of the fit's last times had no catch, and so have no harvest rate.
    """

    origin: float
    log_forecast: dict[str, Floats]
    status: pd.DataFrame
    msy: float
    estimated_index: pd.DataFrame
    held_forecast: dict[str, Floats] = field(default_factory=dict)
    next_status: pd.DataFrame = field(default_factory=pd.DataFrame)
    next_index: pd.DataFrame = field(default_factory=pd.DataFrame)
    faults: list[str] = field(default_factory=list)
    peak: Peak | None = None
    near_miss: bool = False
    catch_lag: int = 0


def catch_after(stock: Stock, origin: float, steps: int) -> Catch | None:
    """Return the catch recorded in the steps after the origin, by stratum if it is divided.

    A missing value is replaced by the one before it. If there is none, the result is None.
    """
    if not stock.has_catch:
        return None
    first = stock.times.get_loc(origin) + 1
    catch = stock.catch_by_stratum.ffill().iloc[first : first + steps]
    if catch.isna().any(axis=None):
        return None
    return catch if catch.shape[1] > 1 else catch.iloc[:, 0]


def data_until(stock: Stock, origin: float) -> Stock:
    """Return the data up to and including the time step `origin`, which may be a season."""
    year, season = divmod(int(stock.calendar.steps(origin)), stock.calendar.per_year)
    # A year without a season would include all its seasons, even those after the origin.
    return stock.until(year, stock.calendar.seasons[season] if stock.calendar.seasons else None)


def known_at(stock: Stock, origin: float, annual: bool) -> Stock:
    """Return the data known at the origin. If `annual`, it is a year with all its seasons."""
    return stock.until(origin) if annual else data_until(stock, origin)


def peeled(stock: Stock, origin: float, annual: bool) -> Stock:
    """Return the data that every model is fitted to at this origin.

    Surveys that are still too short are removed. If the stock's index runs past its catch, as many
    of the last catches are removed, so that the hindcast knows no more than an assessment does.
    """
    past = known_at(stock, origin, annual)
    if len(past.surveys) > 1:
        too_short = left_out(stock.whole_years() if annual else stock, [origin])
        past = past.before_surveys(name for name in too_short if name in past.surveys)
    # A year that is under way is not scored, so catches missing within it do not count as a lag.
    lag = stock.catch_lag - stock.seasons_past if annual else stock.catch_lag
    return past.without_last_catch(max(lag, 0))


@dataclass(frozen=True)
class Refit:
    """A fit to the data up to an origin, with the arguments for its forecast.

    Attributes
    ----------
    fit : Fit
        The fit.
    steps : int
        How many of the fit's time steps to forecast.
    catch, next_catch : pandas.Series, pandas.DataFrame or None
        The recorded catch of all those steps, and of the first alone. None if it is unknown.
    per_year : int
        How many of the fit's time steps make one step that is scored.
    provisional_catch : pandas.Series, pandas.DataFrame or None
        The recorded catch of the fit's last times, if it was withheld from the fit.
    """

    fit: Fit
    steps: int
    catch: Catch | None
    next_catch: Catch | None
    per_year: int
    provisional_catch: Catch | None = None

    @property
    def forecast_keywords(self) -> dict[str, Any]:
        """The keyword arguments that pass the provisional catch to a forecast.

        It is empty if there is no such catch, since an analyst's `forecast` may lack the argument.
        """
        if self.provisional_catch is None:
            return {}
        return {"provisional_catch": self.provisional_catch}

    def log_totals(self, draws: xr.DataArray) -> dict[str, Floats]:
        """Return, by survey, the log of a forecast's summed index, as (draw, step)."""
        totals = summed(draws, self.per_year)
        logs = dict(zip(totals["survey"].data, np.log(totals.data), strict=True))
        return {name: logs[name] for name in self.fit.stock.surveys}


def refit(
    model: Assessment,
    stock: Stock,
    origin: float,
    horizon: int,
    seed: int,
    annual: bool = False,
    aggregation: Aggregation = NO_AGGREGATION,
) -> Refit:
    """Fit the model to the data up to the origin, and prepare the arguments for its forecast.

    The fit sees nothing after the origin, and the forecast sees only the catch. If `annual`, the
    origin and horizon are in years, and forecasts of seasonal data are pooled into years.
    """
    past = peeled(stock, origin, annual)
    fit = model.fit(data_for_model(model, past, annual, aggregation), seed=seed)
    stock, past = aggregation.apply(stock), aggregation.apply(past)
    if annual and fit.stock.calendar.per_year == 1:
        stock, past = stock.whole_years(), past.whole_years()
    _require_the_common_index(fit, past)
    per_year = stock.calendar.per_year if annual else 1
    steps = min(horizon * per_year, len(stock.times) - len(past.times))
    catch = _as_fit_takes_it(fit, catch_after(stock, past.times[-1], steps))
    next_catch = _as_fit_takes_it(fit, catch_after(stock, past.times[-1], 1))
    provisional_catch = None
    if lag := fit.stock.catch_lag:
        provisional_catch = _as_fit_takes_it(fit, catch_after(stock, past.times[-1 - lag], lag))
    return Refit(fit, steps, catch, next_catch, per_year, provisional_catch)


def _as_fit_takes_it(fit: Fit, catch: Catch | None) -> Catch | None:
    """Return the catch as it is, or summed if the fit does not know its strata."""
    if isinstance(catch, pd.DataFrame) and set(catch) not in divisions_of_catch(fit.stock):
        return catch.sum(axis=1)
    return catch


def peel(
    model: Assessment,
    stock: Stock,
    origin: float,
    horizon: int,
    seed: int,
    annual: bool = False,
    aggregation: Aggregation = NO_AGGREGATION,
) -> Peel:
    """Run one hindcast: `refit` the model, forecast, and keep what scores and checks need."""
    refitted = refit(model, stock, origin, horizon, seed, annual, aggregation)
    fit = refitted.fit
    forecast = fit.forecast(refitted.steps, refitted.catch, **refitted.forecast_keywords)
    held_forecast = forecast if refitted.catch is None else fit.forecast(refitted.steps)
    status_draws = fit.forecast_status(1, refitted.next_catch, **refitted.forecast_keywords)

    next_time = fit.stock.next_times(1)
    next_status = {name: np.median(status_draws[name]) for name in status_draws}
    medians = pd.Series(np.median(forecast.data[:, 0], axis=0), forecast["survey"].to_numpy())
    next_index = medians.groupby(level=0).sum().rename_axis("survey").to_frame(next_time[0]).T
    next_index.index = next_time
    return Peel(
        origin=origin,
        log_forecast=refitted.log_totals(forecast),
        status=fit.status(),
        msy=float(fit.reference_points().loc["MSY", "estimate"]),
        estimated_index=estimated_index(fit),
        held_forecast=refitted.log_totals(held_forecast),
        next_status=pd.DataFrame(next_status, next_time),
        next_index=next_index,
        faults=fit.convergence_faults(),
        peak=fit.yield_peak(),
        near_miss=fit.near_miss(),
        catch_lag=fit.stock.catch_lag,
    )


def estimated_index(fit: Fit) -> pd.DataFrame:
    """Return the fitted index summed over strata, by time, with a column for each survey."""
    wide = fit.fitted()["estimate"].unstack("series")
    series = fit.stock.series
    values, survey_of_series = wide[series.index].to_numpy(), series["survey"].to_numpy()
    sums = {
        name: values[:, survey_of_series == name].sum(axis=1)
        for name in sorted(set(survey_of_series))
    }
    return pd.DataFrame(sums, wide.index)


def _require_the_common_index(fit: Fit, past: Stock) -> None:
    """Refuse a fit whose summed index is not the one on which every model is scored."""
    common, of_fit = past.total().index, fit.stock.total().index
    same_labels = of_fit.index.equals(common.index) and set(of_fit) == set(common)
    if not same_labels or ((of_fit / common).median() - 1).abs().max() > 0.01:
        raise InputError(
            "The model works on other times, surveys or strata than the stock's, so its "
            "forecasts cannot be scored beside the others. Give every model that smaller stock, "
            "or annual=True if it works on years."
        )
