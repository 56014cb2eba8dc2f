"""The index as both baselines take it: in logs, with a zero as missing."""

import numpy as np
import pandas as pd

from stockbench.data import Stock
from stockbench.errors import listed
from stockbench.models.fit import Fit
from stockbench.models.requirements import require_observations, require_stock, require_variation

FEWEST_OBSERVATIONS = 4


def positive_logs(stock: Stock) -> pd.DataFrame:
    """Return the log index by time and series, with NaN for a zero."""
    return np.log(stock.index.where(stock.index > 0))


def can_estimate_sd(logs: pd.DataFrame) -> pd.Series:
    """Say for each series whether it is long and variable enough to estimate its own σ."""
    return (logs.count() >= FEWEST_OBSERVATIONS) & (logs.nunique() > 1)


def require_one_usable_survey(stock: Stock, model: str) -> None:
    require_stock(stock)
    logs = positive_logs(stock.total())
    if not can_estimate_sd(logs).any():
        longest = logs[[logs.count().idxmax()]]
        require_observations(longest, FEWEST_OBSERVATIONS, model)
        require_variation(longest, model)


def starting_logs(fit: Fit) -> pd.DataFrame:
    """Return the fit's `positive_logs`, with a value in every series, and report its zeros.

    A survey with no positive value starts from the smallest value of the others.
    """
    logs, zeros = positive_logs(fit.stock), fit.stock.index == 0
    if zeros.any(axis=None):
        fit.notes.append(
            "A zero has no logarithm, and is treated as missing: "
            f"{fit.stock.describe_cells(zeros)}."
        )
    empty = logs.columns[logs.count() == 0]
    if len(empty):
        fit.caution(
            f"{listed(empty)} has no positive value. Its forecast starts from the smallest "
            "value of the other surveys, and means little."
        )
        logs.loc[logs.index[-1], empty] = logs.min(axis=None)
    return logs
