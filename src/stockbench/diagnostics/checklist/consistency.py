"""Whether estimates are revised in one direction, and whether the process errs in one."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from stockbench.diagnostics.checklist.lines import (
    DEFAULTS,
    RETROSPECTIVE,
    Check,
    Thresholds,
    held_to,
    judged,
    not_applicable,
    unanswered,
)
from stockbench.diagnostics.hindcast import Peel, estimated_index
from stockbench.diagnostics.retrospective import RHO_BOUNDS, mohns_rho
from stockbench.models.fit import Fit
from stockbench.models.summaries import summarise

Bounds = tuple[float, float]


def retrospective_checks(
    fit: Fit, peels: Sequence[Peel], life_history: str, limits: Thresholds = DEFAULTS
) -> Iterator[Check]:
    """For biomass, F and MSY, or for the estimated index where a model has no biomass."""
    status, bounds = fit.status(), limits.rho or RHO_BOUNDS[life_history]
    if status["B"].isna().all():
        yield from _of_index(fit, peels, bounds)
        return
    reason = fit.why_missing("status")
    for column, code in RETROSPECTIVE.items():
        ends = [_while_known(peel, column) for peel in peels]
        yield _rho(f"RETRO_{code}", code.replace(".", "/"), status[column], ends, bounds, reason)
    msy = pd.Series(fit.reference_points().loc["MSY", "estimate"], status.index)
    ends = [pd.Series({peel.status.index[-1]: peel.msy}) for peel in peels]
    yield _rho("RETRO_MSY", "MSY", msy, ends, bounds, fit.why_missing("reference_points"))
    for column, code in RETROSPECTIVE.items():
        name, ahead = code.replace(".", "/"), [peel.next_status.get(column) for peel in peels]
        if status[column].notna().any() and all(
            each is None or each.isna().all() for each in ahead
        ):
            yield not_applicable(f"FC_{code}", name, "the model does not forecast it")
        else:
            ahead = [peel.next_status.reindex(columns=[column])[column] for peel in peels]
            yield _rho(f"FC_{code}", name, status[column], ahead, bounds, reason)


def _while_known(peel: Peel, column: str) -> pd.Series:
    """A peel's last harvest rate is that of its last catch."""
    values = peel.status[column]
    return values.iloc[: len(values) - peel.catch_lag] if column.startswith("F") else values


def _of_index(fit: Fit, peels: Sequence[Peel], bounds: Bounds) -> Iterator[Check]:
    reason = fit.why_missing("fitted")
    for survey, full in estimated_index(fit).items():
        name = "estimated index" if len(fit.stock.surveys) == 1 else f"estimated {survey}"
        for code, tables in {
            "RETRO_index": [peel.estimated_index for peel in peels],
            "FC_index": [peel.next_index for peel in peels],
        }.items():
            begun = [table[survey] for table in tables if survey in table]
            if survey in fit.stock.ended_surveys:
                yield not_applicable(code, name, "the survey has ended")
            elif peels and not begun:
                yield not_applicable(code, name, "the survey is in no peel")
            else:
                yield _rho(code, name, full, begun, bounds, reason)


def _rho(
    code: str, name: str, full: pd.Series, peels: list[pd.Series], bounds: Bounds, why: str
) -> Check:
    usable = full.where(np.isfinite(full) & (full > 0))
    ends = [peel.tail(1) for peel in peels if len(peel) and pd.notna(usable.get(peel.index[-1]))]
    if not ends:
        return not_applicable(code, name, why)
    # Leaving out the peels that have no answer would hide the least stable ones.
    if lacking := sum(not np.isfinite(end.iloc[0]) for end in ends):
        reason = f"{lacking} of {len(ends)} peels give no usable value"
        return unanswered(code, name, "a value from every peel", reason)
    if all(np.isclose(end.iloc[0], full[end.index[0]], rtol=1e-9, atol=0) for end in ends):
        return not_applicable(code, name, "it is the same in every peel")
    rho, (low, high) = mohns_rho(full, ends), bounds
    return judged(code, name, rho, f"{low:.2f} to {high:.2f}", low <= rho <= high)


def process_checks(fit: Fit, limits: Thresholds = DEFAULTS) -> Iterator[Check]:
    draws = fit.process_draws()
    if draws is None:
        yield from (
            not_applicable(code, "", fit.why_missing("process"))
            for code in ("ProcB_mu", "ProcB_CI")
        )
        return
    mean, low, high = summarise(draws.mean(axis=1))
    interval = f"its 95% interval, {low:.3f} to {high:.3f}, holds 0"
    yield judged("ProcB_mu", "", mean, interval, low <= 0 <= high)
    _, lows, highs = summarise(draws)
    yield held_to("ProcB_CI", "", np.mean((lows > 0) | (highs < 0)), "≤", limits.deviating_share)
