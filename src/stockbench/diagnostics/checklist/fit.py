"""Whether each series' log residuals look like noise."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from stockbench.diagnostics.checklist.lines import (
    DEFAULTS,
    Check,
    Thresholds,
    held_to,
    judged,
    not_applicable,
)
from stockbench.diagnostics.residuals import FEWEST_RESIDUALS, runs_test
from stockbench.models.fit import Fit

CODES = ("CPUE_rt_rand", "CPUE_rt_outl", "CPUE_acf", "CPUE_norm", "CPUE_rmse")
FEWEST_FOR_SHAPE = 8


def residual_checks(fit: Fit, limits: Thresholds = DEFAULTS) -> Iterator[Check]:
    residuals = fit.residuals()
    if residuals.isna().all(axis=None):
        yield from (not_applicable(code, "", fit.why_missing("fitted")) for code in CODES)
        return
    for series, own in residuals.items():
        yield from _of_signs(series, own, limits)
        yield from _of_shape(series, own, limits)
        if own.count():
            yield held_to("CPUE_rmse", series, np.sqrt((own**2).mean()), "≤", limits.rmse)
        else:
            yield not_applicable("CPUE_rmse", series, "there are no residuals")


def _of_signs(series: str, residuals: pd.Series, limits: Thresholds) -> Iterator[Check]:
    test = runs_test(residuals, limits.alpha)
    if test.passed is None:
        reason = f"there are fewer than {FEWEST_RESIDUALS} residuals"
        yield from (not_applicable(code, series, reason) for code in CODES[:2])
        return
    yield judged("CPUE_rt_rand", series, test.p_value, f"≥ {limits.alpha:g}", test.passed)
    outliers = (residuals.abs() > test.limit).sum()
    yield held_to("CPUE_rt_outl", series, outliers, "≤", limits.outliers)


def _of_shape(series: str, residuals: pd.Series, limits: Thresholds) -> Iterator[Check]:
    """Autocorrelation is tested on one side: a state-space fit makes it negative by smoothing."""
    from statsmodels.stats.diagnostic import normal_ad
    from statsmodels.tsa.stattools import acf

    seen = residuals.dropna()
    if len(seen) < FEWEST_FOR_SHAPE or seen.nunique() < 2:
        reason = f"there are fewer than {FEWEST_FOR_SHAPE} residuals, or they are all alike"
        yield from (not_applicable(code, series, reason) for code in CODES[2:4])
        return
    if neighbours := (residuals * residuals.shift()).count():
        first = acf(residuals.to_numpy(), nlags=1, fft=False, missing="conservative")[1]
        limit = stats.norm.isf(limits.alpha) * np.sqrt(neighbours) / len(seen)
        yield held_to("CPUE_acf", series, first, "<", round(limit, 2))
    else:
        yield not_applicable("CPUE_acf", series, "no two residuals are a step apart")
    # One wild residual has a tail probability of 0, and its log rightly gives p = 0.
    with np.errstate(divide="ignore"):
        yield held_to("CPUE_norm", series, normal_ad(seen.to_numpy())[1], "≥", limits.alpha)
