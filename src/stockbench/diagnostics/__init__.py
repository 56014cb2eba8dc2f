"""Checks and scores that judge every model alike, as plain functions on arrays."""

from stockbench.diagnostics.convergence import geweke, heidelberger_welch
from stockbench.diagnostics.paired import paired_interval
from stockbench.diagnostics.residuals import runs_test
from stockbench.diagnostics.retrospective import mohns_rho
from stockbench.diagnostics.scores import crps, hdi_coverage, log_score, mase, pit

__all__ = [
    "crps",
    "geweke",
    "hdi_coverage",
    "heidelberger_welch",
    "log_score",
    "mase",
    "mohns_rho",
    "paired_interval",
    "pit",
    "runs_test",
]
