"""Reference points and status under one definition and for one time, whatever the platform."""

import re
from collections.abc import Collection, Iterator, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError
from stockbench.models.fit import Fit
from stockbench.models.summaries import COLUMNS

RATIOS = ("B_Bmsy", "U_Umsy")
OF_BIOMASS = "_biomass"
"""The suffix of a column with the common definition, where a fit's usual definition differs."""
ENDS = ("", "_lower", "_upper")


def checked_threshold(overfished_below: object) -> float:
    if isinstance(overfished_below, Real) and 0 < float(overfished_below) <= 1:
        return float(overfished_below)
    raise InputError(
        "`overfished_below` is a share of Bmsy, above 0 and at most 1, such as 0.5; not "
        f"{overfished_below!r}."
    )


def threshold_in_words(overfished_below: float) -> str:
    return "Bmsy" if overfished_below == 1 else f"{overfished_below:g} Bmsy"


def recorded(fit: Fit, stock: Stock | None = None) -> pd.DataFrame:
    """Return the fit's status, with no harvest rate for the last times that have no catch.

    `stock` is the data as they were before any model filled that catch in.
    """
    table, stock = fit.status().copy(), stock or fit.stock
    if stock.catch_lag:
        first = stock.times[-stock.catch_lag] - 1 / fit.stock.calendar.per_year + 1e-6
        table.loc[table.index > first, table.columns.str.match("[UF](_|$)")] = np.nan
    return table


def comparable(fit: Fit, stock: Stock | None = None) -> pd.DataFrame:
    """Return `recorded` with common definitions: B ÷ Bmsy, and U as a year's catch ÷ biomass."""
    table = recorded(fit, stock)
    for name in ("U", *RATIOS):
        if name + OF_BIOMASS in table:
            for end in ENDS:
                table[name + end] = table[name + OF_BIOMASS + end]
    return table


def comparable_points(fit: Fit) -> pd.DataFrame:
    """Return the fit's reference points, with Umsy defined as MSY ÷ Bmsy."""
    points = fit.reference_points().copy()
    status = fit.status()
    if "U" + OF_BIOMASS in status:
        umsy = points.loc["MSY", "estimate"] / points.loc["Bmsy", "estimate"]
        if not np.isclose(umsy, points.loc["Umsy", "estimate"], rtol=1e-3):
            # The fit's interval is of its own Umsy, and says nothing of this one.
            points.loc["Umsy"] = [umsy, np.nan, np.nan]
    return points


def side_by_side(fits: Mapping[str, Fit], usable: Collection[str], stock: Stock) -> pd.DataFrame:
    """Return reference points and status, by model and quantity.

    Each ratio is for the last time that every `usable` fit reaches.
    """
    tables = {name: comparable(fit, stock) for name, fit in fits.items()}
    times = {ratio: _common_time(fits, tables, usable, ratio) for ratio in RATIOS}

    def rows(name: str, fit: Fit) -> Iterator[tuple[object, ...]]:
        points = comparable_points(fit)
        for quantity in ("MSY", "Umsy", "Bmsy"):
            values = points.loc[quantity].tolist()
            yield name, quantity, "", *values, _why_missing(fit, values, "reference_points")
        for ratio in RATIOS:
            time, label = times[ratio].get(name, (None, ""))
            columns = [ratio + end for end in ENDS]
            values = [np.nan] * 3 if time is None else tables[name].loc[time, columns].tolist()
            yield name, ratio, label, *values, _why_missing(fit, values, "status")

    names = ["model", "quantity", "time", *COLUMNS, "why_missing"]
    all_rows = [row for name, fit in fits.items() for row in rows(name, fit)]
    return pd.DataFrame(all_rows, columns=names).set_index(names[:2])


def official_at(official: pd.DataFrame | None, ratio: str, time_label: str) -> float:
    """Return the official ratio in the year of a time such as "2021" or "2021 Fall", or NaN."""
    if official is None:
        return np.nan
    year = re.search(r"\d{4}|\d+", time_label)
    return float(official[ratio].get(int(year[0]), np.nan)) if year else np.nan


def _common_time(
    fits: Mapping[str, Fit], tables: Mapping[str, pd.DataFrame], usable: Collection[str], ratio: str
) -> dict[str, tuple[float, str]]:
    """Return the time to show and its label, for each fit that has this ratio.

    Times are matched by when they end, so that a year matches its last season.
    """
    step = {name: 1 / fit.stock.calendar.per_year for name, fit in fits.items()}
    ends = {
        name: np.round(table[ratio].dropna().index.to_numpy() + step[name], 6)
        for name, table in tables.items()
        if table[ratio].notna().any()
    }
    deciding = [set(values) for name, values in ends.items() if name in usable]
    common = max(set.intersection(*deciding), default=None) if deciding else None
    by_year, times = any(step[name] == 1 for name in ends), {}
    for name, values in ends.items():
        shared = common is not None and common in values
        place = list(values).index(common) if shared else -1
        time = tables[name][ratio].dropna().index[place]
        label = str(int(time)) if shared and by_year else fits[name].stock.calendar.label(time)
        times[name] = (time, label)
    return times


def _why_missing(fit: Fit, values: list[float], topic: str) -> str:
    if np.isnan(values[0]):
        return fit.why_missing(topic)
    return fit.why_missing("intervals") if np.isnan(values[1]) else ""
