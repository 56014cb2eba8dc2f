"""The change of variables from the sampler's *position* to the model's *point*.

Sampled as it stands, log P is tied to σ, τ, K and r in a narrow funnel. Here each year's log P is
instead its mean plus its standard deviation times a free number, given the parameters, the year
before, and what all later observations say by a backward filter that is linear about a reference
path. Those numbers are close to independent standard normals.

A fished stock that slips falls ever faster, so such paths would end at a cliff. Two things prevent
that. The mean stops following a path that is below the *barrier*, the least P that can bear the
later catches. And P is kept above the *wall*, the least that can supply this year's.

The change is exact, with its Jacobian: a poor reference or barrier costs time, never accuracy.
docs/production_sampling.md has the equations, with the names that they have here.
"""

import math

from stockbench.arrays import Floats
from stockbench.models.kernels import cached_with
from stockbench.models.production.inputs import PSI, QUIET_SD, SIGMA, K, M, R
from stockbench.models.production.records import Workspace
from stockbench.models.production.steps import (
    bend_of,
    expected_next,
    find_barrier,
    find_wall,
    linearise,
    log_bmsy_share,
)
from stockbench.models.production.stretches import lift, squeeze, stretch

SOURCES = ("curve", "inputs", "records", "steps", "stretches")
kernel = cached_with(__file__, *SOURCES)
LUCK, BARRIER_WIDTH = 0.7, 4.0
"""In process standard deviations: the help that the barrier counts on each year, and its width."""
WALL_WIDTH = 1.5
"""In the year's own standard deviations."""
SMALLEST_PRODUCT = 1e-150
"""Many logs are taken as one, of a product that is begun again before it can underflow."""


@kernel
def place(position: Floats, space: Workspace) -> float:
    """Fill the free parts of the point, and return the log of the Jacobian determinant."""
    point, free, jacobian = space.point, space.free, 0.0
    for k in range(len(free)):
        point[free[k].at] = stretch(position[k], free[k])
        if free[k].slope != 1:
            jacobian += math.log(free[k].slope)
    _observe(position, space)
    _filter_backwards(space)
    return jacobian + _place_years(position, space)


@kernel
def _observe(position: Floats, space: Workspace) -> None:
    """The reference paths, and each year's `precision` and `pull` from its own observations."""
    point, free, years, shift = space.point, space.free, space.years, 0.0
    for k in range(len(free)):
        shift += free[k].lever * (position[k] - free[k].anchor)
    for t in range(len(years)):
        now = years[t]
        now.reference = now.anchor + now.follows * shift
        now.left_reference = now.left_anchor + now.follows * shift
        now.observed_precision = now.guess_precision
        now.pull = now.guess_precision * (now.guess - now.reference)
    observations, tau_at, tau2 = space.observations, -1, 0.0
    for i in range(len(observations)):
        seen = observations[i]
        if seen.tau_at != tau_at:
            tau_at, tau2 = seen.tau_at, math.exp(2 * point[seen.tau_at])
        now, seen.added = years[seen.year], tau2
        seen.weight = 1 / (seen.known_variance + seen.added)
        seen.residual = seen.log_index - point[seen.q_at] - now.reference
        now.observed_precision += seen.weight
        now.pull += seen.weight * seen.residual


@kernel
def _filter_backwards(space: Workspace) -> None:
    """Pass what later years say back to each year: their observations, and their catches."""
    point, years, count = space.point, space.years, len(space.years)
    r, sigma, bend = math.exp(point[R]), math.exp(point[SIGMA]), bend_of(point[M])
    umsy, p_msy = r / (bend + 1), math.exp(log_bmsy_share(bend)[0])
    luck, quiet_luck = math.exp(-LUCK * sigma), math.exp(-LUCK * QUIET_SD)
    for t in range(count - 1, -1, -1):
        now = years[t]
        now.precision = now.observed_precision
        if t < count - 1:
            later, error = years[t + 1], point[len(point) - 2 * count + t]
            now.log_caught = now.log_catch + now.catch_cv * error - point[K]
            now.caught = math.exp(now.log_caught)
            linearise(now, r, bend)
            now.drift = now.left_reference + now.gap * (1 + now.catch_ratio) - later.reference
            passed = now.carry * later.kept
            now.precision += passed * now.carry * later.precision
            now.pull += passed * (later.pull - later.precision * now.drift)
            now.needed = later.barrier * (luck if later.noisy else quiet_luck)
            find_barrier(now, umsy, p_msy)
        now.process_sd = sigma if now.noisy else QUIET_SD
        now.variance = now.process_sd**2
        now.kept = 1 / (1 + now.precision * now.variance)


@kernel
def _place_years(position: Floats, space: Workspace) -> float:
    point, years, count, first = space.point, space.years, len(space.years), len(space.free)
    r, bend = math.exp(point[R]), bend_of(point[M])
    near = math.exp(BARRIER_WIDTH * max(math.exp(point[SIGMA]), QUIET_SD))
    left, jacobian, product = math.exp(point[PSI]), 0.0, 1.0
    for t in range(count):
        now = years[t]
        now.expected = followed = math.log(left)
        now.barrier_share = now.wall_share = 1.0
        if left < near * now.barrier:
            now.barrier_room = now.expected - math.log(now.barrier)
            now.lifted, now.barrier_share = lift(now.barrier_room, BARRIER_WIDTH * now.process_sd)
            followed += now.lifted - now.barrier_room
        now.sd = math.sqrt(now.variance * now.kept)
        now.centre = now.kept * (followed - now.reference + now.variance * now.pull)
        log_p = stretch(now.reference + now.centre + now.sd * position[first + t], now)
        width = WALL_WIDTH * now.sd
        if t < count - 1 and not space.p_floor and log_p < now.log_caught + width:
            now.wall_room = log_p - find_wall(now, r, bend)
            now.above_wall, now.wall_share = squeeze(now.wall_room, width)
            log_p += now.above_wall - now.wall_room
        point[len(point) - count + t] = log_p
        product *= now.sd * now.slope * now.wall_share
        if not SMALLEST_PRODUCT < product < 1 / SMALLEST_PRODUCT:
            jacobian, product = jacobian + math.log(product), 1.0
        if t < count - 1:
            left = expected_next(log_p, now, r, bend, space.plim, space.p_floor, space.geometric)
            if not left > 0:
                return -math.inf
    return jacobian + math.log(product)
