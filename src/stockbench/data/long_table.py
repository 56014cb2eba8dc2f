"""A Stock's tables as one long table, which `Stock.from_frame` can read back."""

import numpy as np
import pandas as pd

from stockbench.data.calendar import Calendar
from stockbench.data.pooling import WHOLE, Tables

COVARIATE_PREFIX = "covariate_"


def write_long(tables: Tables, calendar: Calendar) -> pd.DataFrame:
    """Return a row for each time and series.

    The catch is beside the index if the two are divided alike, and otherwise has its own rows.
    """
    rows = _stacked("survey", index=tables.index, se=tables.se)
    strata = set(tables.index.columns.unique(1))
    for name in tables.covariates.columns.unique(0):
        values = _stacked("name", **{COVARIATE_PREFIX + name: tables.covariates[[name]]})
        rows = rows.merge(values.drop(columns="name"), "left", ["step", "stratum"])
    if len(tables.catch.columns):
        catch = _stacked("fleet", catch=tables.catch, catch_cv=tables.catch_cv)
        if set(catch["fleet"]) == {WHOLE}:
            catch = catch.drop(columns="fleet")
        if "fleet" not in catch and set(catch["stratum"]) == strata:
            rows = rows.merge(catch, "left", ["step", "stratum"])
        else:
            rows = pd.concat([rows, catch.dropna(subset="catch")], ignore_index=True)
    years, seasons = np.divmod(rows.pop("step").to_numpy(), calendar.per_year)
    if calendar.seasons:
        rows.insert(0, "season", np.array(calendar.seasons)[seasons])
    rows.insert(0, "time", years)
    empty = [name for name in ("se", "catch_cv") if name in rows and rows[name].isna().all()]
    return rows.drop(columns=empty)


def _stacked(name: str, /, **frames: pd.DataFrame) -> pd.DataFrame:
    """Stack frames of one shape as columns. `name` is what to call their first column level."""
    first = next(iter(frames.values()))
    keys = {
        "step": np.tile(first.index, first.shape[1]),
        name: np.repeat(first.columns.get_level_values(0), len(first)),
        "stratum": np.repeat(first.columns.get_level_values(1), len(first)),
    }
    values = {column: frame.to_numpy(dtype=float).ravel("F") for column, frame in frames.items()}
    return pd.DataFrame(keys | values)
