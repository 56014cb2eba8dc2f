"""Tests and scores that judge every model alike, as plain functions on arrays.

- Convergence of a chain: `geweke`, `heidelberger_welch`.
- Residuals: `runs_test`.
- Retrospective bias: `mohns_rho`.
- Forecast skill: `mase`, `crps`, `log_score`, `hdi_coverage`, `pit`.
- The difference in skill between two models: `paired_interval`.
"""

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
