"""Scores and their differences as text, for the report and the terminal."""

from collections.abc import Collection
from functools import partial

import numpy as np
import pandas as pd

from stockbench.comparison import Comparison
from stockbench.comparison.ensemble import Ensemble
from stockbench.diagnostics.scoring import COVERAGES
from stockbench.reports.formats import MISSING, fixed, percent


def scores(table: pd.DataFrame, failed: Collection[str] = ()) -> pd.DataFrame:
    """From `Comparison.scores` or `scores_by_horizon`."""
    text = pd.DataFrame(
        {
            "n": table["n"].map(str),
            "MASE": table["mase"].map(fixed),
            "CRPS": table["crps"].map(lambda value: fixed(value, 3)),
            "Bias": table["bias"].map(fixed),
            "In 50%": table["coverage_50"].map(percent),
            "In 80%": table["coverage_80"].map(percent),
            "In 95%": table["coverage_95"].map(percent),
            "95% width": table["width_95"].map(fixed),
        }
    )
    return _labelled(text, failed)


def further_scores(table: pd.DataFrame, failed: Collection[str]) -> pd.DataFrame:
    whole = partial(fixed, decimals=0)
    columns = {
        "n": table["n"].map(str),
        "MASE": table["mase"].map(fixed),
        "Adjusted MASE": table["mase_adj"].map(fixed),
        "CRPS": table["crps"].map(partial(fixed, decimals=3)),
        "Log score": table["log_score"].map(fixed),
        "Bias": table["bias"].map(fixed),
        "Mean % error": table["mean_percent_error"].map(whole),
        "Median |% error|": table["median_absolute_percent_error"].map(whole),
    }
    return _labelled(pd.DataFrame(columns), failed)


def coverage(table: pd.DataFrame, failed: Collection[str]) -> pd.DataFrame:
    columns = {}
    for level in COVERAGES:
        shares = table[[f"coverage_{level}{end}" for end in ("", "_lower", "_upper")]].map(percent)
        columns[f"In {level}%"] = [
            share if share == MISSING else f"{share} ({low[:-1]}–{high})"
            for share, low, high in shares.to_numpy()
        ]
        columns[f"{level}% width"] = table[f"width_{level}"].map(fixed)
    return _labelled(pd.DataFrame(columns, table.index), failed)


def held_catch(result: Comparison) -> pd.DataFrame:
    """The first step is the same either way: it follows from the catch at the origin."""
    tables = {"known": result.scores_by_horizon, "held": result.scores_with_held_catch}
    columns = {
        f"{name}, catch {how}": table[column].map(partial(fixed, decimals=decimals))
        for name, column, decimals in [("MASE", "mase", 2), ("CRPS", "crps", 3)]
        for how, table in tables.items()
    }
    return _labelled(pd.DataFrame(columns).drop(1, level="horizon"), result.failures)


def differences(result: Comparison) -> pd.DataFrame:
    rows = [
        (
            name,
            fixed(row.difference, 3),
            _interval(row),
            "better" if row.upper < 0 else "worse" if row.lower > 0 else "cannot be told apart",
        )
        for name, row in result.differences.iterrows()
    ]
    return pd.DataFrame(rows, columns=["Model", "Difference", "Interval", "Against the walk"])


def against_the_lowest(result: Comparison) -> pd.DataFrame:
    rows = []
    for horizon in sorted(set(result.pairs["horizon"])):
        best, table = result.best_set(horizon=horizon), result.pairwise(horizon=horizon)
        for (name, against), row in table.iterrows():
            if against == best[0]:
                told = "no" if name in best else "yes"
                rows.append(
                    (horizon, name, against, fixed(row.difference, 3), _interval(row), told)
                )
    names = ["Horizon", "Model", "Lowest", "Difference", "Interval", "Beaten by any model"]
    return pd.DataFrame(rows, columns=names)


def ensemble_weights(ensemble: Ensemble) -> pd.DataFrame:
    table = ensemble.weights_by_origin.rename(lambda origin: f"{origin:g}")
    table.loc["For a forecast now"] = ensemble.weights
    return table.map(fixed).rename_axis("Origin").reset_index(allow_duplicates=True)


def _labelled(text: pd.DataFrame, failed: Collection[str]) -> pd.DataFrame:
    flat = text.rename_axis([name.capitalize() for name in text.index.names]).reset_index()
    return flat.assign(Model=[name + " (failed)" * (name in failed) for name in flat["Model"]])


def _interval(row: pd.Series) -> str:
    return MISSING if np.isnan(row.lower) else f"{fixed(row.lower, 3)} to {fixed(row.upper, 3)}"
