"""Which models did best, as far as the replicates can tell."""

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.errors import listed

QUESTIONS = {
    "MSY": "MSY_error",
    "B/Bmsy": "B_Bmsy_error",
    "U/Umsy": "U_Umsy_error",
    "the next year's index": "forecast_error_1",
}
COVERAGES = {"MSY": "MSY_coverage", "B/Bmsy": "B_Bmsy_coverage", "the index": "forecast_coverage"}
LEAST_ANSWERED, NOMINAL, LEVEL = 0.5, 0.95, 0.05
MARGIN = 0.05
"""Coverage this little below the nominal is not called overconfident."""


def best(performance: pd.DataFrame) -> pd.DataFrame:
    """Only a model that answered in half of the replicates competes.

    The others stay in unless their error exceeds the lowest by more than chance allows, with
    Bonferroni's rule for the pairs. Errors are taken as independent, which is cautious where models
    meet the same replicates.
    """
    rows = {}
    for scenario, table in performance.groupby("scenario", sort=False):
        table = table.droplevel("scenario")
        count = table["n"].max()
        for question, measure in QUESTIONS.items():
            every = table.xs(measure, level="measure")
            rivals = every[every["n"] >= LEAST_ANSWERED * count]
            if not every["n"].any():
                continue
            if rivals.empty:
                rows[scenario, question] = ((), 0, np.nan, np.nan)
                continue
            lowest = rivals.loc[rivals["value"].idxmin()]
            pairs = max(len(rivals) * (len(rivals) - 1) // 2, 1)
            margin = stats.t.isf(LEVEL / 2 / pairs, max(rivals["n"].min() - 1, 1))
            spread = np.hypot(rivals["mc_error"], lowest["mc_error"])
            apart = rivals["value"] - lowest["value"] > margin * spread
            names = tuple(rivals[~apart].sort_values("value", kind="stable").index)
            rows[scenario, question] = (names, len(rivals), lowest["value"], lowest["mc_error"])
    labels = pd.MultiIndex.from_tuples(list(rows), names=["scenario", "question"])
    return pd.DataFrame(list(rows.values()), labels, ["models", "rivals", "error", "mc_error"])


def overconfident(performance: pd.DataFrame) -> pd.Series:
    """By model, quantity and scenario, each coverage that is clearly short of 95%."""
    parts = {
        quantity: performance.xs(measure, level="measure")
        for quantity, measure in COVERAGES.items()
    }
    table = pd.concat(parts, names=["quantity"])
    short = table["value"] + 2 * table["mc_error"] < NOMINAL - MARGIN
    return table.loc[short, "value"].reorder_levels(["model", "quantity", "scenario"])


def verdict(table: pd.DataFrame, performance: pd.DataFrame, replicates: int) -> str:
    """`table` is that of `best`."""
    count = len(performance.index.unique("scenario"))
    scenarios = f"{count} scenario{'s' * (count > 1)}"
    sentences = [f"From {replicates} replicates of {'each of ' * (count > 1)}{scenarios}."]
    for question in ("MSY", "B/Bmsy", "the next year's index"):
        if len(own := table[table.index.isin([question], "question")]):
            sentences.append(_on(question, own))
    if len(short := overconfident(performance)):
        models = listed(short.index.unique("model"))
        sentences.append(f"Some 95% intervals of {models} are clearly too narrow.")
    sentences.append("A result holds for stocks like these, and for these settings.")
    return " ".join(sentences)


def _on(question: str, table: pd.DataFrame) -> str:
    names, rivals, parts = table["models"], table["rivals"], []
    alone = names[names.map(len) == 1].map(lambda own: own[0])
    for model, count in alone[rivals > 1].value_counts().items():
        parts.append(f"{model} has the lowest error in {count}")
    for model, count in alone[rivals == 1].value_counts().items():
        parts.append(f"only {model} answers most replicates in {count}")
    if tied := int((names.map(len) > 1).sum()):
        parts.append(f"the best cannot be told apart in {tied}")
    if none := int((rivals == 0).sum()):
        parts.append(f"no model answers most replicates in {none}")
    return f"For {question}, of {len(table)} scenario{'s' * (len(table) > 1)}: {'; '.join(parts)}."
