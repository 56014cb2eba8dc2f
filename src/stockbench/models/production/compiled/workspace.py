"""The records that the compiled density reads and writes.

They are arrays of records, and not an array for each quantity, because passing one more array to a
Numba function costs as much as several years of the model.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stockbench.arrays import Floats

Records: TypeAlias = NDArray[Any]


def _record(floats: Sequence[str], integers: Sequence[str] = ()) -> np.dtype:
    fields = [(name, "f8") for name in floats] + [(name, "i8") for name in integers]
    return np.dtype(fields, align=True)


STRETCH_FIELDS = (
    # The settings of `smooth_bounds.stretch`.
    "bound",
    "width",
    "outer_slope",  # The slope far past the bound.
    # The results of its last call.
    "slope",
    "log_slope_derivative",
)

PARAMETER = _record(
    [
        # Its prior, as in `Inputs`.
        "centre",
        "inverse_sd",
        "linear",
        "rate",
        "lowest",
        "highest",
        # It shifts the reference paths by `shift_slope` times its distance from `anchor`.
        "anchor",
        "shift_slope",
        *STRETCH_FIELDS,
    ],
    integers=["place"],  # In a point.
)
"""A parameter that is estimated."""

OBSERVATION = _record(
    [
        "log_index",
        "known_variance",
        "added_variance",  # τ².
        "filter_variance",  # What the coordinates take for `known_variance`: more, if q drifts.
        "precision",  # 1 ÷ (`filter_variance` + τ²).
        "residual",  # From the reference path.
        "carried",  # The drift's correlation with that of the observation before, or 0.
        # The error less the drift that the earlier errors predict, and the share of it that lasts.
        "surprise",
        "surprise_precision",
        "gain",
    ],
    integers=["year", "q_place", "tau_place"],
)

YEAR = _record(
    [
        # The data and settings.
        "log_catch",
        "catch_cv",
        "has_process_error",
        "effort_precision",
        "lowest",  # The soft bounds on log P.
        "highest",
        *STRETCH_FIELDS,
        # The reference paths of log P and of log escapement, which is P + production − catch/K.
        "anchor",  # When the parameters are at their anchors.
        "escapement_anchor",
        "follows_shift",  # 1 if the parameters shift this year's references, and otherwise 0.
        "reference",
        "escapement_reference",
        # The priors on status, as if they were an observation of log P.
        "status_guess",
        "status_precision",
        # The true catch over K.
        "scaled_catch",
        "log_scaled_catch",
        # The step to next year, made linear about the reference paths. A departure d from the
        # reference becomes drift + persistence·d.
        "catch_ratio",
        "mismatch",
        "drift",
        "persistence",
        # The first and second derivatives of log((P + production)/P), by the logs of P, r and m.
        "growth_p",
        "growth_r",
        "growth_m",
        "growth_pp",
        "growth_pr",
        "growth_pm",
        # The observations from this year on weigh d by exp(information·d − precision·d²/2).
        "observed_precision",  # From this year's observations alone.
        "precision",
        "information",
        # The distribution of d, given last year's biomass and those observations.
        "process_sd",
        "variance",  # Of the process.
        "shrinkage",
        "mean_departure",
        "sd",
        # The barrier, and its derivatives by the supply that it must give and by the logs of Umsy
        # and Bmsy/K.
        "needed_escapement",
        "barrier",
        "barrier_supply",
        "barrier_umsy",
        "barrier_p_msy",
        # The expected log P less the log of the barrier, before and after `lift`.
        "barrier_room",
        "lifted_room",
        "lift_slope",
        # The derivatives of the log of the wall, by the logs of the catch, r and m.
        "wall_catch",
        "wall_r",
        "wall_m",
        # log P less the log of the wall, before and after `squeeze`.
        "wall_room",
        "squeezed_room",
        "squeeze_slope",
        # This year's expected log P, and the derivatives of next year's by the logs of P, r, m and
        # the catch.
        "expected",
        "next_p",
        "next_r",
        "next_m",
        "next_catch",
        # Derivatives of the log density.
        "d_expected",
        "d_precision",
        "d_information",
        "d_log_shrinkage",
        "d_log_variance",
        "d_reference",
        "d_barrier",
        "d_log_catch",
    ]
)

STATUS_PRIOR = _record(["mean", "sd", "on_bmsy", "light_height", "light_shift", "light_sd"])


class Workspace(NamedTuple):
    """One model's data, and room for its calculation. It serves one chain at a time."""

    point: Floats
    d_point: Floats
    """The derivatives of the log density by the point."""
    parameters: Records
    observations: Records
    years: Records
    status_priors: Records
    status_design: Floats
    psi_beta: float
    plim: float
    p_floor: float
    geometric: bool
    q_drift: float
    drift_share: float
