"""The change of variables from the sampler's *position* to the model's *point*.

If log P were sampled directly, it would be tied to σ, τ, K and r in a narrow funnel. Here each
year's log P is instead a mean plus a standard deviation times a free number z. The mean and
standard deviation are conditional on the parameters, the year before, and all later observations,
which a backward filter summarises. The z are then close to independent standard normals.

A fished stock that drops too low falls ever faster, and soon cannot supply its catch. Two limits
keep the paths from doing so. The mean stops following a path that is below the *barrier*, the
least P that can supply the later catches. And P is kept above the *wall*, the least P that can
supply this year's catch.

The change is exact, because its Jacobian is counted: a poor reference path or barrier costs time,
never accuracy. The steps are numbered as in docs/production_gradient.md.
"""

import math

from stockbench.arrays import Floats
from stockbench.models.numba_cache import cached_with
from stockbench.models.production.compiled.dynamics import (
    expected_next,
    exponent_of,
    find_barrier,
    find_wall,
    linearise,
    log_bmsy_share,
)
from stockbench.models.production.compiled.inputs import (
    EARLY_PROCESS_SD,
    PSI,
    SIGMA,
    SMALLEST_PRODUCT,
    K,
    M,
    R,
)
from stockbench.models.production.compiled.smooth_bounds import lift, squeeze, stretch
from stockbench.models.production.compiled.workspace import Workspace

kernel = cached_with(__file__, "dynamics", "inputs", "smooth_bounds", "workspace")
BARRIER_ALLOWANCE = 0.7
"""The barrier assumes a favourable process error of this many standard deviations each year."""
BARRIER_WIDTH = 4.0
"""In process standard deviations."""
WALL_WIDTH = 1.5
"""In the year's conditional standard deviations."""


@kernel
def fill_point(position: Floats, workspace: Workspace) -> float:
    """Fill the estimated parts of the point, and return the log of the Jacobian determinant.

    The result is −∞ if the stock cannot supply a catch.
    """
    point, parameters = workspace.point, workspace.parameters
    log_jacobian = 0.0
    for k in range(len(parameters)):  # F1
        point[parameters[k].place] = stretch(position[k], parameters[k])
        if parameters[k].slope != 1:
            log_jacobian += math.log(parameters[k].slope)
    _observe(position, workspace)
    _filter_backwards(workspace)
    return log_jacobian + _fill_years(position, workspace)


@kernel
def _observe(position: Floats, workspace: Workspace) -> None:
    """Set the reference paths, and sum what each year's observations say of its log P."""
    point, parameters, years = workspace.point, workspace.parameters, workspace.years
    shift = 0.0
    for k in range(len(parameters)):  # F2
        shift += parameters[k].shift_slope * (position[k] - parameters[k].anchor)
    for t in range(len(years)):
        year = years[t]
        year.reference = year.anchor + year.follows_shift * shift
        year.escapement_reference = year.escapement_anchor + year.follows_shift * shift
        year.observed_precision = year.status_precision
        year.information = year.status_precision * (year.status_guess - year.reference)

    observations = workspace.observations
    tau_place, added_variance = -1, 0.0
    for i in range(len(observations)):  # F3
        observation = observations[i]
        year = years[observation.year]
        if observation.tau_place != tau_place:  # One exponential serves a whole survey.
            tau_place = observation.tau_place
            added_variance = math.exp(2 * point[tau_place])
        observation.added_variance = added_variance
        observation.precision = 1 / (observation.filter_variance + added_variance)
        observation.residual = observation.log_index - point[observation.q_place] - year.reference
        year.observed_precision += observation.precision
        year.information += observation.precision * observation.residual


