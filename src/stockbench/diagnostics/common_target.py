"""One index for models with and without strata or seasons: summed, and if need be yearly."""

import numpy as np
import xarray as xr

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.models.aggregation import AS_IT_IS, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit


def as_given_to(
    model: Assessment, stock: Stock, annual: bool, aggregation: Aggregation = AS_IT_IS
) -> Stock:
    """`annual` is whether years are scored."""
    stock = aggregation.apply(stock)
    return stock.whole_years() if annual and model.seasonal_data != "kept" else stock


def summed(draws: xr.DataArray, per_year: int = 1) -> xr.DataArray:
    """A forecast summed over strata, as (survey, draw, time). Above 1, `per_year` averages that
    many seasons into each year that has them all."""
    # By hand, since xarray's grouping takes longer than a quick model's fit.
    values, of_series = draws.transpose("series", "draw", "time").data, draws["survey"].data
    surveys = np.unique(of_series)
    total = xr.DataArray(
        np.array([values[of_series == name].sum(axis=0) for name in surveys]),
        {"survey": surveys.astype(object), "draw": draws["draw"].data, "time": draws["time"].data},
        name=draws.name,
    )
    if per_year == 1:
        return total
    years = np.floor(total["time"].to_numpy() + 1e-6).astype(int)
    whole = np.bincount(years - years[0])[years - years[0]] == per_year
    means = total.isel(time=whole).coarsen(time=per_year).reduce(np.mean)
    return means.assign_coords(time=years[whole][::per_year])


def by_step(stock: Stock, yearly: Floats) -> Floats:
    """The catch of each time step, from that of each year after the stock's last whole one.

    Seasons take their shares of the last three years' catch.
    """
    per_year = stock.calendar.per_year
    if per_year == 1:
        return yearly
    recent = stock.catch.dropna().tail(3 * per_year)
    seasons = recent.groupby(stock.calendar.steps(recent.index) % per_year).mean()
    shares = seasons.reindex(range(per_year), fill_value=0).to_numpy()
    shares = shares / shares.sum() if shares.any() else np.full(per_year, 1 / per_year)
    return np.outer(yearly, shares).ravel()[stock.seasons_past :]


def yearly_forecast(fit: Fit, years: int, catch: Floats | None) -> xr.DataArray:
    """The summed index in the years after the last whole one, as (survey, draw, time)."""
    stock, past = fit.stock, fit.stock.seasons_past
    steps = years * stock.calendar.per_year - past
    draws = fit.forecast(steps, None if catch is None else by_step(stock, catch))
    if past:
        seen = stock.index.tail(past).rename_axis(columns="series")
        repeated = draws.isel(time=[0] * past).assign_coords(time=seen.index.to_numpy())
        draws = xr.concat([repeated.copy(data=0 * repeated.data + seen.to_numpy()), draws], "time")
    return summed(draws, stock.calendar.per_year)
