"""The log posterior in the sampler's coordinates, compiled. `definition` is what it must equal."""

import math
from typing import Any

from stockbench.arrays import Floats
from stockbench.models.kernels import cached_with
from stockbench.models.production.coordinates import SMALLEST_PRODUCT, SOURCES, place
from stockbench.models.production.gradient import pull_back
from stockbench.models.production.inputs import PSI, SIGMA, WALL, M
from stockbench.models.production.records import Workspace
from stockbench.models.production.steps import bend_of, log_bmsy_share

kernel = cached_with(__file__, "coordinates", "gradient", *SOURCES)


@kernel
def _past_bounds(value: float, bounds: Any) -> float:
    return value - min(max(value, bounds.lowest), bounds.highest)


@kernel
def _priors(space: Workspace) -> float:
    point, by_point, total = space.point, space.by_point, 0.0
    for k in range(len(space.free)):
        prior = space.free[k]
        value = point[prior.at]
        standard, past = (value - prior.centre) * prior.weight, _past_bounds(value, prior)
        precision_term = prior.rate * math.exp(-2 * value) if prior.rate else 0.0
        total += prior.tilt * value - standard**2 / 2 - precision_term - WALL * past**2
        by_point[prior.at] += (
            prior.tilt - standard * prior.weight + 2 * precision_term - 2 * WALL * past
        )
    if space.psi_beta:
        total += (space.psi_beta - 1) * math.log(-math.expm1(point[PSI]))
        by_point[PSI] -= (space.psi_beta - 1) / math.expm1(-point[PSI])
    for row in range(len(space.status_priors)):
        prior, (log_share, share_by_m) = space.status_priors[row], log_bmsy_share(bend_of(point[M]))
        status = -prior.on_bmsy * log_share
        for at in range(len(point)):
            status += space.status_design[row, at] * point[at]
        total -= ((status - prior.mean) / prior.sd) ** 2 / 2
        by_status = (prior.mean - status) / prior.sd**2
        for at in range(len(point)):
            by_point[at] += by_status * space.status_design[row, at]
        by_point[M] -= by_status * prior.on_bmsy * share_by_m
    return total


@kernel
def _process(space: Workspace) -> float:
    point, by_point, years, total = space.point, space.by_point, space.years, 0.0
    for t in range(len(years)):
        now, at = years[t], len(point) - len(years) + t
        deviation, past = point[at] - now.expected, _past_bounds(point[at], now)
        now.d_expected = deviation / now.variance
        total -= deviation * now.d_expected / 2 + now.noisy * point[SIGMA] + WALL * past**2
        by_point[at] -= now.d_expected + 2 * WALL * past
        by_point[SIGMA] += now.noisy * (deviation * now.d_expected - 1)
    return total


@kernel
def _observations(space: Workspace) -> float:
    point, by_point, observations = space.point, space.by_point, space.observations
    first_p, total, product = len(point) - len(space.years), 0.0, 1.0
    for i in range(len(observations)):
        seen = observations[i]
        p_at = first_p + seen.year
        error = seen.log_index - point[seen.q_at] - point[p_at]
        weighted = error * seen.weight
        total -= error * weighted / 2
        by_point[seen.q_at] += weighted
        by_point[p_at] += weighted
        by_point[seen.tau_at] += seen.added * (weighted**2 - seen.weight)
        product *= seen.weight
        if not SMALLEST_PRODUCT < product < 1 / SMALLEST_PRODUCT:
            total, product = total + math.log(product) / 2, 1.0
    return total + math.log(product) / 2


@kernel
def log_density(position: Floats, gradient: Floats, space: Workspace) -> float:
    """The log density of a position, up to a constant. It fills `gradient`, unless it is −∞."""
    jacobian = place(position, space)
    if not math.isfinite(jacobian):
        return -math.inf
    for at in range(len(space.by_point)):
        space.by_point[at] = 0.0
    total = jacobian + _priors(space) + _process(space) + _observations(space)
    pull_back(position, gradient, space)
    return total


@kernel
def fill_points(positions: Floats, points: Floats, space: Workspace) -> None:
    """A row of `points` for each position."""
    for row in range(len(positions)):
        place(positions[row], space)
        for at in range(len(space.point)):
            points[row, at] = space.point[at]
