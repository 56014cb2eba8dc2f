"""A league's ranking, its scores by horizon and kind of stock, and its agreement on status."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import pandas as pd

from stockbench.errors import listed
from stockbench.leagues import League
from stockbench.leagues.plan import ENSEMBLE
from stockbench.models.priors import RESILIENCE
from stockbench.reports.document import Table
from stockbench.reports.numbers import (
    Cell,
    Number,
    between,
    fixed,
    percent,
    probability,
    significant,
    whole,
)
from stockbench.reports.tables.status import NAMES

LABELS = {"group": "Group", "resilience": "Resilience", "length": "Length"}
MOST_FAILURES = 20


def first_horizon(result: League) -> int:
    return int(result.scores.index.get_level_values("horizon").min())


def ahead(horizon: int) -> str:
    return "one step ahead" if horizon == 1 else f"{horizon} steps ahead"


def _mase(row: pd.Series) -> Number:
    """Return the MASE with its interval. The random walk's is exactly 1, and has none."""
    if row["mase_lower"] == row["mase_upper"]:
        return fixed(row["mase"])
    return between(*map(fixed, row[["mase", "mase_lower", "mase_upper"]]))


def ranking(result: League) -> Table:
    rows = [
        [
            name,
            _mase(row),
            fixed(row["relative_crps"]),
            percent(row["coverage_95"]),
            whole(row["failures"]),
            significant(row["seconds"], 2),
            probability(row["p_best"]),
        ]
        for name, row in result.ranking.iterrows()
    ]
    caption = (
        f"Hindcast skill {ahead(first_horizon(result))}, best first. MASE, with its 95% interval, "
        "and relative CRPS are geometric means over stocks, with each stock's surveys weighted "
        "alike: below 1 beats the random walk. “In "
        "95%” is the share of observations inside the 95% interval, “Failures” counts stocks, and "
        "the seconds are those of a typical fit. The chance is that of the lowest MASE on a new "
        "stock like these"
    )
    caption += ", leaving the ensemble aside." if ENSEMBLE in result.models else "."
    headers = ["Model", "MASE", "Relative CRPS", "In 95%", "Failures", "Seconds", "Chance of best"]
    return Table("ranking", caption, headers, rows)


def narrow_ranking(result: League) -> Table:
    """Return the ranking with short headers, for a terminal."""
    caption = (
        f"Hindcasts {ahead(first_horizon(result))}. MASE and CRPS are relative to the random "
        "walk's, and Best is the chance of the lowest MASE on a new stock."
    )
    headers = ["Model", "MASE", "CRPS", "In 95%", "Failures", "Seconds", "Best"]
    return replace(ranking(result), caption=caption, headers=headers)


def by_horizon(result: League) -> Table | None:
    horizons = result.scores.index.unique("horizon")
    if len(horizons) < 2:
        return None
    rows = []
    for name in result.ranking.index:
        scores = result.scores.loc[name]
        skill = [_mase(row) for _, row in scores.iterrows()]
        rows.append([name, *skill, *scores["coverage_95"].map(percent)])
    headers = [f"{score}, {step} ahead" for score in ("MASE", "In 95%") for step in horizons]
    caption = (
        "MASE with its 95% interval, and the share of observations inside the 95% interval of the "
        "forecast, by the number of steps ahead. The random walk has a MASE of 1 at each."
    )
    return Table("scores_by_horizon", caption, ["Model", *headers], rows)


