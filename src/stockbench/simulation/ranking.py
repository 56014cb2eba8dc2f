"""Which models did best, as far as the replicates can tell."""

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.errors import counted, listed
from stockbench.simulation.monte_carlo import FEWEST_REPLICATES

NEXT_INDEX = "the next year's index"
QUESTIONS = {"MSY": "MSY", "B/Bmsy": "B_Bmsy", "U/Umsy": "U_Umsy", NEXT_INDEX: "forecast"}
"""The quantities on which models are ranked: each one's name in words, and its column."""
COVERAGES = {"MSY": "MSY_coverage", "B/Bmsy": "B_Bmsy_coverage", "the index": "forecast_coverage"}
SIGNIFICANCE_LEVEL = 0.05
NOMINAL_COVERAGE = 0.95
COVERAGE_MARGIN = 0.05
"""An interval whose coverage is within this of the nominal is not called overconfident."""


def best(trials: pd.DataFrame, forecasts: pd.DataFrame, answered: pd.Series) -> pd.DataFrame:
    """Return the table of `Simulation.best`: the leading models, by scenario and question.

    The leader has the lowest median error over all replicates. Giving no answer counts as the
    largest error, so that no model gains by failing on the hard replicates.
    """
    table = _with_next_index(trials.assign(answered=answered), forecasts)
    rows = {}
    for scenario, results in table.groupby("scenario", sort=False):
        for question, column in QUESTIONS.items():
            estimate, truth = results[column], results[f"{column}_true"]
            attempted = estimate.notna()
            if question != NEXT_INDEX:
                # A model with a yield curve competes even if its estimates were never usable.
                attempted |= results["peak"].notna()
            competes = attempted.groupby("model").transform("any") & (truth > 0)
            if competes.any():
                errors = (estimate / truth - 1).abs().where(results["answered"]).fillna(np.inf)
                rows[scenario, question] = _leaders(errors[competes].unstack("model"))
    index = pd.MultiIndex.from_tuples(list(rows), names=["scenario", "question"])
    return pd.DataFrame(list(rows.values()), index, ["models", "rivals", "error"])


def _with_next_index(trials: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Index the trials by their labels, and add the one-year forecast as a ratio to the truth.

    The ratio's true value is 1, or NaN in a replicate for which no model has a forecast.
    """
    labels = ["scenario", "replicate", "model"]
    table = trials.set_index(labels)
    next_year = forecasts[forecasts["horizon"] == 1]
    ratios = next_year["forecast"] / next_year["truth"]
    ratios = ratios.groupby([next_year[label] for label in labels]).mean()
    has_forecast = table.index.droplevel("model").isin(ratios.index.droplevel("model"))
    return table.assign(forecast=ratios, forecast_true=np.where(has_forecast, 1.0, np.nan))


def _leaders(errors: pd.DataFrame) -> tuple[tuple[str, ...], int, float]:
    """Return the models that cannot be told from the best, how many competed, and the best error.

    `errors` has a row for each replicate and a column for each model. A model is dropped if it is
    farther from the truth than the leader in too many replicates, by a sign test with
    Bonferroni's correction for the number of pairs of models.
    """
    medians, model_count = errors.median().sort_values(kind="stable"), errors.shape[1]
    if np.isinf(medians.iloc[0]):
        return (), model_count, np.nan
    leader = errors[medians.index[0]]
    worse, better = errors.gt(leader, axis=0).sum(), errors.lt(leader, axis=0).sum()
    p_values = pd.Series(2 * stats.binom.cdf(better, worse + better, 0.5), errors.columns)
    pairs = max(model_count * (model_count - 1) // 2, 1)
    tied = (p_values > SIGNIFICANCE_LEVEL / pairs) & np.isfinite(medians)
    return tuple(name for name in medians.index if tied[name]), model_count, medians.iloc[0]


def overconfident(performance: pd.DataFrame) -> pd.Series:
    """Return each coverage that is clearly below 95%, by model, quantity and scenario."""
    coverages = {
        quantity: performance.xs(measure, level="measure")
        for quantity, measure in COVERAGES.items()
    }
    table = pd.concat(coverages, names=["quantity"])
    too_low = table["value"] + 2 * table["mc_error"] < NOMINAL_COVERAGE - COVERAGE_MARGIN
    too_low &= table["n"] >= FEWEST_REPLICATES
    return table.loc[too_low, "value"].reorder_levels(["model", "quantity", "scenario"])


def verdict(leaders: pd.DataFrame, performance: pd.DataFrame, replicates: int) -> str:
    """Put the table that `best` returns into a few sentences."""
    scenario_count = len(performance.index.unique("scenario"))
    scenarios = "1 scenario" if scenario_count == 1 else f"each of {scenario_count} scenarios"
    sentences = [f"From {counted(replicates, 'replicate')} of {scenarios}."]
    for question in ("MSY", "B/Bmsy", NEXT_INDEX):
        by_scenario = leaders[leaders.index.isin([question], "question")]
        if len(by_scenario):
            sentences.append(_sentence_on(question, by_scenario))
    low_coverages = overconfident(performance)
    if len(low_coverages):
        models = listed(low_coverages.index.unique("model"))
        sentences.append(f"Some 95% intervals of {models} are clearly too narrow.")
    sentences.append("A result holds for stocks like these, and for these settings.")
    return " ".join(sentences)


def _sentence_on(question: str, leaders: pd.DataFrame) -> str:
    """Say in how many scenarios each model is best on one question, and in how many none is."""
    leader_counts, rivals = leaders["models"].map(len), leaders["rivals"]
    sole_leaders = leaders["models"][leader_counts == 1].map(lambda models: models[0])
    clauses = []
    for model, count in sole_leaders[rivals > 1].value_counts().items():
        clauses.append(f"{model} is best in {count}")
    for model, count in sole_leaders[rivals == 1].value_counts().items():
        clauses.append(f"{model} is the only model that answers in {count}")
    if tied := int((leader_counts > 1).sum()):
        clauses.append(f"the best cannot be told apart in {tied}")
    if unanswered := int((leader_counts == 0).sum()):
        clauses.append(f"no model answers most replicates in {unanswered}")
    return f"For {question}, of {counted(len(leaders), 'scenario')}: {'; '.join(clauses)}."
