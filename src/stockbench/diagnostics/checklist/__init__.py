"""The checklist of one model's diagnostics. Each line has a value, a threshold and a verdict."""

from stockbench.diagnostics.checklist.consistency import process_checks, retrospective_checks
from stockbench.diagnostics.checklist.convergence import (
    convergence_checks,
    convergence_table,
    geweke_limit,
    peel_checks,
)
from stockbench.diagnostics.checklist.fit import residual_checks
from stockbench.diagnostics.checklist.lines import Check, Thresholds, not_applicable
from stockbench.diagnostics.checklist.skill import is_naive, skill_checks

__all__ = [
    "Check",
    "Thresholds",
    "convergence_checks",
    "convergence_table",
    "geweke_limit",
    "is_naive",
    "not_applicable",
    "peel_checks",
    "process_checks",
    "residual_checks",
    "retrospective_checks",
    "skill_checks",
]
