"""Each model's scores on each stock, and what a failure counts as."""

from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.diagnostics.hindcast_scores import COVERAGES
from stockbench.diagnostics.stock_skill import DECIMALS, LOWEST_MASE, ScaledErrors

FAILED_AT_BEST = 2.0
"""A failure counts as at least this many times the random walk's error."""
KEYS = ["stock", "model", "horizon"]
COVERAGE = [f"coverage_{level}" for level in reversed(COVERAGES)]
RATIOS = ("mase", "relative_crps", "pooled_mase")
"""The scores that are relative to the random walk's."""
COLUMNS = [
    *("mase", "crps", "coverage_95", "failure", "n", "relative_crps", "pooled_mase", "bias"),
    *("coverage_80", "coverage_50", *(f"counted_{name}" for name in RATIOS)),
]


def stock_scores(hindcasts: pd.DataFrame, runs: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Return `League.stock_scores`. `reference` is the random walk's name."""
    observed, weight = hindcasts["observed"], hindcasts["weight"]
    error = np.log(hindcasts["forecast"] / observed)
    naive_error = np.log(hindcasts["naive"] / observed).abs()
    terms = {
        "error": error.abs(),
        "naive": naive_error,
        "scaled_error": error.abs() * weight,
        "scaled_naive": naive_error * weight,
        "scaled_crps": hindcasts["crps"] * weight,
        "crps": hindcasts["crps"],
        "bias": error,
    }
    for level in COVERAGES:
        interval = hindcasts[f"lower_{level}"], hindcasts[f"upper_{level}"]
        terms[f"coverage_{level}"] = observed.between(*interval)
    grouped = pd.DataFrame(terms).groupby([hindcasts[key] for key in KEYS])
    # Every model has a row wherever any has a forecast, so that none can be absent unnoticed.
    horizons = hindcasts[["stock", "horizon"]].drop_duplicates().sort_values("horizon")
    rows = runs.reset_index().merge(horizons, how="left", on="stock").fillna({"horizon": 1})
    rows = rows.astype({"horizon": int}).set_index(KEYS)
    means = grouped.mean().reindex(rows.index)
    defined = means["scaled_naive"] > 0
    walk_crps = means["scaled_crps"].where(means.index.isin([reference], "model"))
    walk_crps = walk_crps.groupby(level=["stock", "horizon"]).transform("max")
    table = means[["crps", "bias", *COVERAGE]].assign(
        mase=(means["scaled_error"] / means["scaled_naive"]).where(defined),
        pooled_mase=(means["error"] / means["naive"]).where(defined),
        relative_crps=(means["scaled_crps"] / walk_crps).where(defined),
        failure=rows["failure"],
        n=grouped.size().reindex(rows.index, fill_value=0),
    )
    for name in RATIOS:
        table[name] = table[name].round(DECIMALS)
        table[f"counted_{name}"] = counted(table[name], table["failure"] != "")
    return in_this_order(table[COLUMNS])


def in_this_order(table: pd.DataFrame) -> pd.DataFrame:
    """Make the rows' order that of their labels, so that pandas looks them up without a warning."""
    levels = [table.index.get_level_values(name).factorize() for name in table.index.names]
    codes, labels = zip(*levels, strict=True)
    ordered = table.set_axis(pd.MultiIndex(labels, codes, names=table.index.names))
    return ordered.iloc[np.lexsort(codes[::-1])]


def counted(ratio: pd.Series, failed: pd.Series) -> pd.Series:
    """Return the scores that enter the league, by stock, model and horizon.

    A failure counts as the worst score that any model has on that stock, or that this model has on
    any stock, and as no less than FAILED_AT_BEST. Fits tend to fail where forecasts are hard, so
    anything milder could reward it. A model that was never scored has no score, and nor has a stock
    on which no model was.
    """
    ratio = ratio.clip(lower=LOWEST_MASE)
    worst_on_stock = ratio.groupby(level=["stock", "horizon"]).transform("max")
    worst_of_model = ratio.groupby(level=["model", "horizon"]).transform("max")
    return ratio.mask(
        failed, np.maximum(np.maximum(worst_on_stock, worst_of_model), FAILED_AT_BEST)
    )


def means_over_stocks(scores: pd.DataFrame) -> pd.DataFrame:
    """Average `stock_scores` over stocks, each counting once, by model and horizon."""
    failed = scores["failure"] != ""
    ratios = {name: scores[f"counted_{name}"] for name in RATIOS}

    def grouped(values: pd.DataFrame | pd.Series) -> Any:
        return values.groupby(level=["model", "horizon"], sort=False)

    # A forecast that was never made did not hold the observation.
    coverage = grouped(scores[COVERAGE].fillna(0.0))
    table = np.exp(grouped(np.log(pd.DataFrame(ratios))).mean()).join(coverage.mean())
    return table.assign(
        stocks=grouped(scores["counted_mase"]).count(),
        failures=grouped(failed).sum(),
        coverage_95_se=coverage.sem()["coverage_95"],
        bias=grouped(scores["bias"]).mean(),
    )


def log_mase_by_stock(scores: pd.DataFrame, horizon: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the counted log MASE by stock and model, where there is one, and which failed."""
    scores = scores.xs(horizon, level="horizon")
    logs = np.log(scores["counted_mase"]).unstack("model").dropna(how="all")
    logs = logs.dropna(axis=1, how="all")
    return logs, (scores["failure"] != "").unstack("model").loc[logs.index, logs.columns]


def noise_of_hindcasts(stocks: list[ScaledErrors], models: pd.Index) -> Floats:
    """Return the covariance that few hindcasts alone give to a stock's log MASEs, on average."""
    total = np.zeros((len(models), len(models)))
    for errors in stocks:
        scatter = pd.DataFrame(errors.scatter, errors.models.columns, errors.models.columns)
        total += scatter.reindex(index=models, columns=models, fill_value=0.0).to_numpy()
    origins = np.array([len(errors.naive) for errors in stocks])
    return total / max((origins - 1).sum(), 1) * np.mean(1 / origins)
