"""The catch of a stock's last times, which is often reported later than their survey."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.errors import InputError, listed, require_known


def catch_lag(catch: pd.DataFrame, per_year: int) -> int:
    """Return how many of the last rows have no total catch.

    A fleet or stratum may report up to a year after the others. One that is missing for longer
    is a gap in the data, which repeating the last total would hide.
    """
    recorded = catch.notna().to_numpy()
    complete, started = np.flatnonzero(recorded.all(axis=1)), np.flatnonzero(recorded.any(axis=1))
    if not len(started):
        return 0
    last = complete[-1] if len(complete) and started[-1] - complete[-1] <= per_year else started[-1]
    return int(len(catch) - 1 - last)


def held(catch: pd.DataFrame, per_year: int) -> pd.DataFrame:
    """Fill each missing value with the last that was recorded in the same season."""
    return catch.groupby(np.arange(len(catch)) % per_year).ffill()


def filled(catch: pd.DataFrame, per_year: int, given: Any) -> pd.DataFrame:
    """Return the catch by (fleet, stratum), with its lagging rows filled.

    `given` is the total catch of those rows, or a mapping with each stratum's.
    """
    lag, strata = catch_lag(catch, per_year), catch.columns.get_level_values(1)
    if isinstance(given, Mapping | pd.DataFrame):
        totals = {str(name): values for name, values in given.items()}
        require_known("stratum with a catch", totals, strata.unique())
        if lacking := [name for name in strata.unique() if name not in totals]:
            raise InputError(f"The provisional catch of {listed(lacking)} is not given.")
        groups = [(strata == name, values) for name, values in totals.items()]
    else:
        groups = [(np.full(len(strata), True), given)]
    values, shares = catch.to_numpy(copy=True), held(catch, per_year).fillna(0.0).to_numpy()
    for columns, path in groups:
        for row, total in enumerate(_one_for_each(path, lag), start=len(catch) - lag):
            values[row, columns] = _shared_out(total, values[row, columns], shares[row, columns])
    return pd.DataFrame(values, catch.index, catch.columns)


def _one_for_each(given: Any, lag: int) -> Floats:
    """Return the given catch as one value for each lagging row."""
    try:
        path = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"The provisional catch must be a number or a list of numbers, not {given!r}."
        ) from None
    if path.shape not in ((), (lag,)):
        raise InputError(
            f"The provisional catch has {path.size} values, and the catch is missing at the last "
            f"{lag} of the stock's times. Give one value, or one for each."
        )
    if not (np.isfinite(path) & (path >= 0)).all():
        raise InputError(f"The provisional catch must be finite and not negative, not {given!r}.")
    return np.full(lag, path)


def _shared_out(total: float, parts: Floats, shares: Floats) -> Floats:
    """Keep the recorded parts, and divide the rest of the total among the others by `shares`."""
    missing, rest = np.isnan(parts), total - np.nansum(parts)
    if not np.isclose(rest, 0, atol=1e-9 * total) and (rest < 0 or not missing.any()):
        raise InputError(
            f"The provisional catch is {total:g}, but {np.nansum(parts):g} of it is already "
            "recorded. Give the whole catch, the recorded part included."
        )
    if not missing.any():
        return parts
    weights = np.where(missing, shares, 0.0) if shares[missing].any() else missing
    return np.where(missing, max(rest, 0) * weights / weights.sum(), parts)
