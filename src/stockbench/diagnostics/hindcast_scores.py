"""Scores a model's hindcasts on the log index, one at a time and then in summary."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from stockbench.arrays import Floats
from stockbench.diagnostics.scores import NAIVE_FLOOR, crps, log_score, mase, pit
from stockbench.models import compat

Forecasts = Mapping[float, Mapping[str, Floats]]
"""By origin and survey, draws of the log summed index: (draw, step)."""

COVERAGES = (50, 80, 95)
SCORES = (
    *("n", "mase", "crps", "bias"),
    *(f"coverage_{level}" for level in COVERAGES),
    *(f"width_{level}" for level in reversed(COVERAGES)),
    *("mase_adj", "log_score", "mean_percent_error", "median_absolute_percent_error"),
    *(f"coverage_{level}_{end}" for level in COVERAGES for end in ("lower", "upper")),
)
MATCHED = (
    *("forecast", "crps"),
    *(f"{end}_{level}" for level in COVERAGES for end in ("lower", "upper")),
    *("absolute_error", "log_score", "pit"),
)


def match(pairs: pd.DataFrame, forecasts: Forecasts) -> pd.DataFrame:
    """Add one model's forecasts to the rows of `forecast_pairs`, as the columns in MATCHED.

    The forecast is the median. It and the HDIs are found on the log scale, and given in the
    index's unit. The losses stay on the log scale.
    """
    rows = []
    for pair in pairs.itertuples():
        # The median, the HDIs and the losses all sort the draws, which is quick once sorted.
        draws = np.sort(forecasts[pair.origin][pair.survey][:, pair.horizon - 1])
        observed, median = np.log(pair.observed), np.median(draws)
        row = {
            "forecast": np.exp(median),
            "crps": crps(draws, observed),
            "absolute_error": abs(median - observed),
            "log_score": log_score(draws, observed),
            "pit": pit(draws, observed).item(),
        }
        intervals = np.exp([compat.hdi(draws, level / 100) for level in COVERAGES])
        for level, (lower, upper) in zip(COVERAGES, intervals, strict=True):
            row[f"lower_{level}"], row[f"upper_{level}"] = lower, upper
        rows.append([row[name] for name in MATCHED])
    return pairs.join(pd.DataFrame(rows, pairs.index, list(MATCHED), dtype=float))


def score(matched: pd.DataFrame) -> pd.Series:
    """Summarise the rows that `match` gives, as a value for each name in SCORES."""
    columns = {name: values.to_numpy() for name, values in matched.items()}
    observed, forecast, naive = (
        np.log(columns[name]) for name in ("observed", "forecast", "naive")
    )
    # As in Langan (2021), percent errors are first averaged over the surveys of one forecast.
    _, group = np.unique([columns["origin"], columns["horizon"]], axis=1, return_inverse=True)
    percent = 100 * (columns["forecast"] / columns["observed"] - 1)
    percent = np.bincount(group.ravel(), percent) / np.bincount(group.ravel())
    values = {
        "n": len(matched),
        "mase": mase(observed, forecast, naive),
        "mase_adj": mase(observed, forecast, naive, floor=NAIVE_FLOOR),
        "crps": columns["crps"].mean(),
        "log_score": columns["log_score"].mean(),
        "bias": np.mean(forecast - observed),
        "mean_percent_error": percent.mean(),
        "median_absolute_percent_error": np.median(np.abs(percent)),
    }
    for level in COVERAGES:
        lower, upper = columns[f"lower_{level}"], columns[f"upper_{level}"]
        hits = int(np.sum((lower <= columns["observed"]) & (columns["observed"] <= upper)))
        values[f"width_{level}"] = np.log(upper / lower).mean()
        name = f"coverage_{level}"
        values[name] = hits / len(matched)
        values[f"{name}_lower"], values[f"{name}_upper"] = _clopper_pearson(hits, len(matched))
    return pd.Series([values[name] for name in SCORES], list(SCORES), dtype=float)


def _clopper_pearson(hits: int, count: int) -> tuple[float, float]:
    """Return the exact 95% confidence interval of a binomial proportion."""
    lower = betaincinv(hits, count - hits + 1, 0.025) if hits else 0.0
    upper = betaincinv(hits + 1, count - hits, 0.975) if hits < count else 1.0
    return lower, upper


def score_table(matched: pd.DataFrame, rows: pd.MultiIndex) -> pd.DataFrame:
    """Score matched forecasts in groups, with a row for each entry of `rows`.

    The levels of `rows` name the columns to group by. A row with no forecast has n = 0 and NaN
    scores.
    """
    values = np.full((len(rows), len(SCORES)), np.nan)
    for key, group in matched.groupby(list(rows.names)):
        values[rows.get_loc(key)] = score(group)
    table = pd.DataFrame(values, rows, list(SCORES))
    return table.assign(n=table["n"].fillna(0).astype(int))
