"""The catch as the production model takes it: whole, with a CV for each year, and bearable."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import InputError, listed
from stockbench.models.production.curve import bmsy_share
from stockbench.models.production.priors import LogNormal
from stockbench.models.production.settings import ProductionSettings

DEFAULT_CV = 0.1


def filled(stock: Stock, how: Literal["error", "zero", "interpolate"], notes: list[str]) -> Stock:
    fleets = stock.catch_by_fleet
    if not (fleets > 0).any(axis=None) and not (stock.catch > 0).any():
        raise InputError(
            "SurplusProduction needs catch, and the stock has none. Add a catch column."
        )
    missing = stock.times[stock.catch.isna()]
    if missing.empty:
        return stock
    whose = f" of {listed(fleets.columns[fleets.isna().any()])}" if fleets.shape[1] > 1 else ""
    if how == "error":
        raise InputError(
            f"The catch{whose} is missing in {listed(missing)}. Give it, or set missing_catch to "
            "'zero' or 'interpolate'."
        )
    notes.append(f"The catch{whose} in {listed(missing)} is filled by {how!r}.")
    return stock.fill_catch(how)


def yearly_cv(total: Stock, given: float | Mapping[int, float] | None, notes: list[str]) -> Floats:
    """A zero catch is exactly zero. A mapping gives the CV from each of its years on."""
    caught, cv = total.catch > 0, total.catch_cv
    if isinstance(given, Mapping):
        if min(given, default=np.inf) > total.times[0]:
            raise InputError(
                f"`catch_cv` gives no CV for {total.times[0]}, the first year. Each of its years "
                "begins a period."
            )
        cv = pd.Series(dict(given)).sort_index().reindex(total.times, method="ffill")
    elif given is not None:
        cv[:] = given
    elif (cv.isna() & caught).any():
        notes.append(f"Where the data give no CV for the catch, it is {DEFAULT_CV}.")
    return cv.fillna(DEFAULT_CV).where(caught, 0.0).to_numpy(dtype=float)


def require_bearable(catch: pd.Series, k_prior: LogNormal, settings: ProductionSettings) -> None:
    """Refuses catches that would empty even a very large stock that gave its MSY every year."""
    (log_k, k_sd), (log_r, r_sd) = k_prior.log_moments(), settings.r_prior.log_moments()
    k, r = np.exp(log_k + 4 * k_sd), np.exp(log_r + 4 * r_sd)
    m = settings.shape * np.exp(-2 * (settings.shape_cv or 0))
    most = settings.p_bounds[1] * k
    biomass = most
    for year, taken in catch.items():
        biomass = min(biomass + k * bmsy_share(m) * r / m - taken, most)
        if biomass <= 0 or taken > k:
            raise InputError(
                f"No K in the prior could have borne the catch: even with K = {k:.4g} and "
                f"r = {r:.3g}, four standard deviations above their medians, the catch of "
                f"{taken:.4g} in {year} takes the whole stock. Check that `K` is in the unit of "
                "the catch, and widen the priors on K and r."
            )
