"""Deciding whether long rows are annual or seasonal, and numbering their time steps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbench.data.calendar import Calendar
from stockbench.data.reading.tables.times import MONTHS, calendar_of
from stockbench.errors import InputError


def assign_steps(rows: pd.DataFrame, seasons: Sequence[str] | None) -> Calendar:
    """Add the column `step` to the rows, and return the calendar that the steps count in."""
    dated = rows[(rows["month"] > 0) & rows["index"].notna()]
    months = dated.groupby(["survey", "stratum", "time"])["month"].nunique()
    # If most years have several dates and no season is named, the months are the seasons.
    if (months > 1).mean() > 0.5 and (rows["season"] == "").all():
        if (rows["month"] > 12).any():
            raise InputError(
                "The dates do not all have their day and month in one order. Write them as "
                "1987-06-15."
            )
        rows["season"] = [MONTHS[month - 1][:3].title() if month else "" for month in rows["month"]]
        if (rows.loc[rows["catch"].notna(), "season"] == "").any():
            raise InputError(
                "The index is by month and the catch by year. Give both by year, or both by month."
            )
    elif seasons is None and seasons_only_date_surveys(rows):
        rows["season"] = ""
    calendar, positions = calendar_of(rows["season"].unique(), seasons)
    season = rows["season"].map(positions).astype(float).fillna(0)
    rows["step"] = (rows["time"] * calendar.per_year + season).astype(np.int64)
    return calendar


def seasons_only_date_surveys(rows: pd.DataFrame) -> bool:
    """Return whether the data are annual, with seasons that only say when each survey is run."""
    named = rows[(rows["season"] != "") & ((rows["survey"] != "") | rows["index"].notna())]
    caught = rows[rows["catch"].notna() & (rows["season"] != "")]
    catch_varies_by_season = caught.groupby(["time", "stratum", "fleet"])["catch"].nunique() > 1
    has_seasonal_catch_rows = caught["index"].isna().all() and caught["season"].nunique() > 1
    return bool(
        len(named)
        and (named.groupby("survey")["season"].nunique() == 1).all()
        and not (catch_varies_by_season.any() or has_seasonal_catch_rows)
    )
