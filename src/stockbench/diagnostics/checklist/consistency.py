"""Checks of consistency: retrospective bias, and process deviations that lean one way."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from stockbench.diagnostics.checklist.lines import (
    DEFAULTS,
    RETROSPECTIVE,
    Check,
    Thresholds,
    against_limit,
    failed_without_value,
    judged,
    not_applicable,
)
from stockbench.diagnostics.hindcast import Peel, estimated_index
from stockbench.diagnostics.retrospective import RHO_BOUNDS, mohns_rho
from stockbench.models.fit import Fit
from stockbench.models.summaries import summarise

Bounds = tuple[float, float]


def retrospective_checks(
    fit: Fit, peels: Sequence[Peel], life_history: str, limits: Thresholds = DEFAULTS
) -> Iterator[Check]:
    """Check Mohn's rho and the forecast rho.

    They are for biomass, F and MSY, or for the estimated index if the model has no biomass.
    """
    status = fit.status()
    bounds = limits.rho or RHO_BOUNDS[life_history]
    if status["B"].isna().all():
        yield from _index_rho_checks(fit, peels, bounds)
        return

    why_no_status = fit.why_missing("status")
    for column, suffix in RETROSPECTIVE.items():
        subject = suffix.replace(".", "/")
        estimates = [_peel_estimates(peel, column) for peel in peels]
        yield _rho_check(
            f"RETRO_{suffix}", subject, status[column], estimates, bounds, why_no_status
        )

    msy = pd.Series(fit.reference_points().loc["MSY", "estimate"], status.index)
    estimates = [pd.Series({peel.status.index[-1]: peel.msy}) for peel in peels]
    why_no_msy = fit.why_missing("reference_points")
    yield _rho_check("RETRO_MSY", "MSY", msy, estimates, bounds, why_no_msy)

    for column, suffix in RETROSPECTIVE.items():
        code, subject = f"FC_{suffix}", suffix.replace(".", "/")
        forecasts = [peel.next_status.reindex(columns=[column])[column] for peel in peels]
        never_forecast = all(forecast.isna().all() for forecast in forecasts)
        if status[column].notna().any() and never_forecast:
            yield not_applicable(code, subject, "the model does not forecast it")
        else:
            yield _rho_check(code, subject, status[column], forecasts, bounds, why_no_status)


def _peel_estimates(peel: Peel, column: str) -> pd.Series:
    """Return a column of the peel's status. F and F/Fmsy end with the peel's last catch."""
    values = peel.status[column]
    if column.startswith("F"):
        return values.iloc[: len(values) - peel.catch_lag]
    return values


def _index_rho_checks(fit: Fit, peels: Sequence[Peel], bounds: Bounds) -> Iterator[Check]:
    """Check Mohn's rho and the forecast rho of each survey's estimated index."""
    why_missing = fit.why_missing("fitted")
    tables_by_code = {
        "RETRO_index": [peel.estimated_index for peel in peels],
        "FC_index": [peel.next_index for peel in peels],
    }
    for survey, full in estimated_index(fit).items():
        subject = "estimated index" if len(fit.stock.surveys) == 1 else f"estimated {survey}"
        for code, tables in tables_by_code.items():
            estimates = [table[survey] for table in tables if survey in table]
            if survey in fit.stock.ended_surveys:
                yield not_applicable(code, subject, "the survey has ended")
            elif peels and not estimates:
                yield not_applicable(code, subject, "the survey is in no peel")
            else:
                yield _rho_check(code, subject, full, estimates, bounds, why_missing)


def _rho_check(
    code: str,
    subject: str,
    full: pd.Series,
    peels: list[pd.Series],
    bounds: Bounds,
    why_missing: str,
) -> Check:
    """Judge Mohn's rho, from the peels that end at a time when the full fit has a positive value.

    If there is no such peel, the check is n/a, and `why_missing` is its reason.
    """
    usable = full.where(np.isfinite(full) & (full > 0))
    ends = [peel.tail(1) for peel in peels if len(peel) and pd.notna(usable.get(peel.index[-1]))]
    if not ends:
        return not_applicable(code, subject, why_missing)
    # Leaving out the peels that have no value would hide the least stable ones.
    if lacking := sum(not np.isfinite(end.iloc[0]) for end in ends):
        reason = f"{lacking} of {len(ends)} peels give no usable value"
        return failed_without_value(code, subject, "a value from every peel", reason)
    if all(np.isclose(end.iloc[0], full[end.index[0]], rtol=1e-9, atol=0) for end in ends):
        return not_applicable(code, subject, "it is the same in every peel")
    rho = mohns_rho(full, ends)
    low, high = bounds
    return judged(code, subject, rho, f"{low:.2f} to {high:.2f}", low <= rho <= high)


def process_checks(fit: Fit, limits: Thresholds = DEFAULTS) -> Iterator[Check]:
    """Check that the process deviations average 0, and that few of them differ clearly from 0."""
    draws = fit.process_draws()
    if draws is None:
        for code in ("ProcB_mu", "ProcB_CI"):
            yield not_applicable(code, "", fit.why_missing("process"))
        return
    mean, low, high = summarise(draws.mean(axis=1))
    threshold = f"its 95% interval, {low:.3f} to {high:.3f}, holds 0"
    yield judged("ProcB_mu", "", mean, threshold, low <= 0 <= high)
    _, lows, highs = summarise(draws)
    share_excluding_zero = np.mean((lows > 0) | (highs < 0))
    yield against_limit("ProcB_CI", "", share_excluding_zero, "≤", limits.deviating_share)
