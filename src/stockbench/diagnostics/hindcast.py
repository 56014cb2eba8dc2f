"""Refitting a model on the past alone, and pairing its forecasts with what followed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.diagnostics.scores import crps, mase
from stockbench.errors import InputError, listed
from stockbench.models import compat
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit
from stockbench.models.future import Catch

COVERAGES = (50, 80, 95)
SCORES = ("n", "mase", "crps", "bias", *(f"coverage_{level}" for level in COVERAGES), "width_95")


@dataclass(frozen=True)
class Peel:
    """What is kept of a fit to the data until `origin`: enough for hindcast and retrospective."""

    origin: float
    log_forecast: dict[str, Floats]
    """By survey, draws of the log of its summed index: (draw, step)."""
    status: pd.DataFrame
    msy: float
    estimated_index: pd.DataFrame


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


def peel(model: Assessment, stock: Stock, origin: float, horizon: int, seed: int) -> Peel:
    """Of what follows the origin, only the catch is passed on, and only to the forecast."""
    past = data_until(stock, origin)
    steps = min(horizon, len(stock.times) - len(past.times))
    fit = model.fit(past, seed=seed)
    _require_the_common_index(fit, past)
    draws = fit.forecast(steps, catch=catch_after(stock, origin, steps))
    summed = draws.groupby("survey").sum().transpose("survey", "draw", "time")
    return Peel(
        origin,
        {survey: np.log(summed.sel(survey=survey).data) for survey in past.surveys},
        fit.status(),
        float(fit.reference_points().loc["MSY", "estimate"]),
        estimated_index(fit),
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
            "forecasts cannot be scored beside the others. Give every model that smaller stock."
        )


def match(pairs: pd.DataFrame, peels: Sequence[Peel]) -> pd.DataFrame:
    """The pairs with one model's forecasts: the median, and HDIs found on the log scale."""
    forecasts = {peel.origin: peel.log_forecast for peel in peels}
    rows = []
    for pair in pairs.itertuples():
        draws = forecasts[pair.origin][pair.survey][:, pair.horizon - 1]
        row = {"forecast": np.exp(np.median(draws)), "crps": crps(draws, np.log(pair.observed))}
        for level in COVERAGES:
            row[f"lower_{level}"], row[f"upper_{level}"] = np.exp(compat.hdi(draws, level / 100))
        rows.append(row)
    return pairs.join(pd.DataFrame(rows, pairs.index))


def score(matched: pd.DataFrame) -> pd.Series:
    """The SCORES of matched forecasts, all on the log index."""
    observed, forecast, naive = np.log(matched[["observed", "forecast", "naive"]].to_numpy().T)
    values = {
        "n": len(matched),
        "mase": mase(observed, forecast, naive),
        "crps": matched["crps"].mean(),
        "bias": np.mean(forecast - observed),
    }
    for level in COVERAGES:
        inside = matched["observed"].between(matched[f"lower_{level}"], matched[f"upper_{level}"])
        values[f"coverage_{level}"] = inside.mean()
    values["width_95"] = np.log(matched["upper_95"] / matched["lower_95"]).mean()
    return pd.Series(values)
