"""The catch as the production model needs it: with no gaps, and with a CV for each year."""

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
GUESS_CV = 0.3
"""The least CV of a catch that was interpolated or held from an earlier year."""
MANY_GAPS = 0.1
"""Interpolating more than this share of the years gives a caution."""


def fill_gaps(
    stock: Stock,
    how: Literal["error", "zero", "interpolate"],
    notes: list[str],
    cautions: list[str],
) -> Stock:
    """Return the stock with the gaps in its catch filled, and add a note or caution that says so.

    The catch of the last years stays missing where it has not yet been reported.
    """
    fleets, lag, missing = stock.catch_by_fleet, stock.catch_lag, gaps(stock)
    if not (fleets > 0).any(axis=None) and not (stock.catch > 0).any():
        raise InputError(
            "SurplusProduction needs catch, and the stock has none. Add a catch column."
        )
    # Even with "zero", a single blank last year is taken for a late report.
    is_closure = how == "zero" and lag > 1
    if is_closure:
        lag, missing = 0, stock.times[stock.catch.isna()]
    if missing.empty:
        return stock
    fleets_with_gaps = fleets.columns[fleets.loc[missing].isna().any()]
    of_fleets = f" of {listed(fleets_with_gaps)}" if fleets.shape[1] > 1 else ""
    if how == "error":
        raise InputError(
            f"The catch{of_fleets} is missing in {listed(missing)}. Give it, or set missing_catch "
            "to 'interpolate', or to 'zero' if nothing was caught."
        )
    message = f"The catch{of_fleets} in {listed(missing)} is filled by {how!r}."
    if is_closure:
        cautions.append(
            f"{message} If the last years did have a catch, which is not yet reported, use "
            "'interpolate'."
        )
    elif how == "interpolate" and len(missing) > MANY_GAPS * len(stock.times):
        cautions.append(f"{message} That is many years, and K and MSY rest on those guesses.")
    else:
        notes.append(message)
    return stock.fill_catch(how).without_last_catch(lag)


def gaps(stock: Stock) -> pd.Index:
    """Return the years with no catch, apart from the last ones, whose catch is not yet reported."""
    due = stock.catch.iloc[: len(stock.times) - stock.catch_lag]
    return due.index[due.isna()]


def note_unreported_years(total: Stock, notes: list[str], cautions: list[str]) -> None:
    """Add a note, and perhaps a caution, if the index runs past the catch."""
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


def yearly_cv(
    total: Stock, setting: float | Mapping[int, float] | None, notes: list[str]
) -> Floats:
    """Return the catch's CV by year, from the `catch_cv` setting or else the data.

    A zero catch is exact, so its CV is 0.
    """
    is_fished, cv = total.catch.ffill() > 0, total.catch_cv
    if isinstance(setting, Mapping):
        if min(setting, default=np.inf) > total.times[0]:
            raise InputError(
                f"`catch_cv` gives no CV for {total.times[0]}, the first year. Each CV applies "
                "from its year on, so give one for that year or an earlier one."
            )
        cv = pd.Series(dict(setting)).sort_index().reindex(total.times, method="ffill")
    elif setting is not None:
        cv[:] = setting
    elif (cv.isna() & (total.catch > 0)).any():
        notes.append(f"Where the data give no CV for the catch, it is {DEFAULT_CV}.")
    return cv.fillna(DEFAULT_CV).where(is_fished, 0.0).to_numpy(dtype=float)


def require_feasible(catch: pd.Series, k_prior: LogNormal, settings: ProductionSettings) -> None:
    """Refuse catches that would empty even a very large stock that produced its MSY every year."""
    log_k, k_sd = k_prior.log_moments()
    log_r, r_sd = settings.r_prior.log_moments()
    k, r = np.exp(log_k + 4 * k_sd), np.exp(log_r + 4 * r_sd)
    m = settings.shape * np.exp(-2 * (settings.shape_cv or 0))
    highest_biomass = settings.p_bounds[1] * k
    biomass = highest_biomass
    for year, taken in catch.dropna().items():
        biomass = min(biomass + k * bmsy_share(m) * r / m - taken, highest_biomass)
        if biomass <= 0 or taken > k:
            raise InputError(
                f"No K in the prior could have borne the catch: even with K = {k:.4g} and "
                f"r = {r:.3g}, four standard deviations above their medians, the catch of "
                f"{taken:.4g} in {year} takes the whole stock. Check that `K` is in the unit of "
                "the catch, and widen the priors on K and r."
            )