def by_kind(result: League) -> Iterator[Table]:
    """Yield skill and coverage by each label that has more than one value."""
    horizon, kinds = first_horizon(result), []
    models = [model for model in result.ranking.index if model != result.reference]
    if not models:
        return
    for label, title in LABELS.items():
        counts = result.stocks[label].value_counts()
        if len(counts) < 2:
            continue
        scores = result.by(label).xs(horizon, level="horizon")
        for kind in _in_order(label, list(scores.index.unique(label))):
            kinds.append(([title, kind, whole(counts[kind])], scores.loc[kind]))

    def table(name: str, caption: str, shown: Callable[[pd.Series], Cell]) -> Table:
        rows = [
            [*keys, *(shown(row) for _, row in scores.reindex(models).iterrows())]
            for keys, scores in kinds
        ]
        return Table(name, caption, ["By", "Kind", "Stocks", *models], rows, keys=2)

    caption = (
        f"MASE {ahead(horizon)}, by kind of stock. ✓ marks a 95% interval that is all below 1, and "
        "✗ one that is all above. With this many comparisons, a few marks may be chance. A stock "
        "on which a model failed, or was not run, counts as a MASE of 2 or more."
    )
    yield table("skill_by_kind", caption, _marked_mase)
    caption = (
        f"Share of observations inside the 95% interval {ahead(horizon)}, by kind of stock. A "
        "forecast that was never made counts as outside."
    )
    yield table("coverage_by_kind", caption, lambda row: percent(row["coverage_95"]))


def _in_order(label: str, kinds: list[str]) -> list[str]:
    if label != "resilience":
        return kinds
    return [kind for kind in dict.fromkeys([*RESILIENCE, *kinds]) if kind in kinds]


def _marked_mase(row: pd.Series) -> Number:
    mark = "✓ " if row["mase_upper"] < 1 else "✗ " if row["mase_lower"] > 1 else ""
    return replace(fixed(row["mase"]), mark=mark)


def agreement(result: League) -> Table:
    rows = [
        [
            model,
            NAMES[quantity],
            whole(row["stocks"]),
            *map(fixed, row[["ratio", "typical_factor", "constant_factor"]]),
            *map(percent, row[["held", "wide_held"]]),
            *map(whole, row[["calls", "missed_calls", "false_calls"]]),
        ]
        for (model, quantity), row in result.agreement.sort_index(level="quantity").iterrows()
    ]
    caption = (
        "Agreement with fuller assessments, which is not accuracy. “Ours ÷ official” is a median "
        "over stocks. The typical factor is how far apart the two are in either direction, and "
        "beside it is that of always guessing 1, which uses no data. The shares are of official "
        "values inside our 95% posterior interval, and inside the wide one. A call is a finding of "
        "B below Bmsy, or of overfishing. A missed call is theirs alone."
    )
    headers = ["Model", "Ratio", "Stocks", "Ours ÷ official", "Typical factor", "Guess of 1"]
    headers += ["In 95%", "In wide", "Official calls", "Missed", "Only ours"]
    return Table("agreement", caption, headers, rows, keys=2)


def narrow_agreement(result: League) -> Table:
    """Return the agreement for a terminal, without the calls, which the verdict counts."""
    table, width = agreement(result), 8
    caption = (
        "Agreement with fuller assessments, which is not accuracy. The typical factor is how far "
        "ours is from the official value; a guess of 1 uses no data."
    )
    rows = [row[:width] for row in table.rows]
    return replace(table, caption=caption, headers=table.headers[:width], rows=rows)


def failures(result: League) -> Table:
    alike = result.failures.reset_index().groupby(["model", "failure"], sort=False)["stock"]
    commonest_first = sorted(alike, key=lambda group: -len(group[1]))
    rows = [
        [model, listed(stocks), f"It {failure}"]
        for (model, failure), stocks in commonest_first[:MOST_FAILURES]
    ]
    caption = (
        "Models that failed on a stock, or were not run on it. Each counts as the worst score."
    )
    if len(alike) > MOST_FAILURES:
        caption += (
            f" These are {MOST_FAILURES} of the {len(alike)} reasons; league_stocks.csv has all."
        )
    return Table("failures", caption, ["Model", "Stocks", "What happened"], rows)


def skipped(result: League) -> Table:
    caption = "Stocks that could not be read or hindcast. They are in no other table."
    rows = [[stock, why] for stock, why in result.skipped.items()]
    return Table("skipped", caption, ["Stock", "Why"], rows)