@kernel
def _filter_backwards(workspace: Workspace) -> None:
    """Pass back to each year what the later observations and catches say of its log P."""
    point, years = workspace.point, workspace.years
    count = len(years)
    first_catch_error = len(point) - 2 * count
    r, sigma, exponent = math.exp(point[R]), math.exp(point[SIGMA]), exponent_of(point[M])
    umsy, p_msy = r / (exponent + 1), math.exp(log_bmsy_share(exponent)[0])
    allowance = math.exp(-BARRIER_ALLOWANCE * sigma)
    early_allowance = math.exp(-BARRIER_ALLOWANCE * EARLY_PROCESS_SD)
    for t in range(count - 1, -1, -1):
        year = years[t]
        year.precision = year.observed_precision
        if t < count - 1:
            later = years[t + 1]
            # F4: the linear step.
            catch_error = point[first_catch_error + t]
            year.log_scaled_catch = year.log_catch + year.catch_cv * catch_error - point[K]
            year.scaled_catch = math.exp(year.log_scaled_catch)
            linearise(year, r, exponent)
            year.drift = (
                year.escapement_reference + year.mismatch * (1 + year.catch_ratio) - later.reference
            )
            # F5: the filter.
            gain = year.persistence * later.shrinkage
            year.precision += gain * year.persistence * later.precision
            year.information += gain * (later.information - later.precision * year.drift)
            # F6: the barrier.
            if later.has_process_error:
                year.needed_escapement = later.barrier * allowance
            else:
                year.needed_escapement = later.barrier * early_allowance
            find_barrier(year, umsy, p_msy)
        year.process_sd = sigma if year.has_process_error else EARLY_PROCESS_SD
        year.variance = year.process_sd**2
        year.shrinkage = 1 / (1 + year.precision * year.variance)


@kernel
def _fill_years(position: Floats, workspace: Workspace) -> float:
    """Fill log P from the first year on, and return the years' part of the log Jacobian."""
    point, years = workspace.point, workspace.years
    plim, floor, geometric = workspace.plim, workspace.p_floor, workspace.geometric
    count = len(years)
    first_z, first_log_p = len(workspace.parameters), len(point) - count
    r, exponent = math.exp(point[R]), exponent_of(point[M])
    # `lift` changes nothing where the expected P is more than this many times the barrier.
    barrier_reach = math.exp(BARRIER_WIDTH * max(math.exp(point[SIGMA]), EARLY_PROCESS_SD))
    expected_p = math.exp(point[PSI])
    log_jacobian, product = 0.0, 1.0
    for t in range(count):
        year = years[t]
        year.lift_slope = year.squeeze_slope = 1.0
        # F7: lift the expectation above the barrier.
        year.expected = lifted = math.log(expected_p)
        if expected_p < barrier_reach * year.barrier:
            year.barrier_room = year.expected - math.log(year.barrier)
            width = BARRIER_WIDTH * year.process_sd
            year.lifted_room, year.lift_slope = lift(year.barrier_room, width)
            lifted += year.lifted_room - year.barrier_room
        # F8: place log P by its conditional mean and standard deviation.
        year.sd = math.sqrt(year.variance * year.shrinkage)
        year.mean_departure = year.shrinkage * (
            lifted - year.reference + year.variance * year.information
        )
        z = position[first_z + t]
        log_p = stretch(year.reference + year.mean_departure + year.sd * z, year)
        # F9: keep it above the wall. The wall is below the catch, so it is seldom needed.
        width = WALL_WIDTH * year.sd
        if t < count - 1 and floor == 0 and log_p < year.log_scaled_catch + width:
            year.wall_room = log_p - find_wall(year, r, exponent)
            year.squeezed_room, year.squeeze_slope = squeeze(year.wall_room, width)
            log_p += year.squeezed_room - year.wall_room
        point[first_log_p + t] = log_p

        product *= year.sd * year.slope * year.squeeze_slope
        if not SMALLEST_PRODUCT < product < 1 / SMALLEST_PRODUCT:
            log_jacobian += math.log(product)
            product = 1.0
        # F10: next year's expectation.
        if t < count - 1:
            expected_p = expected_next(log_p, year, r, exponent, plim, floor, geometric)
            if not expected_p > 0:
                return -math.inf
    return log_jacobian + math.log(product)
