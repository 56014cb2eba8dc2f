"""The notes and cautions of a regression fit. The cautions about MSY are in benchmarks.py."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.errors import listed
from stockbench.models.edm.catches import CATCH_LAG_NOTE
from stockbench.models.edm.regression.dynamics import first_simulated_time
from stockbench.models.edm.regression.estimation import Estimate, q_of
from stockbench.models.edm.regression.layout import Layout
from stockbench.models.edm.regression.search import NEAR_BOUND
from stockbench.models.edm.regression.yields import NEGLIGIBLE_HARVEST

MAX_GRADIENT = 0.05
"""A search that ends with a steeper gradient than this has not reached a mode."""


def fit_notes(estimate: Estimate) -> Iterator[str]:
    settings, layout = estimate.problem.settings, estimate.problem.layout
    yield from estimate.notes
    yield (
        "R2_out predicts each time from earlier ones, but with the parameters, q and scaling of "
        "the whole series, as in SEDAR 87. It is not a hindcast."
    )
    if settings.q_is_fixed:
        yield "q is fixed, so MSY and status are conditional on it and omit its uncertainty."
    if estimate.samples:
        yield from dict.fromkeys(samples.note() for samples in estimate.samples)
        yield "Fit statistics, predictions and yield curves are those of the posterior mode."
    else:
        yield (
            "The parameters are optimised, so they, MSY and status have no intervals, and "
            "forecasts omit their uncertainty. method='sample' gives both."
        )
    if layout.with_catch and layout.stock.catch_lag:
        yield CATCH_LAG_NOTE
    if layout.with_catch and layout.stock.calendar.seasons:
        yield "MSY and harvest rates are converted to years; status is for the year to each time."
    complete = np.hstack([solution.embedding.complete for solution in estimate.at_mode])
    observed = np.isfinite(layout.panel.index)
    longest_lag = max([settings.lags, *(lag for _, lag in settings.terms)])
    left_out = observed & ~complete & (observed.cumsum(axis=0) > longest_lag)
    if left_out.any():
        stock = layout.stock
        cells = pd.DataFrame(layout.unfold(left_out), stock.times, stock.series.index)
        yield f"A gap in a lagged input leaves these out of the fit: {stock.describe_cells(cells)}."


def fit_cautions(estimate: Estimate) -> Iterator[str]:
    settings, layout = estimate.problem.settings, estimate.problem.layout
    length = int(np.isfinite(layout.panel.index).sum(axis=0).max())
    if settings.lags > np.sqrt(length):
        yield (
            f"lags={settings.lags} exceeds √T = {np.sqrt(length):.1f}, about the most that "
            f"{length} time steps can support."
        )
    yield from (samples.caution() for samples in estimate.samples if samples.faults)
    gradient = max(mode.gradient for mode in estimate.modes)
    if gradient > MAX_GRADIENT:
        yield f"The search stopped short of a mode (gradient {gradient:.2g}). Raise `starts`."
    if _recent_input_is_missing(layout, settings.lags):
        yield "A recent catch or covariate is missing. Projections hold its last known value."
    if layout.with_catch and not estimate.samples:
        yield from _cautions_on_q(estimate)


def _recent_input_is_missing(layout: Layout, lags: int) -> bool:
    """Whether a projection would start from a catch or covariate that is missing."""
    covariates = layout.panel.covariates[first_simulated_time(layout.panel, lags) - 1 :]
    if layout.steps_per_row > 1:
        covariates = covariates[:-1]  # The last year may lack seasons that have yet to come.
    times = len(layout.catch)
    recorded = layout.catch.iloc[: times - layout.stock.catch_lag]
    catch = recorded.iloc[times - lags * layout.steps_per_row :]
    return bool(catch.isna().any(axis=None) or np.isnan(covariates).any())


def _cautions_on_q(estimate: Estimate) -> Iterator[str]:
    layout = estimate.problem.layout
    share = q_of(estimate.at_mode) / layout.panel.q_bounds()
    labels = np.array(layout.labels)
    if near_zero := list(labels[share < NEGLIGIBLE_HARVEST]):
        yield (
            f"q is near 0 for {listed(near_zero)}: the catch has no visible effect on the index "
            "there, so biomass and MSY are not identified."
        )
    if (share >= 1).any():
        yield (
            f"q is past its bound for {listed(labels[share >= 1])}: some catch exceeds the "
            "biomass that the index implies, so escapement is negative."
        )
    elif not estimate.problem.settings.q_is_fixed and (share > NEAR_BOUND).any():
        yield (
            f"q is at its upper bound for {listed(labels[share > NEAR_BOUND])}, where one catch "
            "takes the whole stock. The bound sets it, and not the dynamics."
        )
