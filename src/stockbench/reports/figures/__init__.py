"""Every figure of a report, as a function that returns a Matplotlib figure.

Each takes a result or a fit, and draws on `axes` if they are given. The figure's `alt_text`
describes it in words. None needs pyplot or a screen.

To add a figure, write its function in the module for its subject and export it here. Then give it
a caption and a place in the report in catalogue.py.
"""

from stockbench.reports.figures.data import plot_data
from stockbench.reports.figures.dlm import plot_coefficients, plot_forecast, plot_risk_curve
from stockbench.reports.figures.edm import (
    plot_conditionals,
    plot_correlations,
    plot_harvest_projections,
    plot_q_profile,
    plot_yield_curves,
)
from stockbench.reports.figures.fits import plot_fits, plot_residuals, plot_retrospectives
from stockbench.reports.figures.league import plot_agreement, plot_ranking, plot_stock_skill
from stockbench.reports.figures.production import (
    plot_catch_projections,
    plot_prior_posterior,
    plot_process_deviations,
    plot_production_curve,
    plot_traces,
)
from stockbench.reports.figures.simulation import (
    plot_errors,
    plot_forecast_coverage,
    plot_forecast_errors,
    plot_replicates,
)
from stockbench.reports.figures.skill import plot_calibration, plot_differences, plot_hindcasts
from stockbench.reports.figures.status import plot_kobe, plot_status
from stockbench.reports.figures.sweep import plot_sweep

__all__ = [
    "plot_agreement",
    "plot_calibration",
    "plot_catch_projections",
    "plot_coefficients",
    "plot_conditionals",
    "plot_correlations",
    "plot_data",
    "plot_differences",
    "plot_errors",
    "plot_fits",
    "plot_forecast",
    "plot_forecast_coverage",
    "plot_forecast_errors",
    "plot_harvest_projections",
    "plot_hindcasts",
    "plot_kobe",
    "plot_prior_posterior",
    "plot_process_deviations",
    "plot_production_curve",
    "plot_q_profile",
    "plot_ranking",
    "plot_replicates",
    "plot_residuals",
    "plot_retrospectives",
    "plot_risk_curve",
    "plot_status",
    "plot_stock_skill",
    "plot_sweep",
    "plot_traces",
    "plot_yield_curves",
]
