"""Refitting a model on the past alone."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.diagnostics.common_target import as_given_to, summed
from stockbench.diagnostics.origins import choose_origins as choose_origins
from stockbench.diagnostics.origins import forecast_pairs as forecast_pairs
from stockbench.diagnostics.origins import left_out
from stockbench.errors import InputError
from stockbench.models.aggregation import AS_IT_IS, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.curves import Peak
from stockbench.models.fit import Fit
from stockbench.models.future import Catch, divisions_of_catch


@dataclass(frozen=True)
class Peel:
    """What is kept of a fit to the data until `origin`: enough for hindcast and retrospective."""

    origin: float
    log_forecast: dict[str, Floats]
    """By survey, draws of the log of its summed index: (draw, step)."""
    status: pd.DataFrame
    msy: float
    estimated_index: pd.DataFrame
    held_forecast: dict[str, Floats] = field(default_factory=dict)
    """As `log_forecast`, but with the last catch that the fit was given held."""
    next_status: pd.DataFrame = field(default_factory=pd.DataFrame)
    next_index: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The median forecasts of `status` and `estimated_index` for the model's next time."""
    faults: list[str] = field(default_factory=list)
    """How the fit fell short of converging."""
    peak: Peak | None = None
    near_miss: bool = False
    """Whether its `faults` are all small."""
    catch_lag: int = 0
    """How many of its last times had no catch, and so have no harvest rate."""


def catch_after(stock: Stock, origin: float, steps: int) -> Catch | None:
    """The recorded catch, by stratum where there is one. A missing value holds the last."""
    if not stock.has_catch:
        return None
    at = stock.times.get_loc(origin)
    catch = stock.catch_by_stratum.ffill().iloc[at + 1 : at + 1 + steps]
    if catch.isna().any(axis=None):
        return None
    return catch if catch.shape[1] > 1 else catch.iloc[:, 0]


def data_until(stock: Stock, origin: float) -> Stock:
    year, season = divmod(int(stock.calendar.steps(origin)), stock.calendar.per_year)
    # A bare year would mean its last season, and let the later ones through.
    return stock.until(year, stock.calendar.seasons[season] if stock.calendar.seasons else None)


def known_at(stock: Stock, origin: float, annual: bool) -> Stock:
    """With `annual`, the origin is a year, and all its seasons are known."""
    return stock.until(origin) if annual else data_until(stock, origin)


def peeled(stock: Stock, origin: float, annual: bool) -> Stock:
    """What every model is fitted to at this origin.

    It has no survey that is still too short, and lacks its last catches as the stock does now.
    """
    past = known_at(stock, origin, annual)
    if len(past.surveys) > 1:
        short = left_out(stock.whole_years() if annual else stock, [origin])
        past = past.before_surveys(name for name in short if name in past.surveys)
    # A year that is under way is not scored, so a lag within it is not copied.
    lag = stock.catch_lag - stock.seasons_past if annual else stock.catch_lag
    return past.without_last_catch(max(lag, 0))


@dataclass(frozen=True)
class Refit:
    """A fit to the past alone, and what its forecast is told."""

    fit: Fit
    steps: int
    catch: Catch | None
    next_catch: Catch | None
    per_year: int
    """How many of the fit's time steps make one that is scored."""
    provisional_catch: Catch | None = None
    """The recorded catch of the fit's last times, where the fit was not given it."""

    @property
    def told(self) -> dict[str, Any]:
        """For a forecast's keywords: none without a lag, which a model's own method may lack."""
        given = self.provisional_catch
        return {} if given is None else {"provisional_catch": given}

    def log_totals(self, draws: xr.DataArray) -> dict[str, Floats]:
        """Of one of its forecasts, by survey, the log of the summed index: (draw, step)."""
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
    aggregation: Aggregation = AS_IT_IS,
) -> Refit:
    """Of what follows the origin, only the catch is passed on, and only to the forecast.

    If `annual`, the origin and horizon are in years, and so are the forecasts of seasonal data.
    """
    past = peeled(stock, origin, annual)
    fit = model.fit(as_given_to(model, past, annual, aggregation), seed=seed)
    stock, past = aggregation.apply(stock), aggregation.apply(past)
    if annual and fit.stock.calendar.per_year == 1:
        stock, past = stock.whole_years(), past.whole_years()
    _require_the_common_index(fit, past)
    per_year = stock.calendar.per_year if annual else 1
    steps = min(horizon * per_year, len(stock.times) - len(past.times))
    ahead, first = (_for(fit, catch_after(stock, past.times[-1], count)) for count in (steps, 1))
    lag = fit.stock.catch_lag
    late = _for(fit, catch_after(stock, past.times[-1 - lag], lag)) if lag else None
    return Refit(fit, steps, ahead, first, per_year, late)


def _for(fit: Fit, catch: Catch | None) -> Catch | None:
    """The total, for a fit that does not know the strata of the catch."""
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
    aggregation: Aggregation = AS_IT_IS,
) -> Peel:
    """What is kept of `refit`."""
    made = refit(model, stock, origin, horizon, seed, annual, aggregation)
    fit = made.fit
    known = fit.forecast(made.steps, made.catch, **made.told)
    held = known if made.catch is None else fit.forecast(made.steps)
    ahead, first = fit.forecast_status(1, made.next_catch, **made.told), fit.stock.next_times(1)
    medians = pd.Series(np.median(known.data[:, 0], axis=0), known["survey"].to_numpy())
    by_survey = medians.groupby(level=0).sum().rename_axis("survey").to_frame(first[0]).T
    by_survey.index = first
    return Peel(
        origin,
        made.log_totals(known),
        fit.status(),
        float(fit.reference_points().loc["MSY", "estimate"]),
        estimated_index(fit),
        held_forecast=made.log_totals(held),
        next_status=pd.DataFrame({name: np.median(ahead[name]) for name in ahead}, first),
        next_index=by_survey,
        faults=fit.convergence_faults(),
        peak=fit.yield_peak(),
        near_miss=fit.near_miss(),
        catch_lag=fit.stock.catch_lag,
    )


def estimated_index(fit: Fit) -> pd.DataFrame:
    """The fitted index summed over strata, by time and survey."""
    wide = fit.fitted()["estimate"].unstack("series")
    series = fit.stock.series
    values, of_series = wide[series.index].to_numpy(), series["survey"].to_numpy()
    sums = {name: values[:, of_series == name].sum(axis=1) for name in sorted(set(of_series))}
    return pd.DataFrame(sums, wide.index)


def _require_the_common_index(fit: Fit, past: Stock) -> None:
    wanted, own = past.total().index, fit.stock.total().index
    alike = own.index.equals(wanted.index) and set(own) == set(wanted)
    if not alike or ((own / wanted).median() - 1).abs().max() > 0.01:
        raise InputError(
            "The model works on other times, surveys or strata than the stock's, so its "
            "forecasts cannot be scored beside the others. Give every model that smaller stock, "
            "or annual=True if it works on years."
        )
