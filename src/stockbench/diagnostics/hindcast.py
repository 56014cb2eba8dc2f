"""Refitting a model on the past alone, and the pairs of origin and target that score it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.diagnostics.common_target import as_given_to, summed
from stockbench.errors import InputError, listed
from stockbench.models.aggregation import AS_IT_IS, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.curves import Peak
from stockbench.models.fit import Fit
from stockbench.models.future import Catch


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
    """As `log_forecast`, but with the catch held at its last value."""
    next_status: pd.DataFrame = field(default_factory=pd.DataFrame)
    next_index: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The median forecasts of `status` and `estimated_index` for the model's next time."""
    faults: list[str] = field(default_factory=list)
    """How the fit fell short of converging."""
    peak: Peak | None = None


def choose_origins(stock: Stock, peels: int) -> list[float]:
    """The `peels` times before the last summed index, earliest first."""
    observed = np.flatnonzero((stock.total().index > 0).any(axis=1))
    if not len(observed):
        counts = [f"{name!r} {n}" for name, n in stock.index.count().sort_values().items()]
        raise InputError(
            "No time has a positive index summed over every stratum, so nothing can be scored. "
            f"Is a stratum misspelt? Observations: {listed(counts)}."
        )
    most = observed[-1] - observed[0]
    if peels > most:
        raise InputError(
            f"The series is too short for {peels} peels: its summed index spans "
            f"{most + 1} time steps. Use fewer peels, or a longer series."
        )
    return stock.times[observed[-1] - peels : observed[-1]].tolist()


def forecast_pairs(stock: Stock, origins: Sequence[float], horizon: int) -> pd.DataFrame:
    """Every origin and target on which all models are scored, with the naive forecast."""
    total = stock.total().index
    positive = total.where(total > 0)
    rows = []
    for origin in origins:
        at = total.index.get_loc(origin)
        for survey, naive in positive.iloc[: at + 1].ffill().iloc[-1].items():
            ahead = positive[survey].iloc[at + 1 : at + 1 + horizon]
            for step, (time, observed) in enumerate(ahead.items(), start=1):
                rows.append((origin, time, step, survey, observed, naive))
    names = ["origin", "time", "horizon", "survey", "observed", "naive"]
    return pd.DataFrame(rows, columns=names).dropna().reset_index(drop=True)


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


@dataclass(frozen=True)
class Refit:
    """A fit to the past alone, and what its forecast is told."""

    fit: Fit
    steps: int
    catch: Catch | None
    next_catch: Catch | None
    per_year: int
    """How many of the fit's time steps make one that is scored."""

    def log_totals(self, draws: xr.DataArray) -> dict[str, Floats]:
        """Of one of its forecasts, by survey, the log of the summed index: (draw, step)."""
        totals = summed(draws, self.per_year)
        return {name: np.log(totals.sel(survey=name).data) for name in self.fit.stock.surveys}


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
    past = known_at(stock, origin, annual)
    fit = model.fit(as_given_to(model, past, annual, aggregation), seed=seed)
    stock, past = aggregation.apply(stock), aggregation.apply(past)
    if annual and fit.stock.calendar.per_year == 1:
        stock, past = stock.whole_years(), past.whole_years()
    _require_the_common_index(fit, past)
    per_year = stock.calendar.per_year if annual else 1
    steps = min(horizon * per_year, len(stock.times) - len(past.times))
    catches = (catch_after(stock, past.times[-1], count) for count in (steps, 1))
    return Refit(fit, steps, next(catches), next(catches), per_year)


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
    known = fit.forecast(made.steps, made.catch)
    held = known if made.catch is None else fit.forecast(made.steps)
    ahead, first = fit.forecast_status(1, made.next_catch), fit.stock.next_times(1)
    by_survey = known.isel(time=[0]).median("draw").groupby("survey").sum().to_pandas()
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
    )


def estimated_index(fit: Fit) -> pd.DataFrame:
    """The fitted index summed over strata, by time and survey."""
    wide = fit.fitted()["estimate"].unstack("series")
    series = fit.stock.series
    surveys = series.groupby("survey").groups.items()
    return pd.DataFrame({name: wide[own].sum(axis=1, skipna=False) for name, own in surveys})


def _require_the_common_index(fit: Fit, past: Stock) -> None:
    wanted, own = past.total().index, fit.stock.total().index
    alike = own.index.equals(wanted.index) and set(own) == set(wanted)
    if not alike or ((own / wanted).median() - 1).abs().max() > 0.01:
        raise InputError(
            "The model works on other times, surveys or strata than the stock's, so its "
            "forecasts cannot be scored beside the others. Give every model that smaller stock, "
            "or annual=True if it works on years."
        )
