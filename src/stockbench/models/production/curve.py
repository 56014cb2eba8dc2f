"""The Pella–Tomlinson curve, in terms of P = B/K. It is smooth through Fox's limit, m = 1."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from stockbench.arrays import Floats

LOWEST_P = 0.001


def expected_next(p: Floats, r: Floats, m: Floats, catch_share: Floats) -> Floats:
    """max(P + r/(m − 1) · P · (1 − P^(m − 1)) − C/K, 0.001)."""
    production = -r * p * np.log(p) * exprel((m - 1) * np.log(p))
    return np.maximum(p + production - catch_share, LOWEST_P)


def bmsy_share(m: Floats | float) -> Floats:
    """Bmsy/K = m^(−1/(m − 1))."""
    return np.exp(-1 / exprel(np.log(m)))


def shape_for(share: float) -> float:
    """The m at which Bmsy/K is this."""
    return float(np.exp(brentq(lambda log_m: bmsy_share(np.exp(log_m)) - share, -30, 30)))
