"""Setting forecasts against what followed, pair by pair and in sum. Scores are on the log index."""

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
    """The pairs with one model's forecasts: the median, HDIs found on the log scale, and losses."""
    rows = []
    for pair in pairs.itertuples():
        # Sorted once, since the median, the HDIs and the losses each need that.
        draws = np.sort(forecasts[pair.origin][pair.survey][:, pair.horizon - 1])
        seen = np.log(pair.observed)
        ends = np.exp([compat.hdi(draws, level / 100) for level in COVERAGES]).ravel()
        middle, losses = np.median(draws), (log_score(draws, seen), pit(draws, seen).item())
        rows.append((np.exp(middle), crps(draws, seen), *ends, abs(middle - seen), *losses))
    return pairs.join(pd.DataFrame(rows, pairs.index, list(MATCHED), dtype=float))


def score(matched: pd.DataFrame) -> pd.Series:
    """The SCORES of matched forecasts."""
    column = {name: values.to_numpy() for name, values in matched.items()}
    observed, forecast, naive = (np.log(column[name]) for name in ("observed", "forecast", "naive"))
    # As Langan does, percent errors are first averaged over the surveys of one forecast.
    _, group = np.unique([column["origin"], column["horizon"]], axis=1, return_inverse=True)
    percent = 100 * (column["forecast"] / column["observed"] - 1)
    percent = np.bincount(group.ravel(), percent) / np.bincount(group.ravel())
    values = {
        "n": len(matched),
        "mase": mase(observed, forecast, naive),
        "mase_adj": mase(observed, forecast, naive, floor=NAIVE_FLOOR),
        "crps": column["crps"].mean(),
        "log_score": column["log_score"].mean(),
        "bias": np.mean(forecast - observed),
        "mean_percent_error": percent.mean(),
        "median_absolute_percent_error": np.median(np.abs(percent)),
    }
    for level in COVERAGES:
        lower, upper, name = column[f"lower_{level}"], column[f"upper_{level}"], f"coverage_{level}"
        hits = int(np.sum((lower <= column["observed"]) & (column["observed"] <= upper)))
        values[name], values[f"width_{level}"] = hits / len(matched), np.log(upper / lower).mean()
        values[f"{name}_lower"], values[f"{name}_upper"] = _clopper_pearson(hits, len(matched))
    return pd.Series([values[name] for name in SCORES], list(SCORES), dtype=float)


def _clopper_pearson(hits: int, count: int) -> tuple[float, float]:
    """The exact 95% interval of a binomial share."""
    lower = betaincinv(hits, count - hits + 1, 0.025) if hits else 0.0
    return lower, betaincinv(hits + 1, count - hits, 0.975) if hits < count else 1.0


def score_table(matched: pd.DataFrame, rows: pd.MultiIndex) -> pd.DataFrame:
    """Grouped by the columns that name the levels of `rows`. A row with no forecast is NaN."""
    values = np.full((len(rows), len(SCORES)), np.nan)
    for key, group in matched.groupby(list(rows.names)):
        values[rows.get_loc(key)] = score(group)
    table = pd.DataFrame(values, rows, list(SCORES))
    return table.assign(n=table["n"].fillna(0).astype(int))
