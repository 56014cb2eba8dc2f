"""Checks and scores that judge every model alike, as plain functions on arrays."""

from stockbench.diagnostics.convergence import geweke, heidelberger_welch
from stockbench.diagnostics.residuals import runs_test
from stockbench.diagnostics.retrospective import mohns_rho
from stockbench.diagnostics.scores import crps, hdi_coverage, mase

__all__ = ["crps", "geweke", "hdi_coverage", "heidelberger_welch", "mase", "mohns_rho", "runs_test"]
