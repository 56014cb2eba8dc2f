"""Checks of skill: whether one-step forecasts beat the random walk, and their intervals hold."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from stockbench.diagnostics.checklist.lines import (
    DEFAULTS,
    Check,
    Thresholds,
    against_limit,
    not_applicable,
)
from stockbench.diagnostics.hindcast_scores import score

JOINT = "one step"
"""The subject of a check that is made on all surveys together."""
MASE_COLUMNS = {"HX_MASE": "mase", "HX_MASE_adj": "mase_adj"}


def skill_checks(matched: pd.DataFrame, limits: Thresholds = DEFAULTS) -> Iterator[Check]:
    """Check MASE for all surveys together and then for each, and the coverage of the 95% HDI.

    Coverage fails if so few observations inside would be unlikely for a true 95% interval.
    """
    if matched.empty:
        reason = "no origin is followed by an observation"
        yield from (not_applicable(code, JOINT, reason) for code in [*MASE_COLUMNS, "HX_cover"])
        return
    scores_by_subject = {JOINT: score(matched)}
    coverage, is_baseline = scores_by_subject[JOINT]["coverage_95"], is_naive(matched)
    if matched["survey"].nunique() > 1:
        scores_by_subject |= {survey: score(rows) for survey, rows in matched.groupby("survey")}
    for subject, scores in scores_by_subject.items():
        for code, column in MASE_COLUMNS.items():
            if is_baseline:
                yield not_applicable(code, subject, "this is the baseline")
            elif np.isnan(scores[column]):
                yield not_applicable(code, subject, "the index never changed")
            else:
                yield against_limit(code, subject, scores[column], "<", limits.mase)
    lowest_coverage = scipy.stats.binom.ppf(limits.alpha, len(matched), 0.95) / len(matched)
    yield against_limit("HX_cover", JOINT, coverage, "≥", lowest_coverage)


def is_naive(matched: pd.DataFrame) -> bool:
    """Say whether every forecast is the last observation, as the random walk's are."""
    return bool(np.allclose(matched["forecast"], matched["naive"], rtol=1e-9, atol=0))
