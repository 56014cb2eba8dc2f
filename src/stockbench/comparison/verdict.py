"""Whether the platforms forecast better than the random walk, and how sure that is."""

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.diagnostics.checklist import ALPHA, is_naive
from stockbench.errors import listed

FEWEST_ORIGINS = 5


def against_random_walk(one_step: pd.DataFrame) -> pd.DataFrame:
    """Paired t intervals over origins, widened by Bonferroni for the number of platforms."""
    platforms = {
        name: matched
        for name, matched in one_step.groupby("model", sort=False)
        if not is_naive(matched)
    }
    rows = {}
    for name, matched in platforms.items():
        errors = np.log(matched[["forecast", "naive"]].div(matched["observed"], axis=0)).abs()
        # Surveys of one year share their errors, so an origin counts once.
        losses = (errors["forecast"] - errors["naive"]).groupby(matched["origin"]).sum()
        losses *= len(losses) / len(matched)
        margin = np.nan
        if len(losses) >= FEWEST_ORIGINS:
            margin = stats.t.isf(ALPHA / 2 / len(platforms), len(losses) - 1) * losses.sem()
        rows[name] = [losses.mean(), losses.mean() - margin, losses.mean() + margin]
    names = ["difference", "lower", "upper"]
    return pd.DataFrame.from_dict(rows, "index", float, names).rename_axis("model")


def in_words(scores: pd.DataFrame, differences: pd.DataFrame) -> str:
    mase = scores["mase"].reindex(differences.index).dropna()
    if mase.empty:
        return "No platform was scored, so none can be set against the random walk."
    best, n = mase.idxmin(), int(scores["n"].max())
    lowest = f"The lowest MASE over {n} one-step hindcasts is {mase[best]:.2f}, for {best}"
    better = differences.index[differences["upper"] < 0]
    worse = differences.index[differences["lower"] > 0]
    if len(better):
        words = f"The random walk is beaten by {listed(better)}, by more than chance. {lowest}."
    elif mase[best] >= 1:
        words = f"No platform beats the random walk. {lowest}; the random walk's is 1."
    else:
        words = (
            f"No platform is shown to beat the random walk. {lowest}, against the random walk's "
            "1, but so few hindcasts cannot tell that difference from chance."
        )
    if len(worse):
        words += f" The random walk does better than {listed(worse)}, by more than chance."
    return words
