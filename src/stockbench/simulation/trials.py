"""One model on one replicate: what it said, beside the truth."""

from typing import Any

import numpy as np
import pandas as pd

from stockbench.diagnostics import hindcast
from stockbench.diagnostics.scores import crps
from stockbench.engine.store import Record
from stockbench.models import compat
from stockbench.models.fit import Fit
from stockbench.operating import Replicate
from stockbench.study.model_runs import ModelRun

DRAWS = 2000


def last_fitted_year(replicate: Replicate, horizon: int) -> int:
    return int(replicate.stock.times[-1]) - horizon


def trial(model_run: ModelRun, replicate: Replicate, horizon: int, seed: int) -> Record:
    """The truth is used only once the model has answered."""
    stock, origin = replicate.stock, last_fitted_year(replicate, horizon)
    annual = stock.calendar.per_year > 1
    made = hindcast.refit(
        model_run.model, stock, origin, horizon, seed, annual, model_run.aggregation
    )
    fit, scored = made.fit, stock.whole_years()
    logs = made.log_totals(fit.forecast(made.steps, made.catch, draws=DRAWS, **made.told))
    forecasts = []
    for pair in hindcast.forecast_pairs(scored, [origin], horizon).itertuples():
        draws = logs[pair.survey][:, pair.horizon - 1]
        lower, upper = np.exp(compat.hdi(draws, 0.95))
        forecasts.append(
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
    estimates = _estimates(fit)
    usable, peak = np.isfinite(estimates["MSY"][0]), fit.yield_peak()
    return Record(
        {
            "estimates": estimates,
            "peak": peak.MSY if peak else np.nan,
            "why_no_msy": "" if usable else fit.why_missing("reference_points"),
            "faults": fit.convergence_faults(),
            "near_miss": fit.near_miss(),
            "forecasts": forecasts,
            "rmse_ratio": _rmse_ratio(fit, scored.total().index, replicate.expected),
        }
    )


def _estimates(fit: Fit) -> dict[str, Any]:
    """By quantity: the estimate, and the ends of its 95% interval."""
    last = fit.status().iloc[-1]
    return {"MSY": fit.reference_points().loc["MSY"].tolist()} | {
        name: last[[name, f"{name}_lower", f"{name}_upper"]].tolist()
        for name in ("B_Bmsy", "U_Umsy")
    }


def _rmse_ratio(fit: Fit, observed: pd.DataFrame, expected: pd.DataFrame) -> float:
    """The median over surveys, in the fitted years that the model estimates."""
    estimated = hindcast.estimated_index(fit)
    years = np.floor(estimated.index.to_numpy() + 1e-6).astype(int)
    per_year = fit.stock.calendar.per_year
    yearly = estimated.groupby(years).sum(min_count=per_year) / per_year
    ratios = rmse_ratios(yearly, observed, expected)
    return float(ratios.median()) if len(ratios) else np.nan


def rmse_ratios(estimated: pd.DataFrame, observed: pd.DataFrame, truth: pd.DataFrame) -> pd.Series:
    """Langan's: the model's RMS log error over the survey's, for each column that has both.

    Below 1, the model is nearer the truth than the data are.
    """
    model, survey = (np.log(own.where(own > 0) / truth) ** 2 for own in (estimated, observed))
    both = model.notna() & survey.notna()
    model, survey = model[both].mean(), survey[both].mean()
    return np.sqrt(model / survey.where(survey > 1e-20)).dropna()
