"""A trial is one model fitted to one replicate. Its record holds the answers and the truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.diagnostics import hindcast
from stockbench.diagnostics.scores import crps
from stockbench.engine.store import Record
from stockbench.models import compat
from stockbench.models.fit import Fit
from stockbench.operating import Replicate
from stockbench.study.model_runs import ModelRun

FORECAST_DRAWS = 2000


def last_fitted_year(replicate: Replicate, horizon: int) -> int:
    return int(replicate.stock.times[-1]) - horizon


def run_trial(model_run: ModelRun, replicate: Replicate, horizon: int, seed: int) -> Record:
    """Fit a model to a replicate without its last `horizon` years, and forecast those.

    The truth is used only after the model has answered.
    """
    stock, origin = replicate.stock, last_fitted_year(replicate, horizon)
    score_by_year = stock.calendar.per_year > 1
    refit = hindcast.refit(
        model_run.model, stock, origin, horizon, seed, score_by_year, model_run.aggregation
    )
    fit = refit.fit
    draws = fit.forecast(refit.steps, refit.catch, draws=FORECAST_DRAWS, **refit.forecast_keywords)
    forecasts = _forecast_rows(refit.log_totals(draws), replicate, horizon)
    estimates = _estimates(fit)
    has_msy, peak = np.isfinite(estimates["MSY"][0]), fit.yield_peak()
    observed = stock.whole_years().total().index
    return Record(
        {
            "estimates": estimates,
            "peak": peak.MSY if peak else np.nan,
            "why_no_msy": "" if has_msy else fit.why_missing("reference_points"),
            "faults": fit.convergence_faults(),
            "near_miss": fit.near_miss(),
            "forecasts": forecasts,
            "rmse_ratio": _fitted_rmse_ratio(fit, observed, replicate.expected),
        }
    )


def _forecast_rows(
    log_draws: Mapping[str, Floats], replicate: Replicate, horizon: int
) -> list[dict[str, Any]]:
    """Summarise the forecast of each survey in each year, from draws of its log summed index."""
    origin, rows = last_fitted_year(replicate, horizon), []
    pairs = hindcast.forecast_pairs(replicate.stock.whole_years(), [origin], horizon)
    for pair in pairs.itertuples():
        draws = log_draws[pair.survey][:, pair.horizon - 1]
        lower, upper = np.exp(compat.hdi(draws, 0.95))
        rows.append(
            {
                "survey": pair.survey,
                "horizon": pair.horizon,
                "truth": replicate.expected.loc[pair.time, pair.survey],
                "observed": pair.observed,
                "naive": pair.naive,
                "forecast": np.exp(np.median(draws)),
                "lower": lower,
                "upper": upper,
                "crps": crps(draws, np.log(pair.observed)),
            }
        )
    return rows


def _estimates(fit: Fit) -> dict[str, Any]:
    """Return MSY and the last year's status, each as an estimate and its 95% interval's ends."""
    last_year = fit.status().iloc[-1]
    estimates = {"MSY": fit.reference_points().loc["MSY"].tolist()}
    for name in ("B_Bmsy", "U_Umsy"):
        estimates[name] = last_year[[name, f"{name}_lower", f"{name}_upper"]].tolist()
    return estimates


def _fitted_rmse_ratio(fit: Fit, observed: pd.DataFrame, expected: pd.DataFrame) -> float:
    """Return the median of the surveys' RMSE ratios, over the years that the model estimates."""
    estimated = hindcast.estimated_index(fit)
    years = np.floor(estimated.index.to_numpy() + 1e-6).astype(int)
    per_year = fit.stock.calendar.per_year
    yearly = estimated.groupby(years).sum(min_count=per_year) / per_year
    ratios = rmse_ratios(yearly, observed, expected)
    return float(ratios.median()) if len(ratios) else np.nan


def rmse_ratios(estimated: pd.DataFrame, observed: pd.DataFrame, truth: pd.DataFrame) -> pd.Series:
    """Return Langan's ratio for each column: the model's RMS log error divided by the survey's.

    Below 1, the model is nearer the truth than the data are. A survey with no error has no ratio.
    """
    model_squares = np.log(estimated.where(estimated > 0) / truth) ** 2
    survey_squares = np.log(observed.where(observed > 0) / truth) ** 2
    in_both = model_squares.notna() & survey_squares.notna()
    model_mse, survey_mse = model_squares[in_both].mean(), survey_squares[in_both].mean()
    return np.sqrt(model_mse / survey_mse.where(survey_mse > 1e-20)).dropna()
