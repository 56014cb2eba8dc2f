"""Whether one-step forecasts beat the random walk, and their intervals hold."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.diagnostics.checklist.lines import (
    DEFAULTS,
    Check,
    Thresholds,
    held_to,
    not_applicable,
)
from stockbench.diagnostics.scoring import score

JOINT = "one step"
MASES = {"HX_MASE": "mase", "HX_MASE_adj": "mase_adj"}


def skill_checks(matched: pd.DataFrame, limits: Thresholds = DEFAULTS) -> Iterator[Check]:
    """Jointly, then by survey. Coverage fails if so few hits are unlikely at 95%."""
    if matched.empty:
        reason = "no origin is followed by an observation"
        yield from (not_applicable(code, JOINT, reason) for code in [*MASES, "HX_cover"])
        return
    parts, joint = {JOINT: matched}, score(matched)
    if matched["survey"].nunique() > 1:
        parts |= dict(list(matched.groupby("survey")))
    for subject, own in parts.items():
        scores = score(own)
        for code, column in MASES.items():
            if is_naive(matched):
                yield not_applicable(code, subject, "this is the baseline")
            elif np.isnan(scores[column]):
                yield not_applicable(code, subject, "the index never changed")
            else:
                yield held_to(code, subject, scores[column], "<", limits.mase)
    fewest = stats.binom.ppf(limits.alpha, len(matched), 0.95) / len(matched)
    yield held_to("HX_cover", JOINT, joint["coverage_95"], "≥", fewest)


def is_naive(matched: pd.DataFrame) -> bool:
    """Whether the forecasts are the random walk's."""
    return bool(np.allclose(matched["forecast"], matched["naive"], rtol=1e-9, atol=0))
