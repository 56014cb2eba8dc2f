"""The constants and arrays that the compiled model takes, and the layout of a point."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockbench.arrays import Floats, Ints

CORE = ("K", "r", "psi", "m", "sigma")
"""The parameters that every model has. Their logs come first in a point, in this order."""
K, R, PSI, M, SIGMA = range(len(CORE))

EARLY_PROCESS_SD = 0.01
"""The process standard deviation in the years before `process_from`, as in JABBA."""
BOUND_PENALTY = 500.0
"""A soft bound lowers the log density by this times the squared log distance past it."""
NEAR_FOX = 1e-5
"""The curve is 0/0 at m = 1, so log m is kept this far from 0. There m − 1 still has 11 digits."""
EFFORT_DEGREES = 4.0
"""The degrees of freedom of the harvest rate's steps. With such heavy tails, a closure or a sharp
cut in the quota is not read as a collapse of the stock."""
SMALLEST_PRODUCT = 1e-150
"""To save time, a sum of logs is taken as the log of a product. The product is begun again when it
passes this value or its inverse, so that it cannot underflow or overflow."""


class Parts(NamedTuple):
    """The parts of a point, in their order. A point holds the fixed parameters too.

    Each field has either the part's values or its places in a point.
    """

    core: NDArray[Any]
    """The logs of the parameters in CORE."""
    log_qk: NDArray[Any]
    """log(q·K), for each group of indices that share a catchability."""
    log_tau: NDArray[Any]
    """log τ, for each group of indices that share an added variance."""
    catch_error: NDArray[Any]
    """By year, log(true catch ÷ reported catch) divided by the catch's CV."""
    log_p: NDArray[Any]
    """By year, log(B/K)."""


class Inputs(NamedTuple):
    """Everything that differs between stocks, peels and settings."""

    # By year.
    catch: Floats
    catch_cv: Floats
    has_process_error: Floats
    """1 where the year's process standard deviation is σ, and 0 where it is EARLY_PROCESS_SD."""
    effort_precision: Floats
    """1/`effort_sd`² where the harvest rate's step from the year before counts, and otherwise 0."""

    # By observation, with the places in a point of its log P, log q·K and log τ.
    log_index: Floats
    known_variance: Floats
    p_place: Ints
    q_place: Ints
    tau_place: Ints

    # By place in a point. The log prior of the value x there is
    #     −((x − centre)·inverse_sd)²/2 + linear·x − rate·exp(−2x),
    # with soft bounds at `lowest` and `highest`. That one form covers the lognormal, a uniform q,
    # and the Gamma on 1/σ² and 1/τ². A fixed parameter's value is its `centre`.
    centre: Floats
    inverse_sd: Floats
    linear: Floats
    rate: Floats
    lowest: Floats
    highest: Floats

    # By prior on status: design·point + on_bmsy·log(K/Bmsy) is normal with this mean and sd.
    status_design: Floats
    status_on_bmsy: Floats
    status_mean: Floats
    status_sd: Floats
    # A second normal may be added to it: its peak ÷ the first's, its mean less the first's, its sd.
    status_light_height: Floats
    status_light_shift: Floats
    status_light_sd: Floats

    psi_beta: float
    """The second shape of a beta prior on ψ, or 0 if there is none. The first is ψ's `linear`."""
    q_drift: float
    drift_share: float
    """Each log q drifts with the variance q_drift² + drift_share·τ². With no drift both are 0."""
    drift_persistence: float
    plim: float
    p_floor: float
    geometric: float
    """1 where biomass above K returns to it geometrically, and 0 where it follows the curve."""


def split(points: Floats, q_groups: int, years: int) -> Parts:
    """Return views of the parts of the points, which lie along the last axis."""
    cuts = [len(CORE), len(CORE) + q_groups, -2 * years, -years]
    return Parts(*np.split(points, cuts, axis=-1))
