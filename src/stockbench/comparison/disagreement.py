"""How far the platforms differ on MSY and status."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stockbench.comparison.status import threshold_in_words
from stockbench.display import rounded

QUANTITIES = {"MSY": "MSY", "B_Bmsy": "B/Bmsy", "U_Umsy": "U/Umsy"}
QUESTIONS = {"B_Bmsy": "whether biomass is below {}", "U_Umsy": "whether there is overfishing"}
COLUMNS = ["lowest_model", "lowest", "highest_model", "highest", "ratio", "overlap", "same_side"]


def table(reference_points: pd.DataFrame, overfished_below: float = 1.0) -> pd.DataFrame:
    """Return the spread of each quantity that two or more models give.

    In judging overlap, an estimate with no interval counts as a single point.
    """
    rows = {}
    for quantity, estimates in reference_points.dropna(subset="estimate").groupby("quantity"):
        by_model = estimates.droplevel("quantity")
        if quantity not in QUANTITIES or len(by_model) < 2:
            continue
        estimate = by_model["estimate"]
        low, high = estimate.min(), estimate.max()
        overlap = (
            by_model["lower"].fillna(estimate).max() <= by_model["upper"].fillna(estimate).min()
        )
        limit = overfished_below if quantity == "B_Bmsy" else 1
        same_side = quantity not in QUESTIONS or not low < limit < high
        ratio = high / low if low > 0 else np.inf
        rows[quantity] = [
            estimate.idxmin(),
            low,
            estimate.idxmax(),
            high,
            ratio,
            overlap,
            same_side,
        ]
    ordered = {name: rows[name] for name in QUANTITIES if name in rows}
    return pd.DataFrame.from_dict(ordered, "index", columns=COLUMNS).rename_axis("quantity")


def in_words(
    spread: pd.DataFrame,
    with_intervals: bool = True,
    overfished_below: float = 1.0,
    shown: Callable[[str, str], str] | None = None,
) -> list[str]:
    """Return a sentence for each quantity. `shown` gives the text of a model's estimate of one."""
    lines = []
    for quantity, row in spread.iterrows():
        low, high = (
            shown(row[f"{end}_model"], quantity) if shown else rounded(row[end])
            for end in ("lowest", "highest")
        )
        line = (
            f"{QUANTITIES[quantity]} runs from {low} ({row['lowest_model']}) to {high} "
            f"({row['highest_model']}), a factor of {row['ratio']:.2f}."
        )
        if with_intervals and not row["overlap"]:
            line += " No value is inside every platform's 95% interval."
        if not row["same_side"]:
            question = QUESTIONS[quantity].format(threshold_in_words(overfished_below))
            line += f" The platforms disagree on {question}."
        lines.append(line)
    return lines
