"""Setting forecasts against what followed, pair by pair and in sum. Scores are on the log index."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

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
        draws, seen = (
            forecasts[pair.origin][pair.survey][:, pair.horizon - 1],
            np.log(pair.observed),
        )
        ends = np.exp([compat.hdi(draws, level / 100) for level in COVERAGES]).ravel()
        middle, losses = np.median(draws), (log_score(draws, seen), pit(draws, seen).item())
        rows.append((np.exp(middle), crps(draws, seen), *ends, abs(middle - seen), *losses))
    return pairs.join(pd.DataFrame(rows, pairs.index, list(MATCHED), dtype=float))


def score(matched: pd.DataFrame) -> pd.Series:
    """The SCORES of matched forecasts."""
    observed, forecast, naive = np.log(matched[["observed", "forecast", "naive"]].to_numpy().T)
    # As Langan does, percent errors are first averaged over the surveys of one forecast.
    percent = 100 * (matched["forecast"] / matched["observed"] - 1)
    percent = percent.groupby([matched["origin"], matched["horizon"]]).mean()
    values = {
        "n": len(matched),
        "mase": mase(observed, forecast, naive),
        "mase_adj": mase(observed, forecast, naive, floor=NAIVE_FLOOR),
        "crps": matched["crps"].mean(),
        "log_score": matched["log_score"].mean(),
        "bias": np.mean(forecast - observed),
        "mean_percent_error": percent.mean(),
        "median_absolute_percent_error": percent.abs().median(),
    }
    for level in COVERAGES:
        lower, upper = matched[f"lower_{level}"], matched[f"upper_{level}"]
        hits, name = int(matched["observed"].between(lower, upper).sum()), f"coverage_{level}"
        values[name], values[f"width_{level}"] = hits / len(matched), np.log(upper / lower).mean()
        interval = stats.binomtest(hits, len(matched)).proportion_ci()
        values[f"{name}_lower"], values[f"{name}_upper"] = interval
    return pd.Series(values)[list(SCORES)]


def score_table(matched: pd.DataFrame, rows: pd.MultiIndex) -> pd.DataFrame:
    """Grouped by the columns that name the levels of `rows`. A row with no forecast is NaN."""
    table = pd.DataFrame(np.nan, rows, list(SCORES))
    for key, own in matched.groupby(list(rows.names)):
        table.loc[key, :] = score(own)
    return table.assign(n=table["n"].fillna(0).astype(int))
