"""Which models did best, as far as the replicates can tell."""

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.errors import listed
from stockbench.simulation.monte_carlo import FEWEST

NEXT_INDEX = "the next year's index"
QUESTIONS = {"MSY": "MSY", "B/Bmsy": "B_Bmsy", "U/Umsy": "U_Umsy", NEXT_INDEX: "forecast"}
COVERAGES = {"MSY": "MSY_coverage", "B/Bmsy": "B_Bmsy_coverage", "the index": "forecast_coverage"}
NOMINAL, LEVEL = 0.95, 0.05
MARGIN = 0.05
"""Coverage this little below the nominal is not called overconfident."""


def best(trials: pd.DataFrame, forecasts: pd.DataFrame, answered: pd.Series) -> pd.DataFrame:
    """The leader has the lowest median error over all replicates. Giving no answer counts as the
    largest error, so that no model gains by failing on the hard ones.

    Another model stays in unless it is farther from the truth than the leader in too many
    replicates, by a sign test with Bonferroni's rule for the pairs.
    """
    labels = ["scenario", "replicate", "model"]
    table = trials.assign(answered=answered).set_index(labels)
    first = forecasts[forecasts["horizon"] == 1]
    ratios = (first["forecast"] / first["truth"]).groupby([first[name] for name in labels]).mean()
    scored = table.index.droplevel("model").isin(ratios.index.droplevel("model"))
    table = table.assign(forecast=ratios, forecast_true=np.where(scored, 1.0, np.nan))
    rows = {}
    for scenario, own in table.groupby("scenario", sort=False):
        for question, name in QUESTIONS.items():
            tried = own[name].notna() | (own["peak"].notna() & (question != NEXT_INDEX))
            rival = tried.groupby("model").transform("any") & (own[f"{name}_true"] > 0)
            if rival.any():
                errors = (own[name] / own[f"{name}_true"] - 1).abs().where(own["answered"])
                rows[scenario, question] = _leading(errors[rival].fillna(np.inf).unstack("model"))
    index = pd.MultiIndex.from_tuples(list(rows), names=["scenario", "question"])
    return pd.DataFrame(list(rows.values()), index, ["models", "rivals", "error"])


def _leading(errors: pd.DataFrame) -> tuple[tuple[str, ...], int, float]:
    """From a row for each replicate and a column for each model."""
    medians, count = errors.median().sort_values(kind="stable"), errors.shape[1]
    if np.isinf(medians.iloc[0]):
        return (), count, np.nan
    leader = errors[medians.index[0]]
    worse, better = errors.gt(leader, axis=0).sum(), errors.lt(leader, axis=0).sum()
    chance = pd.Series(2 * stats.binom.cdf(better, worse + better, 0.5), errors.columns)
    close = (chance > LEVEL / max(count * (count - 1) // 2, 1)) & np.isfinite(medians)
    return tuple(name for name in medians.index if close[name]), count, medians.iloc[0]


def overconfident(performance: pd.DataFrame) -> pd.Series:
    """By model, quantity and scenario, each coverage that is clearly short of 95%."""
    parts = {
        quantity: performance.xs(measure, level="measure")
        for quantity, measure in COVERAGES.items()
    }
    table = pd.concat(parts, names=["quantity"])
    short = table["value"] + 2 * table["mc_error"] < NOMINAL - MARGIN
    short &= table["n"] >= FEWEST
    return table.loc[short, "value"].reorder_levels(["model", "quantity", "scenario"])


def verdict(table: pd.DataFrame, performance: pd.DataFrame, replicates: int) -> str:
    """`table` is that of `best`."""
    count = len(performance.index.unique("scenario"))
    scenarios = f"{count} scenario{'s' * (count > 1)}"
    each = f"{'s' * (replicates > 1)} of {'each of ' * (count > 1)}"
    sentences = [f"From {replicates} replicate{each}{scenarios}."]
    for question in ("MSY", "B/Bmsy", NEXT_INDEX):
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
        parts.append(f"{model} is best in {count}")
    for model, count in alone[rivals == 1].value_counts().items():
        parts.append(f"{model} has no rival in {count}")
    if tied := int((names.map(len) > 1).sum()):
        parts.append(f"the best cannot be told apart in {tied}")
    if none := int((names.map(len) == 0).sum()):
        parts.append(f"no model answers most replicates in {none}")
    return f"For {question}, of {len(table)} scenario{'s' * (len(table) > 1)}: {'; '.join(parts)}."
