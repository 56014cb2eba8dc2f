"""The density's terms for what persists: each survey's catchability, and the harvest rate.

Each function adds its derivatives to the workspace's `d_point`. docs/production_gradient.md has
the equations.
"""

import math

from stockbench.models.numba_cache import cached_with
from stockbench.models.production.compiled.inputs import (
    EFFORT_DEGREES,
    SMALLEST_PRODUCT,
)
from stockbench.models.production.compiled.workspace import Workspace

kernel = cached_with(__file__, "inputs", "workspace")


@kernel
def log_drifting_likelihood(workspace: Workspace) -> float:
    """Return the log likelihood of the indices, with each survey's drift integrated out.

    A Kalman filter runs over the errors, and its smoother runs back for the derivatives.
    """
    point, d_point, observations = workspace.point, workspace.d_point, workspace.observations
    first_log_p, share = len(point) - len(workspace.years), workspace.drift_share
    drift = variance = total = 0.0
    product = 1.0
    for i in range(len(observations)):
        observation = observations[i]
        error = observation.log_index - point[observation.q_place]
        error -= point[first_log_p + observation.year]
        noise = observation.known_variance + (1 - share) * observation.added_variance
        drift_variance = workspace.q_drift**2 + share * observation.added_variance
        drift *= observation.carried
        variance = drift_variance + observation.carried**2 * (variance - drift_variance)
        observation.surprise = error - drift
        observation.surprise_precision = 1 / (variance + noise)
        observation.gain = variance * observation.surprise_precision
        drift += observation.gain * observation.surprise
        variance = observation.gain * noise
        total -= observation.surprise**2 * observation.surprise_precision / 2
        product *= observation.surprise_precision
        if not SMALLEST_PRODUCT < product < 1 / SMALLEST_PRODUCT:
            total += math.log(product) / 2
            product = 1.0

    drift_pull = drift_precision = 0.0
    for i in range(len(observations) - 1, -1, -1):
        observation = observations[i]
        precision, gain = observation.surprise_precision, observation.gain
        pull = observation.surprise * precision - gain * drift_pull
        d_point[observation.q_place] += pull
        d_point[first_log_p + observation.year] += pull
        by_noise = pull**2 - precision - gain**2 * drift_precision
        drift_pull += pull
        drift_precision = precision + (1 - gain) ** 2 * drift_precision
        by_drift = (1 - observation.carried**2) * (drift_pull**2 - drift_precision)
        d_point[observation.tau_place] += observation.added_variance * (
            (1 - share) * by_noise + share * by_drift
        )
        drift_pull *= observation.carried
        drift_precision *= observation.carried**2
    return total + math.log(product) / 2


@kernel
def log_effort_density(workspace: Workspace) -> float:
    """Return the log density of the yearly steps in the log harvest rate, which are Student's t."""
    point, d_point, years = workspace.point, workspace.d_point, workspace.years
    first_log_p, first_error = len(point) - len(years), len(point) - 2 * len(years)
    total, product = 0.0, 1.0
    for t in range(1, len(years)):
        year, before = years[t], years[t - 1]
        if not year.effort_precision:
            continue
        step = year.log_catch + year.catch_cv * point[first_error + t] - point[first_log_p + t]
        step -= before.log_catch + before.catch_cv * point[first_error + t - 1]
        step += point[first_log_p + t - 1]
        weight = 1 / (1 + step**2 * year.effort_precision / EFFORT_DEGREES)
        d_step = -(1 + 1 / EFFORT_DEGREES) * weight * step * year.effort_precision
        d_point[first_log_p + t] -= d_step
        d_point[first_log_p + t - 1] += d_step
        d_point[first_error + t] += d_step * year.catch_cv
        d_point[first_error + t - 1] -= d_step * before.catch_cv
        product *= weight
        if product < SMALLEST_PRODUCT:
            total += math.log(product)
            product = 1.0
    return (EFFORT_DEGREES + 1) / 2 * (total + math.log(product))
