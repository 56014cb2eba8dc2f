"""The log posterior in the sampler's coordinates.

Apart from the Jacobian, it must equal the model in `production.pymc_definition`. Each of its
terms adds its derivatives to the workspace's `d_point`.
"""

import math
from typing import Any

from stockbench.arrays import Floats
from stockbench.models.numba_cache import cached_with
from stockbench.models.production.compiled.coordinates import fill_point
from stockbench.models.production.compiled.dynamics import exponent_of, log_bmsy_share
from stockbench.models.production.compiled.gradient import fill_gradient
from stockbench.models.production.compiled.inputs import (
    BOUND_PENALTY,
    PSI,
    SIGMA,
    SMALLEST_PRODUCT,
    M,
)
from stockbench.models.production.compiled.persistence import (
    log_drifting_likelihood,
    log_effort_density,
)
from stockbench.models.production.compiled.workspace import Workspace

kernel = cached_with(
    __file__,
    "coordinates",
    "dynamics",
    "gradient",
    "inputs",
    "persistence",
    "smooth_bounds",
    "workspace",
)


@kernel
def _past_bounds(value: float, record: Any) -> float:
    """Return how far the value is above the record's upper bound, or, negative, below its lower."""
    return value - min(max(value, record.lowest), record.highest)


@kernel
def _log_status_prior(departure: float, prior: Any) -> tuple[float, float]:
    """Return the log density of one normal, or of the mixture of two, and its derivative."""
    main, slope = -((departure / prior.sd) ** 2) / 2, -departure / prior.sd**2
    if not prior.light_height:
        return main, slope
    standardised = (departure - prior.light_shift) / prior.light_sd
    light = math.log(prior.light_height) - standardised**2 / 2
    total = max(main, light) + math.log1p(math.exp(-abs(main - light)))
    share = math.exp(main - total)
    return total, share * slope - (1 - share) * standardised / prior.light_sd


@kernel
def _log_prior(workspace: Workspace) -> float:
    point, d_point = workspace.point, workspace.d_point
    total = 0.0
    for k in range(len(workspace.parameters)):
        prior = workspace.parameters[k]
        value = point[prior.place]
        standardised = (value - prior.centre) * prior.inverse_sd
        past = _past_bounds(value, prior)
        gamma_term = prior.rate * math.exp(-2 * value) if prior.rate else 0.0
        total += prior.linear * value - standardised**2 / 2 - gamma_term - BOUND_PENALTY * past**2
        d_point[prior.place] += (
            prior.linear
            - standardised * prior.inverse_sd
            + 2 * gamma_term
            - 2 * BOUND_PENALTY * past
        )
    if workspace.psi_beta:
        total += (workspace.psi_beta - 1) * math.log(-math.expm1(point[PSI]))
        d_point[PSI] -= (workspace.psi_beta - 1) / math.expm1(-point[PSI])
    for row in range(len(workspace.status_priors)):
        prior = workspace.status_priors[row]
        log_p_msy, log_p_msy_by_m = log_bmsy_share(exponent_of(point[M]))
        status = -prior.on_bmsy * log_p_msy
        for place in range(len(point)):
            status += workspace.status_design[row, place] * point[place]
        log_density, d_status = _log_status_prior(status - prior.mean, prior)
        total += log_density
        for place in range(len(point)):
            d_point[place] += d_status * workspace.status_design[row, place]
        d_point[M] -= d_status * prior.on_bmsy * log_p_msy_by_m
    return total


@kernel
def _log_process_density(workspace: Workspace) -> float:
    """Return the log density of the biomass path. It also sets each year's `d_expected`."""
    point, d_point, years = workspace.point, workspace.d_point, workspace.years
    first_log_p = len(point) - len(years)
    total = 0.0
    for t in range(len(years)):
        year, place = years[t], first_log_p + t
        deviation = point[place] - year.expected
        past = _past_bounds(point[place], year)
        year.d_expected = deviation / year.variance
        total -= (
            deviation * year.d_expected / 2
            + year.has_process_error * point[SIGMA]
            + BOUND_PENALTY * past**2
        )
        d_point[place] -= year.d_expected + 2 * BOUND_PENALTY * past
        d_point[SIGMA] += year.has_process_error * (deviation * year.d_expected - 1)
    return total


@kernel
def _log_likelihood(workspace: Workspace) -> float:
    point, d_point, observations = workspace.point, workspace.d_point, workspace.observations
    first_log_p = len(point) - len(workspace.years)
    total, product = 0.0, 1.0
    for i in range(len(observations)):
        observation = observations[i]
        p_place = first_log_p + observation.year
        error = observation.log_index - point[observation.q_place] - point[p_place]
        weighted_error = error * observation.precision
        total -= error * weighted_error / 2
        d_point[observation.q_place] += weighted_error
        d_point[p_place] += weighted_error
        d_point[observation.tau_place] += observation.added_variance * (
            weighted_error**2 - observation.precision
        )
        product *= observation.precision
        if not SMALLEST_PRODUCT < product < 1 / SMALLEST_PRODUCT:
            total += math.log(product) / 2
            product = 1.0
    return total + math.log(product) / 2


@kernel
def log_density(position: Floats, gradient: Floats, workspace: Workspace) -> float:
    """Return the log density of a position, up to a constant. Unless it is −∞, fill `gradient`."""
    log_jacobian = fill_point(position, workspace)
    if not math.isfinite(log_jacobian):
        return -math.inf
    for place in range(len(workspace.d_point)):
        workspace.d_point[place] = 0.0
    total = log_jacobian + _log_prior(workspace)
    total += _log_process_density(workspace)
    total += log_effort_density(workspace)
    if workspace.q_drift:
        total += log_drifting_likelihood(workspace)
    else:
        total += _log_likelihood(workspace)
    fill_gradient(position, gradient, workspace)
    return total


@kernel
def fill_points(positions: Floats, points: Floats, workspace: Workspace) -> None:
    """Fill a row of `points` for each row of `positions`."""
    for row in range(len(positions)):
        fill_point(positions[row], workspace)
        for place in range(len(workspace.point)):
            points[row, place] = workspace.point[place]
