"""How near the models' status is to official assessments', over stocks."""

import numpy as np
import pandas as pd

COLUMNS = [
    *("stocks", "ratio", "typical_factor", "constant_factor", "rank_correlation"),
    *("held", "wide_held", "wide_span", "calls", "missed_calls", "false_calls"),
]


def agreement(status: pd.DataFrame) -> pd.DataFrame:
    """Return `League.agreement` from `League.status`."""
    compared = status.dropna(subset="official")
    rows = {
        key: _measures(part, is_bad_above=key[1] == "U_Umsy")
        for key, part in compared.groupby(["model", "quantity"], sort=False)
    }
    labels = pd.MultiIndex.from_tuples(list(rows), names=["model", "quantity"])
    return pd.DataFrame(list(rows.values()), labels, COLUMNS)


def _measures(status: pd.DataFrame, is_bad_above: bool) -> dict[str, float]:
    ours, theirs = status["estimate"], status["official"]
    positive = (ours > 0) & (theirs > 0)
    log_ours, log_theirs = np.log(ours[positive]), np.log(theirs[positive])
    we_call, they_call = ((ratio > 1) if is_bad_above else (ratio < 1) for ratio in (ours, theirs))
    can_be_ranked = min(ours.nunique(), theirs.nunique()) > 2
    return {
        "stocks": len(status),
        "ratio": np.exp((log_ours - log_theirs).median()),
        "typical_factor": np.exp((log_ours - log_theirs).abs().median()),
        "constant_factor": np.exp(log_theirs.abs().median()),
        "rank_correlation": ours.rank().corr(theirs.rank()) if can_be_ranked else np.nan,
        "held": _share_held(theirs, status["lower"], status["upper"]),
        "wide_held": _share_held(theirs, status["wide_lower"], status["wide_upper"]),
        "wide_span": (status["wide_upper"] / status["wide_lower"]).median(),
        "calls": int(they_call.sum()),
        "missed_calls": int((they_call & ~we_call).sum()),
        "false_calls": int((we_call & ~they_call).sum()),
    }


def _share_held(official: pd.Series, lower: pd.Series, upper: pd.Series) -> float:
    """Return the share of the intervals that hold the official value, or NaN if there are none."""
    return float(official.between(lower, upper)[lower.notna()].mean())
