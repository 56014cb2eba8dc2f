"""The chain rule through `coordinates.fill_point`, which retraces its last call from the end.

A name that begins with `d_` is the derivative of the log density, Jacobian included, by the
quantity that follows. The steps are numbered as in docs/production_gradient.md: R9 reverses F9.
"""

from stockbench.arrays import Floats
from stockbench.models.numba_cache import cached_with
from stockbench.models.production.compiled.coordinates import BARRIER_ALLOWANCE, WALL_WIDTH
from stockbench.models.production.compiled.dynamics import exponent_of, log_bmsy_share
from stockbench.models.production.compiled.inputs import PSI, SIGMA, K, M, R
from stockbench.models.production.compiled.workspace import Workspace

kernel = cached_with(__file__, "coordinates", "dynamics", "inputs", "smooth_bounds", "workspace")


@kernel
def fill_gradient(position: Floats, d_position: Floats, workspace: Workspace) -> None:
    """Fill `d_position`, from the workspace's `d_point` and each year's `d_expected`."""
    _reverse_years(position, d_position, workspace)
    d_shift = _reverse_filter(workspace)
    _reverse_observations(workspace)
    for k in range(len(workspace.parameters)):  # R1
        parameter = workspace.parameters[k]
        d_value = workspace.d_point[parameter.place]
        d_position[k] = d_value * parameter.slope + parameter.log_slope_derivative
        d_position[k] += d_shift * parameter.shift_slope


@kernel
def _reverse_years(position: Floats, d_position: Floats, workspace: Workspace) -> None:
    """Reverse `_fill_years`, from the last year to the first."""
    d_point, years = workspace.d_point, workspace.years
    first_z, first_log_p = len(workspace.parameters), len(d_point) - len(years)
    d_expected = 0.0  # By the expected log P of the year after t.
    for t in range(len(years) - 1, -1, -1):
        year = years[t]
        # R10: next year's expectation.
        d_point[R] += d_expected * year.next_r
        d_point[M] += d_expected * year.next_m
        year.d_log_catch = d_expected * year.next_catch
        d_log_p = d_point[first_log_p + t] + d_expected * year.next_p
        d_log_sd = 1.0  # From the Jacobian.
        # R9: the wall.
        if year.squeeze_slope < 1:
            d_room = d_log_p * year.squeeze_slope + 1 / (WALL_WIDTH * year.sd)
            d_log_sd += d_log_p * year.squeezed_room - d_room * year.wall_room
            d_wall = d_log_p - d_room
            d_point[R] += d_wall * year.wall_r
            d_point[M] += d_wall * year.wall_m
            year.d_log_catch += d_wall * year.wall_catch
            d_log_p = d_room
        # R8: the conditional mean and standard deviation.
        d_unstretched = d_log_p * year.slope + year.log_slope_derivative
        d_position[first_z + t] = d_unstretched * year.sd
        d_log_sd += d_position[first_z + t] * position[first_z + t]
        d_lifted = d_unstretched * year.shrinkage
        year.d_information = d_lifted * year.variance
        year.d_reference = d_unstretched - d_lifted
        year.d_log_shrinkage = d_unstretched * year.mean_departure + d_log_sd / 2
        year.d_log_variance = year.d_information * year.information + d_log_sd / 2
        year.d_precision = year.d_barrier = 0.0
        # R7: the lift above the barrier.
        if year.lift_slope < 1:
            by_log_width = year.lifted_room - year.lift_slope * year.barrier_room
            year.d_log_variance += d_lifted * by_log_width / 2
            year.d_barrier = d_lifted * (1 - year.lift_slope) / year.barrier
        d_expected = year.d_expected + d_lifted * year.lift_slope
    d_point[PSI] += d_expected


@kernel
def _reverse_filter(workspace: Workspace) -> float:
    """Reverse `_filter_backwards`, and return the derivative by the reference paths' shift."""
    d_point, years = workspace.d_point, workspace.years
    count = len(years)
    first_catch_error = len(d_point) - 2 * count
    d_shift = d_log_umsy = d_log_p_msy = 0.0
    for t in range(count):
        year = years[t]
        d_escapement_reference = 0.0
        # R5: the shrinkage, and then the filter.
        via_shrinkage = -year.d_log_shrinkage * year.variance * year.shrinkage
        year.d_precision += via_shrinkage
        d_log_variance = year.d_log_variance + via_shrinkage * year.precision
        d_point[SIGMA] += 2 * year.has_process_error * d_log_variance
        if t < count - 1:
            later = years[t + 1]
            to_information = year.d_information * year.persistence * later.shrinkage
            to_precision = (
                year.d_precision * year.persistence**2 * later.shrinkage
                - to_information * year.drift
            )
            later.d_precision += to_precision
            later.d_information += to_information
            later.d_log_shrinkage += (
                to_precision * later.precision + to_information * later.information
            )
            d_drift = -to_information * later.precision
            d_persistence = later.shrinkage * (
                2 * year.d_precision * year.persistence * later.precision
                + year.d_information * (later.information - later.precision * year.drift)
            )

            # R4: the linear step.
            d_mismatch = d_drift * (1 + year.catch_ratio)
            d_growth_p = d_persistence * (1 + year.catch_ratio)
            d_log_ratio = year.catch_ratio * (
                d_drift * (year.mismatch - 1) + d_persistence * (1 + year.growth_p)
            )
            d_point[R] += d_mismatch * year.growth_r + d_growth_p * year.growth_pr
            d_point[M] += d_mismatch * year.growth_m + d_growth_p * year.growth_pm
            year.d_reference += d_mismatch * (1 + year.growth_p) + d_growth_p * year.growth_pp
            later.d_reference -= d_drift
            d_escapement_reference = d_drift - d_mismatch - d_log_ratio
            year.d_log_catch += d_log_ratio

            # R6: the barrier.
            d_supply = year.d_barrier * year.barrier_supply
            d_log_umsy += year.d_barrier * year.barrier_umsy
            d_log_p_msy += year.d_barrier * year.barrier_p_msy
            year.d_log_catch += d_supply * year.scaled_catch
            if d_supply != 0 and later.barrier != 0:
                d_log_needed = d_supply * year.needed_escapement
                later.d_barrier += d_log_needed / later.barrier
                later.d_log_variance -= d_log_needed * BARRIER_ALLOWANCE * later.process_sd / 2

            # Every use of this year's catch has now been counted.
            d_point[K] -= year.d_log_catch
            d_point[first_catch_error + t] += year.d_log_catch * year.catch_cv
        # R2: the reference paths.
        d_reference = year.d_reference - year.d_information * year.observed_precision
        d_shift += year.follows_shift * (d_reference + d_escapement_reference)
    _, log_p_msy_by_m = log_bmsy_share(exponent_of(workspace.point[M]))
    d_point[R] += d_log_umsy
    d_point[M] += d_log_p_msy * log_p_msy_by_m - d_log_umsy
    return d_shift


@kernel
def _reverse_observations(workspace: Workspace) -> None:
    """Reverse the sums over observations in `_observe`."""
    d_point, years, observations = workspace.d_point, workspace.years, workspace.observations
    for i in range(len(observations)):  # R3
        observation = observations[i]
        year = years[observation.year]
        d_point[observation.q_place] -= year.d_information * observation.precision
        d_precision = year.d_precision + year.d_information * observation.residual
        d_point[observation.tau_place] -= (
            2 * d_precision * observation.precision**2 * observation.added_variance
        )
