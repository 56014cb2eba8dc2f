"""Which models can be told apart, and how sure that is."""

from collections.abc import Collection, Mapping
from itertools import permutations

import numpy as np
import pandas as pd

from stockbench.diagnostics.checklist import is_naive
from stockbench.diagnostics.paired import FEWEST_ORIGINS, paired_interval
from stockbench.errors import listed

LOSSES = ("absolute_error", "crps", "log_score")
WALK = "random walk"
"""The naive forecast's label, for when none of the compared models is a random walk."""
INTERVAL = ["difference", "lower", "upper"]


def losses_by_origin(hindcasts: pd.DataFrame, loss: str) -> tuple[pd.DataFrame, str | None]:
    """Return one horizon's losses by origin and model, and the name of the random walk's column.

    The surveys of one year share their errors, so each origin counts once. The losses are scaled
    so that a column's mean is the mean over all pairs.
    """
    models = dict(list(hindcasts.groupby("model", sort=False)))
    losses = {name: rows.groupby("origin")[loss].sum() for name, rows in models.items()}
    walk = next((name for name, rows in models.items() if is_naive(rows)), None)
    if not models:
        return pd.DataFrame(), None
    pairs = next(iter(models.values()))
    if walk is None and loss == "absolute_error":
        walk = WALK if WALK not in models else f"{WALK} (naive)"
        naive = np.log(pairs["naive"] / pairs["observed"]).abs()
        losses[walk] = naive.groupby(pairs["origin"]).sum()
    return pd.DataFrame(losses) * pairs["origin"].nunique() / len(pairs), walk


def pairwise(losses: pd.DataFrame, horizon: int, alpha: float) -> pd.DataFrame:
    """Return each model's mean loss less each other's, with Bonferroni intervals for each model."""
    level, pairs = alpha / max(losses.shape[1] - 1, 1), list(permutations(losses, 2))
    rows = [
        paired_interval(losses[model] - losses[other], horizon, level) for model, other in pairs
    ]
    labels = pd.MultiIndex.from_tuples(pairs, names=["model", "against"])
    return pd.DataFrame(rows, labels, INTERVAL, dtype=float)


def best_set(losses: pd.DataFrame, horizon: int, alpha: float) -> list[str]:
    """Return the models that no other beats by more than chance, lowest loss first."""
    # Ignore differences that are only rounding error.
    beaten = pairwise(losses, horizon, alpha).query("lower > 1e-12").index.unique("model")
    return [name for name in losses.mean().sort_values(kind="stable").index if name not in beaten]


def against_random_walk(one_step: pd.DataFrame, alpha: float) -> pd.DataFrame:
    losses, walk = losses_by_origin(one_step, "absolute_error")
    table = pairwise(losses, 1, alpha)
    return table[table.index.get_level_values("against") == walk].droplevel("against")


def in_words(
    scores: pd.DataFrame, differences: pd.DataFrame, one_step: pd.DataFrame, failed: Collection[str]
) -> str:
    """Say whether any platform beats the random walk. `one_step` leaves out the `failed` models."""
    mase = scores["mase"].reindex(differences.index).dropna()
    if mase.empty:
        return _without_mase(scores, differences, one_step, failed)
    best, n = mase.idxmin(), int(scores["n"].max())
    lowest = f"The lowest MASE over {n} one-step hindcasts is {mase[best]:.2f}, for {best}"
    better = differences.index[differences["upper"] < 0]
    worse = differences.index[differences["lower"] > 0]
    if len(better):
        sentence = f"The random walk is beaten by {listed(better)}, by more than chance. {lowest}."
    elif mase[best] >= 1:
        sentence = f"No platform beats the random walk. {lowest}; the random walk's is 1."
    else:
        sentence = (
            f"No platform is shown to beat the random walk. {lowest}, against the random walk's "
            "1, but so few hindcasts cannot tell that difference from chance."
        )
    if len(worse):
        sentence += f" The random walk does better than {listed(worse)}, by more than chance."
    return sentence


def _without_mase(
    scores: pd.DataFrame, differences: pd.DataFrame, one_step: pd.DataFrame, failed: Collection[str]
) -> str:
    if one_step.empty and len(failed) < len(scores):
        return (
            "No origin is followed by an observation that can be scored, so there are no one-step "
            "hindcasts to compare. See the scores at longer horizons, or use more peels."
        )
    if differences.empty and failed:
        return "Every platform failed in some fit, so none is compared with the random walk."
    if differences.empty:
        return "Every forecast is the random walk's, so there is nothing to set against it."
    crps = scores["crps"].drop(list(failed))
    return (
        f"MASE is undefined, because the index did not change in any of the {scores['n'].max()} "
        "one-step hindcasts, and so the random walk was never wrong. Was a value carried forward? "
        f"The lowest CRPS is {crps.min():.3f}, for {crps.idxmin()}."
    )


def on_failures(failed: Collection[str], usable: Collection[str]) -> str:
    if not failed:
        return ""
    sentence = f"Failed, and left out of this: {listed(failed, 20)}."
    if spared := [name for name in failed if name in usable]:
        sentence += (
            f" For {listed(spared, 20)} only hindcasts failed: the fit to all years stands, with "
            "its reference points and any advice."
        )
    return sentence


def on_near_misses(near_misses: Mapping[str, list[str]], fits: int) -> str:
    if not near_misses:
        return ""
    counts = listed(f"{name} in {len(which)} of {fits} fits" for name, which in near_misses.items())
    return f"Near misses of the convergence limits, which are flagged and still used: {counts}."


def on_the_best(losses: pd.DataFrame, best: list[str]) -> str:
    """Say which models cannot be told from the best. With a single platform, say nothing."""
    if losses.shape[1] <= 2:
        return ""
    if len(losses) < FEWEST_ORIGINS:
        return f"With under {FEWEST_ORIGINS} origins no model can be told from another."
    if len(best) == 1:
        return f"{best[0]} is the winner: every other model is beaten by more than chance."
    caveat = "The best score is optimistic, because the same years chose that model and scored it."
    if len(best) == losses.shape[1]:
        return f"These hindcasts cannot tell any of the models apart: there is no winner. {caveat}"
    rest = listed([name for name in losses if name not in best], 20)
    return (
        f"There is no winner: {listed(best, 20)} cannot be told from the best, and {rest} did "
        f"worse by more than chance. {caveat}"
    )


def on_selection(chosen_on: Mapping[str, int], one_step: pd.DataFrame) -> list[str]:
    """Warn of the models that were chosen on data which also score them."""
    groups: dict[tuple[int, int, int], list[str]] = {}
    for name, year in chosen_on.items():
        targets = one_step.loc[one_step["model"] == name, "time"]
        if seen := int((targets < year + 1).sum()):
            groups.setdefault((year, seen, len(targets)), []).append(name)
    sentences = []
    for (year, seen, count), names in groups.items():
        subject = f"Each of {listed(names, 4)}" if len(names) > 1 else names[0]
        sentences.append(
            f"{subject} was chosen on data until {year}, which include {seen} of its {count} "
            "test observations, so its score is optimistic."
        )
    return sentences
