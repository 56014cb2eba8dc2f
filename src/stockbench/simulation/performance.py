"""How well one model did in one scenario. docs/simulation.md defines each measure."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.models.history import TRUTHS
from stockbench.simulation.monte_carlo import (
    NOT_MEASURED,
    Measure,
    mean,
    median,
    ratio_of_means,
    share,
)
from stockbench.simulation.trials import rmse_ratios

Measures = Iterator[tuple[str, Measure]]
STATUS_CALLS = {"overfished": ("B_Bmsy", np.less), "overfishing": ("U_Umsy", np.greater)}
"""For each call, the ratio that decides it, and the comparison with 1 that makes it true."""


def answered(trials: pd.DataFrame, with_unconverged: bool) -> pd.Series:
    """Return, for each trial, whether its fit counts as giving an answer."""
    outcomes = ["sound", "near miss"]
    if with_unconverged:
        outcomes.append("unconverged")
    return trials["outcome"].isin(outcomes)


def measures(
    trials: pd.DataFrame, forecasts: pd.DataFrame, horizon: int, with_unconverged: bool
) -> Measures:
    """Yield the name and value of every measure, from the rows of one model in one scenario.

    `trials` must have every replicate, so that those which gave no answer are counted.
    """
    outcome, used = trials["outcome"], answered(trials, with_unconverged)
    # A model that has no yield curve at all is not blamed for giving no MSY.
    estimates_msy = trials[["MSY", "peak"]].notna().any(axis=None)
    yield "failed", share(outcome == "failed")
    yield "unconverged", share(outcome == "unconverged")
    yield "near_miss", share(outcome == "near miss")
    yield "no_msy", share(used & trials["MSY"].isna()) if estimates_msy else NOT_MEASURED
    yield "unusable", share(~used | (trials["MSY"].isna() & estimates_msy))
    yield from _estimate_measures(trials[used])
    yield from _status_measures(trials, used, estimates_msy)
    used_forecasts = forecasts[forecasts["replicate"].isin(trials["replicate"][used])]
    yield from _forecast_measures(used_forecasts, horizon)
    yield "rmse_ratio_fit", median(trials["rmse_ratio"][used])


def _estimate_measures(trials: pd.DataFrame) -> Measures:
    """Yield the bias, error and coverage of MSY, B/Bmsy and U/Umsy."""
    for name in TRUTHS:
        truth, lower, upper = (trials[f"{name}_{part}"] for part in ("true", "lower", "upper"))
        error = trials[name] / truth.where(truth > 0) - 1
        inside = ((lower <= truth) & (truth <= upper)).where(truth.notna() & lower.notna())
        yield f"{name}_bias", median(error)
        yield f"{name}_error", median(error.abs())
        yield f"{name}_coverage", share(inside)
    peak_error = trials["peak"] / trials["MSY_true"] - 1
    yield "peak_bias", median(peak_error)
    yield "peak_mean_bias", mean(peak_error)


def _status_measures(trials: pd.DataFrame, used: pd.Series, estimates_msy: bool) -> Measures:
    """Yield how often the stock was wrongly called overfished or not, and likewise overfishing."""
    both_right, can_be_judged = used, pd.Series(estimates_msy, trials.index)
    for call, (ratio, is_beyond) in STATUS_CALLS.items():
        truth, estimate = trials[f"{ratio}_true"], trials[ratio]
        truly_so = is_beyond(truth, 1)
        wrong = truly_so != is_beyond(estimate, 1)
        called = used & estimate.notna() & truth.notna()
        yield f"truly_{call}", share(truly_so[truth.notna()])
        yield f"wrong_{call}", share(wrong[called])
        yield f"missed_{call}", share(wrong[called & truly_so])
        both_right = both_right & called & ~wrong
        can_be_judged = can_be_judged & truth.notna()
    yield "right_status", share(both_right[can_be_judged])


def _forecast_measures(forecasts: pd.DataFrame, horizon: int) -> Measures:
    """Yield the measures of the forecasts, for each year ahead and for all together.

    A replicate's surveys and years are not independent. So they are averaged first, and each
    replicate counts once.
    """
    scores = pd.DataFrame(
        {
            "error": forecasts["forecast"] / forecasts["truth"] - 1,
            "inside": forecasts["observed"].between(forecasts["lower"], forecasts["upper"]),
            "log_error": np.log(forecasts["forecast"] / forecasts["observed"]).abs(),
            "naive_log_error": np.log(forecasts["naive"] / forecasts["observed"]).abs(),
            "crps": forecasts["crps"],
        }
    )
    for ahead in range(1, horizon + 1):
        one_year = scores[forecasts["horizon"] == ahead].groupby(forecasts["replicate"]).mean()
        yield f"forecast_bias_{ahead}", mean(one_year["error"])
        yield f"forecast_error_{ahead}", median(one_year["error"].abs())
        yield f"forecast_coverage_{ahead}", share(one_year["inside"])
        yield f"mase_{ahead}", ratio_of_means(one_year["log_error"], one_year["naive_log_error"])
    all_years = scores.groupby(forecasts["replicate"]).mean()
    yield "forecast_coverage", share(all_years["inside"])
    yield "crps", mean(all_years["crps"])
    yield "rmse_ratio_forecast", median(_forecast_rmse_ratios(forecasts))


def _forecast_rmse_ratios(forecasts: pd.DataFrame) -> pd.Series:
    """Return each replicate's RMSE ratio, as the median over its surveys."""
    if forecasts.empty:
        return pd.Series(dtype=float)
    wide = forecasts.pivot(index="horizon", columns=["replicate", "survey"])
    ratios = rmse_ratios(
        wide["forecast"].astype(float), wide["observed"].astype(float), wide["truth"].astype(float)
    )
    return ratios.groupby("replicate").median()
