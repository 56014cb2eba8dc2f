"""Checks of the fit: whether each series' log residuals look like noise."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from stockbench.diagnostics.checklist.lines import (
    DEFAULTS,
    Check,
    Thresholds,
    against_limit,
    judged,
    not_applicable,
)
from stockbench.diagnostics.residuals import FEWEST_RESIDUALS, runs_test
from stockbench.models.fit import Fit

RUNS_CODES = ("CPUE_rt_rand", "CPUE_rt_outl")
DISTRIBUTION_CODES = ("CPUE_acf", "CPUE_norm")
CODES = (*RUNS_CODES, *DISTRIBUTION_CODES, "CPUE_rmse")
FEWEST_FOR_DISTRIBUTION = 8


def residual_checks(fit: Fit, limits: Thresholds = DEFAULTS) -> Iterator[Check]:
    """Check each series' log residuals for runs, outliers, autocorrelation, normality and size."""
    by_series = fit.residuals()
    if by_series.isna().all(axis=None):
        yield from (not_applicable(code, "", fit.why_missing("fitted")) for code in CODES)
        return
    for series, residuals in by_series.items():
        yield from _runs_checks(series, residuals, limits)
        yield from _distribution_checks(series, residuals, limits)
        if residuals.count():
            yield against_limit(
                "CPUE_rmse", series, np.sqrt((residuals**2).mean()), "≤", limits.rmse
            )
        else:
            yield not_applicable("CPUE_rmse", series, "there are no residuals")


def _runs_checks(series: str, residuals: pd.Series, limits: Thresholds) -> Iterator[Check]:
    test = runs_test(residuals, limits.alpha)
    if test.passed is None:
        reason = f"there are fewer than {FEWEST_RESIDUALS} residuals"
        yield from (not_applicable(code, series, reason) for code in RUNS_CODES)
        return
    yield judged("CPUE_rt_rand", series, test.p_value, f"≥ {limits.alpha:g}", test.passed)
    outliers = (residuals.abs() > test.limit).sum()
    yield against_limit("CPUE_rt_outl", series, outliers, "≤", limits.outliers)


def _distribution_checks(series: str, residuals: pd.Series, limits: Thresholds) -> Iterator[Check]:
    """Check the lag-1 autocorrelation and the normality of one series' residuals.

    Only positive autocorrelation fails, because a state-space fit makes it negative by smoothing.
    """
    from statsmodels.stats.diagnostic import normal_ad
    from statsmodels.tsa.stattools import acf

    observed = residuals.dropna()
    if len(observed) < FEWEST_FOR_DISTRIBUTION or observed.nunique() < 2:
        reason = f"there are fewer than {FEWEST_FOR_DISTRIBUTION} residuals, or they are all alike"
        yield from (not_applicable(code, series, reason) for code in DISTRIBUTION_CODES)
        return
    if adjacent_pairs := (residuals * residuals.shift()).count():
        autocorrelation = acf(residuals.to_numpy(), nlags=1, fft=False, missing="conservative")[1]
        limit = scipy.stats.norm.isf(limits.alpha) * np.sqrt(adjacent_pairs) / len(observed)
        yield against_limit("CPUE_acf", series, autocorrelation, "<", round(limit, 2))
    else:
        yield not_applicable("CPUE_acf", series, "no two residuals are a step apart")
    # A very large residual has a tail probability of 0. Taking its log warns, but p = 0 is right.
    with np.errstate(divide="ignore"):
        yield against_limit(
            "CPUE_norm", series, normal_ad(observed.to_numpy())[1], "≥", limits.alpha
        )
