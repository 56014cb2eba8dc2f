"""Whether estimates are revised in one direction as years are added."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockbench.errors import InputError

RHO_BOUNDS = {"short": (-0.22, 0.30), "long": (-0.15, 0.20)}
"""For short- and long-lived stocks (Hurtado-Ferro et al. 2015)."""


def mohns_rho(full: ArrayLike, peels: Iterable[ArrayLike]) -> float:
    """The mean of (peel − full) ÷ full, each in the peel's own last year.

    Give pandas Series by time, or arrays that all start in the same year. A peel may be padded
    with NaN after its last year.
    """
    reference, errors = pd.Series(full, dtype=float), []
    for values in peels:
        peel = pd.Series(values, dtype=float).dropna()
        if peel.empty or peel.index[-1] not in reference.index:
            raise InputError("Each peel must end in a year that the full fit has.")
        errors.append(peel.iloc[-1] / reference.loc[peel.index[-1]] - 1)
    if not errors:
        raise InputError("Mohn's rho needs at least one peel.")
    return float(np.mean(errors))
