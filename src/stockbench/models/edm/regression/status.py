"""Stock status through time, as SEDAR 87's Table 9 computes it."""

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.edm.regression.layout import Layout
from stockbench.models.edm.regression.yields import MSY, instantaneous


def status(
    layout: Layout,
    q: Floats,
    msy: MSY | None,
    ahead: tuple[Floats, Floats] | None = None,
    instead: tuple[Floats, Floats] | None = None,
) -> dict[str, Floats]:
    """By the stock's times. With seasons, each value is for the year that ends at that time.

    U is Σ q·catch ÷ Σ index, and B is Σ index/q. B_Bmsy is a ratio of summed indices. Those
    named _biomass weight the strata by biomass, as the other platforms do: B ÷ Bmsy, the year's
    catch ÷ B, and that ÷ (MSY ÷ Bmsy). Given the forecast index (draw, step, series) and its catch
    (step, series) as `ahead`, values are (draw, step). `instead` is an index and catch in the place
    of the stock's.
    """
    stock, per_year = layout.stock, layout.stock.calendar.per_year
    q_by_time = layout.unfold(np.broadcast_to(q, layout.panel.index.shape))
    index, catch = instead or (stock.index.to_numpy(), layout.catch.to_numpy())
    kept = len(stock.times)
    if ahead:
        kept, year = len(ahead[1]), slice(-per_year, None)
        recent = np.broadcast_to(index[year], (len(ahead[0]), *index[year].shape))
        index, catch = (
            np.concatenate([recent, ahead[0]], axis=1),
            np.vstack([catch[year], ahead[1]]),
        )
        q_by_time = np.resize(q_by_time[year], catch.shape)

    def over_a_year(values: Floats) -> Floats:
        padded = np.concatenate([np.full((*values.shape[:-1], per_year - 1), np.nan), values], -1)
        return np.lib.stride_tricks.sliding_window_view(padded, per_year, axis=-1)[..., -kept:, :]

    summed = index.sum(axis=-1)
    taken = (q_by_time * catch).sum(axis=-1) / np.where(summed > 0, summed, np.nan)
    harvest_rate = 1 - over_a_year(1 - (np.minimum(taken, 1) if ahead else taken)).prod(axis=-1)
    biomass = (index / q_by_time).sum(axis=-1)
    caught = np.minimum(catch.sum(axis=-1), biomass) if ahead else catch.sum(axis=-1)
    mean_biomass = over_a_year(biomass).mean(axis=-1)
    values = {
        "B": mean_biomass,
        "U": harvest_rate,
        "F": instantaneous(harvest_rate),
        "U_biomass": over_a_year(caught).sum(axis=-1)
        / np.where(mean_biomass > 0, mean_biomass, np.nan),
    }
    if msy is None:
        return values
    # A draw whose stock always collapses has an MSY of nothing, at no harvest.
    with np.errstate(divide="ignore", invalid="ignore"):
        return values | {
            "B_Bmsy": over_a_year(summed).mean(axis=-1) / msy.index,
            "B_Bmsy_biomass": values["B"] / msy.biomass,
            "F_Fmsy": values["F"] / msy.f,
            "U_Umsy": harvest_rate / msy.harvest_rate,
            "U_Umsy_biomass": values["U_biomass"] * msy.biomass / msy.catch,
        }
