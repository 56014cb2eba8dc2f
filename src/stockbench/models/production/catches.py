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

DEFAULT_CV, GUESS_CV = 0.1, 0.3
MANY_GAPS = 0.1
"""As a share of the years."""


def filled(
    stock: Stock,
    how: Literal["error", "zero", "interpolate"],
    notes: list[str],
    cautions: list[str],
) -> Stock:
    """With the gaps filled. The catch of the last years stays missing where it is not yet in."""
    fleets, lag, missing = stock.catch_by_fleet, stock.catch_lag, gaps(stock)
    if not (fleets > 0).any(axis=None) and not (stock.catch > 0).any():
        raise InputError(
            "SurplusProduction needs catch, and the stock has none. Add a catch column."
        )
    closed = how == "zero" and lag > 1  # One blank last year is a late report, even then.
    if closed:
        lag, missing = 0, stock.times[stock.catch.isna()]
    if missing.empty:
        return stock
    lacking = fleets.columns[fleets.loc[missing].isna().any()]
    whose = f" of {listed(lacking)}" if fleets.shape[1] > 1 else ""
    if how == "error":
        raise InputError(
            f"The catch{whose} is missing in {listed(missing)}. Give it, or set missing_catch to "
            "'interpolate', or to 'zero' if nothing was caught."
        )
    message = f"The catch{whose} in {listed(missing)} is filled by {how!r}."
    if closed:
        cautions.append(f"{message} If the last years' is only not yet in, use 'interpolate'.")
    elif how == "interpolate" and len(missing) > MANY_GAPS * len(stock.times):
        cautions.append(f"{message} That is many years, and K and MSY rest on those guesses.")
    else:
        notes.append(message)
    return stock.fill_catch(how).without_last_catch(lag)


def gaps(stock: Stock) -> pd.Index:
    """The years with no catch, but for the last ones, whose catch is not yet in."""
    due = stock.catch.iloc[: len(stock.times) - stock.catch_lag]
    return due.index[due.isna()]


def remark_on_lag(total: Stock, notes: list[str], cautions: list[str]) -> None:
    if not (lag := total.catch_lag):
        return
    years, last = total.times[-lag:], total.times[-lag - 1]
    notes.append(
        f"There is no catch yet for {listed(years)}, and so no harvest rate. Forecasts hold the "
        f"catch of {last}, unless they are given a provisional one."
    )
    if lag > 1:
        cautions.append(
            f"The fit holds the catch of {last} in {listed(years[:-1])}, with a CV of at least "
            f"{GUESS_CV}, and a forecast can change only that of {years[-1]}. To give them all, "
            "zeros too, fit stock.with_provisional_catch(...)."
        )


def yearly_cv(total: Stock, given: float | Mapping[int, float] | None, notes: list[str]) -> Floats:
    """A zero catch is exactly zero. A mapping gives the CV from each of its years on."""
    caught, cv = total.catch.ffill() > 0, total.catch_cv
    if isinstance(given, Mapping):
        if min(given, default=np.inf) > total.times[0]:
            raise InputError(
                f"`catch_cv` gives no CV for {total.times[0]}, the first year. Each of its years "
                "begins a period."
            )
        cv = pd.Series(dict(given)).sort_index().reindex(total.times, method="ffill")
    elif given is not None:
        cv[:] = given
    elif (cv.isna() & (total.catch > 0)).any():
        notes.append(f"Where the data give no CV for the catch, it is {DEFAULT_CV}.")
    return cv.fillna(DEFAULT_CV).where(caught, 0.0).to_numpy(dtype=float)


def require_bearable(catch: pd.Series, k_prior: LogNormal, settings: ProductionSettings) -> None:
    """Refuses catches that would empty even a very large stock that gave its MSY every year."""
    (log_k, k_sd), (log_r, r_sd) = k_prior.log_moments(), settings.r_prior.log_moments()
    k, r = np.exp(log_k + 4 * k_sd), np.exp(log_r + 4 * r_sd)
    m = settings.shape * np.exp(-2 * (settings.shape_cv or 0))
    most = settings.p_bounds[1] * k
    biomass = most
    for year, taken in catch.dropna().items():
        biomass = min(biomass + k * bmsy_share(m) * r / m - taken, most)
        if biomass <= 0 or taken > k:
            raise InputError(
                f"No K in the prior could have borne the catch: even with K = {k:.4g} and "
                f"r = {r:.3g}, four standard deviations above their medians, the catch of "
                f"{taken:.4g} in {year} takes the whole stock. Check that `K` is in the unit of "
                "the catch, and widen the priors on K and r."
            )
