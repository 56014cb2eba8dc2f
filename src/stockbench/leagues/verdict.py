"""What a league shows, in plain words."""

import pandas as pd

from stockbench.errors import counted, listed
from stockbench.leagues.plan import NOT_RUN

FEW_STOCKS = 10
FINDINGS = {
    "B_Bmsy": "official findings of B below Bmsy",
    "U_Umsy": "official findings of overfishing",
}
LOWEST_COVERAGE = 0.92
"""The least that is fair for a 95% interval."""


def on_skill(ranking: pd.DataFrame, reference: str, horizon: int) -> list[str]:
    scored = ranking.dropna(subset="mase")
    others = scored.drop(index=reference, errors="ignore")
    if others.empty:
        return ["No model has a MASE to set against the random walk's."]
    stocks, best = int(scored["stocks"].max()), others.iloc[0]
    ahead = "one step" if horizon == 1 else f"{horizon} steps"
    sentences = [
        f"Over {counted(stocks, 'stock')}, {best.name} has the lowest MASE {ahead} ahead: "
        f"{best['mase']:.2f} (95% interval {best['mase_lower']:.2f} to {best['mase_upper']:.2f}), "
        "where the random walk has 1."
    ]
    better, worse = others.index[others["mase_upper"] < 1], others.index[others["mase_lower"] > 1]
    if len(better):
        sentences.append(f"Better than the random walk by more than chance: {listed(better)}.")
    else:
        sentences.append("No model is shown to beat the random walk.")
    if len(worse):
        sentences.append(f"Worse than it by more than chance: {listed(worse)}.")
    if len(chances := scored["p_best"].dropna().sort_values(ascending=False)) > 1:
        odds = listed((f"{model} {p:.0%}" for model, p in chances.items()), most=6)
        sentences.append(f"On a new stock like these, the chance of the lowest MASE is: {odds}.")
    if stocks < FEW_STOCKS:
        sentences.append("With so few stocks, the intervals and chances lean on their priors.")
    return sentences


def on_calibration(stock_scores: pd.DataFrame) -> list[str]:
    """Name the models whose intervals hold too seldom, by more than chance."""
    coverage = stock_scores["coverage_95"].groupby(level="model", sort=False)
    narrow = coverage.mean()[coverage.mean() + 2 * coverage.sem() < LOWEST_COVERAGE]
    if narrow.empty:
        return []
    shares = listed(f"{model} {share:.0%}" for model, share in narrow.items())
    return [f"These models' 95% intervals hold the index too seldom: {shares}."]


def on_status(agreement: pd.DataFrame) -> list[str]:
    sentences = []
    for model, rows in agreement.groupby(level="model", sort=False):
        missed = [
            f"{row['missed_calls']:.0f} of {row['calls']:.0f} {FINDINGS[ratio]}"
            for (_, ratio), row in rows.iterrows()
            if row["calls"]
        ]
        if missed:
            sentences.append(f"{model} misses {', and '.join(missed)}.")
        if pd.notna(median := rows["ratio"].get((model, "U_Umsy"))):
            stocks = counted(int(rows.loc[(model, "U_Umsy"), "stocks"]), "stock")
            sentences.append(
                f"Over {stocks}, the U/Umsy of {model} is {median:.2f} of the official F/Fmsy."
            )
    return sentences


def on_unscored(stock_scores: pd.DataFrame) -> list[str]:
    has_mase = stock_scores["counted_mase"].notna().groupby(level="stock", sort=False).any()
    if has_mase.all():
        return []
    return [
        "With no MASE, because every model failed or the index did not change, and so not in the "
        f"ranking: {listed(has_mase.index[~has_mase])}."
    ]


def on_troubles(failures: pd.DataFrame, skipped: list[str], faults: list[str]) -> list[str]:
    sentences = []
    if len(failures):
        counts = failures.groupby("model", sort=False).size()
        which = listed(f"{model} on {counted(count, 'stock')}" for model, count in counts.items())
        sentences.append(
            f"Failures, each counted as the worst score seen, and at least a MASE of 2: {which}."
        )
        not_run = failures[failures["failure"].str.startswith(NOT_RUN)]
        if len(not_run):
            models = listed(not_run.index.unique("model"))
            sentences.append(f"That includes stocks whose data do not suit {models}.")
    if skipped:
        sentences.append(f"Left out, because they could not be run: {listed(skipped)}.")
    if faults:
        sentences.append(
            "The model over stocks missed its limits of convergence, so the intervals are rough: "
            f"{'; '.join(faults)}."
        )
    return sentences
