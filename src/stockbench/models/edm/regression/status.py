"""Stock status through time, as SEDAR 87's Table 9 computes it."""

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.edm.msy import MSY, instantaneous
from stockbench.models.edm.regression.layout import Layout


def status(
    layout: Layout,
    q: Floats,
    msy: MSY | None,
    ahead: tuple[Floats, Floats] | None = None,
    past: tuple[Floats, Floats] | None = None,
) -> dict[str, Floats]:
    """Return each status quantity by time. With seasons, it is for the year up to that time.

    U is Σ q·catch ÷ Σ index, and B is Σ index/q. B_Bmsy is a ratio of summed indices. The names
    that end in _biomass weight the strata by biomass, as the other platforms do: they are B ÷ Bmsy,
    the year's catch ÷ B, and that ÷ (MSY ÷ Bmsy). With no `msy`, the ratios to it are left out.

    `past` is an index and a catch (time, series) to use in place of the stock's. `ahead` is a
    forecast index (draw, step, series) and its catch (step, series). If it is given, the result is
    for the forecast, as (draw, step).
    """
    stock, per_year = layout.stock, layout.stock.calendar.per_year
    q_by_time = layout.unfold(np.broadcast_to(q, layout.panel.index.shape))
    index, catch = past or (stock.index.to_numpy(), layout.catch.to_numpy())
    times = len(stock.times)
    if ahead:
        # The year up to a forecast's first steps includes the last steps of the data.
        future_index, future_catch = ahead
        times, last_year = len(future_catch), slice(-per_year, None)
        recent = np.broadcast_to(index[last_year], (len(future_index), *index[last_year].shape))
        index = np.concatenate([recent, future_index], axis=1)
        catch = np.vstack([catch[last_year], future_catch])
        q_by_time = np.resize(q_by_time[last_year], catch.shape)

    def over_a_year(values: Floats) -> Floats:
        """Add a last axis that holds the year's values up to each time."""
        padded = np.concatenate([np.full((*values.shape[:-1], per_year - 1), np.nan), values], -1)
        return np.lib.stride_tricks.sliding_window_view(padded, per_year, axis=-1)[..., -times:, :]

    total_index, total_catch = index.sum(axis=-1), catch.sum(axis=-1)
    biomass = (index / q_by_time).sum(axis=-1)
    step_rate = (q_by_time * catch).sum(axis=-1) / np.where(total_index > 0, total_index, np.nan)
    if ahead:  # A future catch cannot take more than the whole stock.
        step_rate, total_catch = np.minimum(step_rate, 1), np.minimum(total_catch, biomass)
    harvest_rate = 1 - over_a_year(1 - step_rate).prod(axis=-1)
    mean_biomass = over_a_year(biomass).mean(axis=-1)
    annual_catch = over_a_year(total_catch).sum(axis=-1)
    values = {
        "B": mean_biomass,
        "U": harvest_rate,
        "F": instantaneous(harvest_rate),
        "U_biomass": annual_catch / np.where(mean_biomass > 0, mean_biomass, np.nan),
    }
    if msy is None:
        return values
    # In a draw whose stock always collapses, MSY and Umsy are 0.
    with np.errstate(divide="ignore", invalid="ignore"):
        return values | {
            "B_Bmsy": over_a_year(total_index).mean(axis=-1) / msy.index,
            "B_Bmsy_biomass": values["B"] / msy.biomass,
            "F_Fmsy": values["F"] / msy.f,
            "U_Umsy": harvest_rate / msy.harvest_rate,
            "U_Umsy_biomass": values["U_biomass"] * msy.biomass / msy.catch,
        }
