"""Mohn's rho, which measures whether estimates are revised in one direction as years are added."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockbench.errors import InputError

RHO_BOUNDS = {"short": (-0.22, 0.30), "long": (-0.15, 0.20)}
"""The acceptable range of rho for short- and long-lived stocks (Hurtado-Ferro et al. 2015)."""


def mohns_rho(full: ArrayLike, peels: Iterable[ArrayLike]) -> float:
    """Measure the retrospective bias of an estimate, such as biomass.

    A peel is a fit to the data without their last years. With T the last year of a peel:

        ρ = the mean over peels of (peel(T) − full(T)) ÷ full(T)

    Parameters
    ----------
    full : pandas.Series or array_like
        The estimates of the fit to all the data, by time.
    peels : iterable of pandas.Series or array_like
        The estimates of each peel. Give Series indexed by time, or arrays that start in the same
        year as `full`. A peel may be padded with NaN after its last year.

    Returns
    -------
    float
        ρ. If it is positive, the last year's estimate tends to be revised downward.

    Raises
    ------
    InputError
        If there is no peel, or one ends in a year that `full` lacks.

    Examples
    --------
    >>> import stockbench as sb
    >>> full = [100, 200, 400, 800]
    >>> peels = [[100, 200, 440], [100, 240]]  # They end 10% and 20% too high
    >>> round(sb.diagnostics.mohns_rho(full, peels), 3)
    0.15
    """
    reference, relative_errors = pd.Series(full, dtype=float), []
    for values in peels:
        peel = pd.Series(values, dtype=float).dropna()
        if peel.empty or peel.index[-1] not in reference.index:
            raise InputError("Each peel must end in a year that the full fit has.")
        relative_errors.append(peel.iloc[-1] / reference.loc[peel.index[-1]] - 1)
    if not relative_errors:
        raise InputError("Mohn's rho needs at least one peel.")
    return float(np.mean(relative_errors))
