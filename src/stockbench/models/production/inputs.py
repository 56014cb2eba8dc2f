"""The arrays that the compiled model takes, and the layout of its parameters."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockbench.arrays import Floats, Ints

CORE = ("K", "r", "psi", "m", "sigma")
K, R, PSI, M, SIGMA = range(len(CORE))

QUIET_SD = 0.01
"""The process standard deviation before process error begins, as in JABBA."""
WALL = 500.0
"""A soft bound costs this times the squared log distance past it."""


class Parts(NamedTuple):
    """The parts of a *point*, in their order. It holds the fixed parameters too.

    Each has the part's values, or its places in a point.
    """

    core: NDArray[Any]
    """The logs of CORE."""
    log_qk: NDArray[Any]
    log_tau: NDArray[Any]
    """By group."""
    catch_error: NDArray[Any]
    """By year, standardised."""
    log_p: NDArray[Any]


class Inputs(NamedTuple):
    """Everything that differs between stocks, peels and settings."""

    # By year.
    catch: Floats
    catch_cv: Floats
    noisy: Floats
    """1 where the year's biomass has process error, and 0 before that begins."""

    # By observation, with the places in a point of its log P, log q·K and log τ.
    log_index: Floats
    known_variance: Floats
    p_at: Ints
    q_at: Ints
    tau_at: Ints

    # By place x in a point, the log prior is
    # −((x − centre)·weight)²/2 + tilt·x − rate·exp(−2x), softly held between lowest and highest.
    # That covers the lognormal, a uniform q, and the Gamma on 1/σ² and 1/τ².
    centre: Floats
    weight: Floats
    tilt: Floats
    rate: Floats
    lowest: Floats
    highest: Floats

    # By prior on status: design·point + on_bmsy·log(K/Bmsy) is normal.
    status_design: Floats
    status_on_bmsy: Floats
    status_mean: Floats
    status_sd: Floats

    psi_beta: float
    """The second shape of a beta prior on ψ, whose first is ψ's tilt. Otherwise 0."""
    plim: float
    p_floor: float
    geometric: float
    """1 where biomass above K returns to it geometrically, and 0 where it follows the curve."""


def split(points: Floats, q_groups: int, years: int) -> Parts:
    """Views of the parts along the last axis."""
    cuts = [len(CORE), len(CORE) + q_groups, -2 * years, -years]
    return Parts(*np.split(points, cuts, axis=-1))
