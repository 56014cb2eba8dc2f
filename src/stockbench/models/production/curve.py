"""The Pella–Tomlinson curve, in terms of P = B/K. It is smooth through Fox's limit, m = 1."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from stockbench.arrays import Floats

JABBA_FLOOR = 0.001
"""The least that JABBA expects next year's P to be, whatever the catch."""
SURVIVING_SHARE = 0.01
"""With no floor, a catch that the stock cannot supply leaves this share of the stock."""


def production(p: Floats, r: Floats, m: Floats, plim: float = 0.0) -> Floats:
    """Return the production over K: r/(m − 1)·P·(1 − P^(m − 1)), times P/Plim below Plim."""
    return -r * p * np.log(p) * exprel((m - 1) * np.log(p)) * p / np.maximum(p, plim)


def before_catch(
    p: Floats, r: Floats, m: Floats, plim: float = 0.0, geometric: bool = False
) -> Floats:
    """Return P + production.

    If `geometric`, it is P^(1 − r) above K, which has the curve's slope at K.
    """
    on_curve = p + production(p, r, m, plim)
    if geometric:
        return np.where(p > 1, np.maximum(p, 1) ** (1 - r), on_curve)
    return on_curve


def bmsy_share(m: Floats | float) -> Floats:
    """Return Bmsy/K = m^(−1/(m − 1))."""
    return np.exp(-1 / exprel(np.log(m)))


def shape_for(share: float) -> float:
    """Return the shape m at which Bmsy/K equals `share`."""
    return float(np.exp(brentq(lambda log_m: bmsy_share(np.exp(log_m)) - share, -30, 30)))
