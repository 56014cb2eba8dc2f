"""The derivative of `coordinates.place`, by retracing its last call from the end.

A year's fields that begin with `d_`, and the names here that begin with `by_`, are derivatives of
the log density, Jacobian included. docs/production_sampling.md has the equations.
"""

from stockbench.arrays import Floats
from stockbench.models.kernels import cached_with
from stockbench.models.production.coordinates import LUCK, SOURCES, WALL_WIDTH
from stockbench.models.production.inputs import PSI, SIGMA, K, M, R
from stockbench.models.production.records import Workspace
from stockbench.models.production.steps import bend_of, log_bmsy_share

kernel = cached_with(__file__, "coordinates", *SOURCES)


@kernel
def pull_back(position: Floats, by_position: Floats, space: Workspace) -> None:
    """Fill the gradient by position, from `by_point` and each year's `d_expected`."""
    free = space.free
    _through_years(position, by_position, space)
    by_shift = _through_filter(space)
    _through_observations(space)
    for k in range(len(free)):
        by_position[k] = space.by_point[free[k].at] * free[k].slope + free[k].bending
        by_position[k] += by_shift * free[k].lever


@kernel
def _through_years(position: Floats, by_position: Floats, space: Workspace) -> None:
    by_point, years, count, by_expected = space.by_point, space.years, len(space.years), 0.0
    for t in range(count - 1, -1, -1):
        now, at = years[t], len(space.free) + t
        by_point[R] += by_expected * now.next_r
        by_point[M] += by_expected * now.next_m
        now.d_caught = by_expected * now.next_catch
        by_p, by_log_sd = by_point[len(by_point) - count + t] + by_expected * now.next_p, 1.0
        if now.wall_share < 1:
            by_room = by_p * now.wall_share + 1 / (WALL_WIDTH * now.sd)
            by_log_sd += by_p * now.above_wall - by_room * now.wall_room
            by_wall, by_p = by_p - by_room, by_room
            by_point[R] += by_wall * now.wall_r
            by_point[M] += by_wall * now.wall_m
            now.d_caught += by_wall * now.wall_catch
        by_p = by_p * now.slope + now.bending
        by_position[at] = by_p * now.sd
        by_log_sd += by_position[at] * position[at]
        by_followed = by_p * now.kept
        now.d_precision, now.d_pull = 0.0, by_followed * now.variance
        now.d_reference = by_p - by_followed
        now.d_kept = by_p * now.centre + by_log_sd / 2
        now.d_variance, now.d_barrier = now.d_pull * now.pull + by_log_sd / 2, 0.0
        if now.barrier_share < 1:
            now.d_variance += by_followed * (now.lifted - now.barrier_share * now.barrier_room) / 2
            now.d_barrier = by_followed * (1 - now.barrier_share) / now.barrier
        by_expected = now.d_expected + by_followed * now.barrier_share
    by_point[PSI] += by_expected


@kernel
def _through_filter(space: Workspace) -> float:
    """It gives the derivative by the shift of the reference paths."""
    by_point, years, count = space.by_point, space.years, len(space.years)
    by_shift = by_umsy = by_p_msy = 0.0
    for t in range(count):
        now, by_left = years[t], 0.0
        through_kept = -now.d_kept * now.variance * now.kept
        now.d_precision += through_kept
        by_point[SIGMA] += 2 * now.noisy * (now.d_variance + through_kept * now.precision)
        if t < count - 1:
            later, ratio = years[t + 1], now.catch_ratio
            by_pull = now.d_pull * now.carry * later.kept
            by_precision = now.d_precision * now.carry**2 * later.kept - by_pull * now.drift
            later.d_precision += by_precision
            later.d_pull += by_pull
            later.d_kept += by_precision * later.precision + by_pull * later.pull
            by_drift = -by_pull * later.precision
            by_carry = later.kept * (
                2 * now.d_precision * now.carry * later.precision
                + now.d_pull * (later.pull - later.precision * now.drift)
            )

            by_gap, by_growth_p = by_drift * (1 + ratio), by_carry * (1 + ratio)
            by_log_ratio = ratio * (by_drift * (now.gap - 1) + by_carry * (1 + now.growth_p))
            by_point[R] += by_gap * now.growth_r + by_growth_p * now.growth_pr
            by_point[M] += by_gap * now.growth_m + by_growth_p * now.growth_pm
            now.d_reference += by_gap * (1 + now.growth_p) + by_growth_p * now.growth_pp
            later.d_reference -= by_drift
            by_left = by_drift - by_gap - by_log_ratio
            now.d_caught += by_log_ratio

            by_goal = now.d_barrier * now.barrier_goal
            by_umsy += now.d_barrier * now.barrier_umsy
            by_p_msy += now.d_barrier * now.barrier_p_msy
            now.d_caught += by_goal * now.caught
            if by_goal and later.barrier:
                later.d_barrier += by_goal * now.needed / later.barrier
                later.d_variance -= by_goal * now.needed * LUCK * later.process_sd / 2

            by_point[K] -= now.d_caught
            by_point[len(by_point) - 2 * count + t] += now.d_caught * now.catch_cv
        by_shift += now.follows * (now.d_reference - now.d_pull * now.observed_precision + by_left)
    by_point[R] += by_umsy
    by_point[M] += by_p_msy * log_bmsy_share(bend_of(space.point[M]))[1] - by_umsy
    return by_shift


@kernel
def _through_observations(space: Workspace) -> None:
    by_point, years, observations = space.by_point, space.years, space.observations
    for i in range(len(observations)):
        seen = observations[i]
        now = years[seen.year]
        by_point[seen.q_at] -= now.d_pull * seen.weight
        by_weight = now.d_precision + now.d_pull * seen.residual
        by_point[seen.tau_at] -= 2 * by_weight * seen.weight**2 * seen.added
