"""What the compiled density reads and writes.

They are arrays of records, because each array passed to a Numba function costs as much as several
years of the model.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stockbench.arrays import Floats

Records: TypeAlias = NDArray[Any]


def _record(floats: str, whole: str = "") -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in whole.split()]
    return np.dtype(fields, align=True)


STRETCH = "bound width beyond slope bending"
"""A stretch has slope `beyond` past its bound. It keeps its slope, and its log's derivative."""

PARAMETER = _record(f"centre weight tilt rate lowest highest anchor lever {STRETCH}", whole="at")
"""A free parameter: its place `at` in a point, its prior as in `Inputs`, and its stretch.
It shifts the reference paths by `lever` times its distance from `anchor`."""

OBSERVATION = _record("log_index known_variance added weight residual", whole="year q_at tau_at")

YEAR = _record(
    f"log_catch catch_cv noisy lowest highest {STRETCH}"
    # The reference paths of log P and of the log of what the catch leaves, when the parameters are
    # at their anchors; whether they shift; and a `guess` at log P that a prior on status suggests.
    " anchor left_anchor follows guess guess_precision"
    # The step to next year, made linear about the reference paths. `caught` is the true catch over
    # K. `growth_` are derivatives of the log of the growth factor, by the logs of P, r and m.
    " reference left_reference caught log_caught catch_ratio gap drift carry"
    " growth_p growth_r growth_m growth_pp growth_pr growth_pm"
    # The observations from this year on weigh a departure d from the reference by
    # exp(pull·d − precision·d²/2).
    " observed_precision precision pull process_sd variance kept sd centre"
    # The barrier, and its derivatives by its goal and by the logs of Umsy and Bmsy/K. Then the
    # expected log P's room above it, that room lifted, and the slope of the lift.
    " needed barrier barrier_goal barrier_umsy barrier_p_msy barrier_room lifted barrier_share"
    # Likewise for the log of the wall, by the logs of the catch, r and m.
    " wall_catch wall_r wall_m wall_room above_wall wall_share"
    # This year's expected log P, and next year's derivatives by the logs of P, r, m and the catch.
    " expected next_p next_r next_m next_catch"
    # Derivatives of the log density. Those by `kept`, `variance` and `caught` are by their logs.
    " d_expected d_precision d_pull d_kept d_variance d_reference d_barrier d_caught"
)

STATUS_PRIOR = _record("mean sd on_bmsy")


class Workspace(NamedTuple):
    """One model, and room for its calculation. It serves one chain at a time."""

    point: Floats
    by_point: Floats
    """The gradient by the point."""
    free: Records
    observations: Records
    years: Records
    status_priors: Records
    status_design: Floats
    psi_beta: float
    plim: float
    p_floor: float
    geometric: bool
