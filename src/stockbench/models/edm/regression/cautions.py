"""What a reader must be told about a GP-EDM fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.errors import listed
from stockbench.models.edm.regression.dynamics import first_simulated
from stockbench.models.edm.regression.estimation import Estimate, q_of
from stockbench.models.edm.regression.search import NEAR_BOUND
from stockbench.models.edm.regression.yields import LOWEST_HARVEST

STEEP = 0.05
CATCH_LAGS = (
    "The index runs past the catch. No harvest rate is given for those times, and forecasts hold "
    "the last recorded catch unless a provisional one is given."
)


def notes(estimate: Estimate) -> Iterator[str]:
    settings, layout = estimate.problem.settings, estimate.problem.layout
    yield from estimate.notes
    yield (
        "R2_out predicts each time from earlier ones, but with the parameters, q and scaling of "
        "the whole series, as in SEDAR 87. It is not a hindcast."
    )
    if settings.q is not None and not isinstance(settings.q, str):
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
        yield CATCH_LAGS
    if layout.with_catch and layout.stock.calendar.seasons:
        yield "MSY and harvest rates are converted to years; status is for the year to each time."
    complete = np.hstack([solution.embedding.complete for solution in estimate.best])
    observed = np.isfinite(layout.panel.index)
    longest = max([settings.lags, *(lag for _, lag in settings.terms)])
    lost = observed & ~complete & (observed.cumsum(axis=0) > longest)
    if lost.any():
        stock = layout.stock
        cells = pd.DataFrame(layout.unfold(lost), stock.times, stock.series.index)
        yield f"A gap in a lagged input leaves these out of the fit: {stock.describe_cells(cells)}."


def priors(estimate: Estimate) -> Iterator[tuple[str, str]]:
    settings, names = estimate.problem.settings, estimate.names[0]
    tsai = settings.convention == "tsai2024"
    yield "phi", f"Half-normal with variance {settings.phi_variance:.3g}"
    yield (
        "ve, sigma2",
        "Beta(1.1, 1.1) on the ratio to 1.01 times the response's variance"
        if tsai
        else "Beta(2, 2) on the ratio to 5",
    )
    if "rho" in names:
        yield "rho", "Beta(2, 2)"
    if isinstance(settings.q, str):
        bounded = estimate.modes[0].posterior.q_is_bounded
        yield "q", "Flat from 0" + " to the least ratio of index to catch" * bounded


def cautions(estimate: Estimate) -> Iterator[str]:
    settings, layout = estimate.problem.settings, estimate.problem.layout
    length = int(np.isfinite(layout.panel.index).sum(axis=0).max())
    if settings.lags > np.sqrt(length):
        yield (
            f"lags={settings.lags} exceeds √T = {np.sqrt(length):.1f}, about the most that "
            f"{length} time steps can support."
        )
    yield from (samples.caution() for samples in estimate.samples if samples.faults)
    if (slope := max(mode.gradient for mode in estimate.modes)) > STEEP:
        yield f"The search stopped short of a mode (gradient {slope:.2g}). Raise `starts`."
    recent = layout.panel.covariates[first_simulated(layout.panel, settings.lags) - 1 :]
    recorded = layout.catch.iloc[: len(layout.catch) - layout.stock.catch_lag]
    held = recorded.iloc[len(layout.catch) - settings.lags * layout.width :].isna().any(axis=None)
    if held or np.isnan(recent[:-1] if layout.width > 1 else recent).any():
        yield "A recent catch or covariate is missing. Projections hold its last known value."
    if layout.with_catch and not estimate.samples:
        yield from _cautions_on_q(estimate)


def _cautions_on_q(estimate: Estimate) -> Iterator[str]:
    layout = estimate.problem.layout
    share = q_of(estimate.best) / layout.panel.q_bounds()
    labels, estimated = np.array(layout.labels), isinstance(estimate.problem.settings.q, str)
    if (share < LOWEST_HARVEST).any():
        yield (
            f"q is near 0 for {listed(labels[share < LOWEST_HARVEST])}: the catch has no visible "
            "effect on the index there, so biomass and MSY are not identified."
        )
    if (share >= 1).any():
        yield (
            f"q is past its bound for {listed(labels[share >= 1])}: some catch exceeds the "
            "biomass that the index implies, so escapement is negative."
        )
    elif estimated and (share > NEAR_BOUND).any():
        yield (
            f"q is at its upper bound for {listed(labels[share > NEAR_BOUND])}, where one catch "
            "takes the whole stock. The bound sets it, and not the dynamics."
        )
