"""The one index on which all models are scored: summed over strata, and yearly if need be."""

import numpy as np
import xarray as xr

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.models.aggregation import NO_AGGREGATION, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit


def data_for_model(
    model: Assessment, stock: Stock, annual: bool, aggregation: Aggregation = NO_AGGREGATION
) -> Stock:
    """Return the data that this model is fitted to. `annual` says whether years are scored."""
    stock = aggregation.apply(stock)
    if annual and model.seasonal_data != "kept":
        return stock.whole_years()
    return stock


def summed(draws: xr.DataArray, per_year: int = 1) -> xr.DataArray:
    """Sum a forecast over strata, giving dimensions (survey, draw, time).

    If `per_year` is above 1, that many seasons are then averaged into each year. A year that lacks
    a season is dropped.
    """
    # NumPy does the sum, because xarray's grouping takes longer than a quick model's fit.
    values = draws.transpose("series", "draw", "time").data
    survey_of_series = draws["survey"].data
    surveys = np.unique(survey_of_series)
    total = xr.DataArray(
        np.array([values[survey_of_series == name].sum(axis=0) for name in surveys]),
        {"survey": surveys.astype(object), "draw": draws["draw"].data, "time": draws["time"].data},
        name=draws.name,
    )
    if per_year == 1:
        return total
    years = np.floor(total["time"].to_numpy() + 1e-6).astype(int)
    in_whole_year = np.bincount(years - years[0])[years - years[0]] == per_year
    means = total.isel(time=in_whole_year).coarsen(time=per_year).reduce(np.mean)
    return means.assign_coords(time=years[in_whole_year][::per_year])


def catch_by_step(stock: Stock, yearly: Floats) -> Floats:
    """Divide yearly catches among the seasons, by their shares of the last three years' catch.

    `yearly` starts with the year after the stock's last whole one. Seasons of that year that the
    stock already has are left out of the result.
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
    """Forecast the summed index in the years after the last whole one, as (survey, draw, time).

    `catch` is by year. In a year that is under way, past seasons keep their observed values.
    """
    stock = fit.stock
    seasons_past = stock.seasons_past
    steps = years * stock.calendar.per_year - seasons_past
    draws = fit.forecast(steps, None if catch is None else catch_by_step(stock, catch))
    if seasons_past:
        observed = stock.index.tail(seasons_past)
        template = draws.isel(time=[0] * seasons_past).assign_coords(time=observed.index.to_numpy())
        past = template.copy(data=np.broadcast_to(observed.to_numpy(), template.shape))
        draws = xr.concat([past, draws], "time")
    return summed(draws, stock.calendar.per_year)
