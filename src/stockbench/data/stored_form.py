"""A Stock as it is stored, cell for cell. No rule of the readers applies, so none can alter it."""

from dataclasses import asdict, fields
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from stockbench.data.calendar import Calendar
from stockbench.data.pooling import Tables, columns_of
from stockbench.data.stock import Stock
from stockbench.data.units import Units
from stockbench.files import csv_bytes

LABELS = ["table", "name", "stratum"]


def to_tidy(stock: Stock) -> tuple[bytes, dict[str, Any]]:
    """Return the values as CSV, with a row for every time of every series, and labels for JSON.

    Both are part of a stored fit's key, so they leave out `reading_warnings`, which change no fit.
    """
    rows = [
        (field.name, name, stratum, *divmod(step, stock.calendar.per_year), value)
        for field, frame in zip(fields(Tables), stock._tables.frames(), strict=True)
        for (name, stratum), values in frame.items()
        for step, value in values.items()
    ]
    table = pd.DataFrame(rows, columns=[*LABELS, "year", "season", "value"])
    labels = {
        "name": stock.name,
        "units": asdict(stock.units),
        "source": stock.source,
        "seasons": list(stock.calendar.seasons),
        "timing": {survey: list(span) for survey, span in stock.timing.items()},
        "later_surveys": list(stock.later_surveys),
        "cut_from": None if stock.cut_from is None else float(stock.cut_from),
        "weighed": stock.weighed,
        "earlier_strata": stock.earlier_strata,
    }
    if len(stock.provisional_times):
        labels["provisional_from"] = float(stock.provisional_times[0])
    return csv_bytes(table.assign(season=table["season"] + 1)), labels


def from_tidy(content: bytes, labels: dict[str, Any]) -> Stock:
    """Return the stock that `to_tidy` stored, with any "reading_warnings" added to its labels."""
    calendar = Calendar(tuple(labels["seasons"]))
    table = pd.read_csv(
        BytesIO(content),
        dtype=dict.fromkeys([*LABELS, "value"], str),
        keep_default_na=False,
    )
    step = table["year"] * calendar.per_year + table["season"] - 1
    steps, frames = pd.RangeIndex(step.min(), step.max() + 1), []
    for field in fields(Tables):
        rows = table[table["table"] == field.name]
        first_rows = rows[["name", "stratum"]].to_numpy()[:: len(steps)]
        # csv_bytes puts ' before a name that a spreadsheet would take for a formula.
        pairs = [(name.removeprefix("'"), part.removeprefix("'")) for name, part in first_rows]
        values = np.reshape(
            [float(text or "nan") for text in rows["value"]], (len(pairs), len(steps))
        ).T
        frames.append(pd.DataFrame(values, steps, columns_of(pairs)))
    earlier = labels.get("earlier_strata")
    return Stock(
        Tables(*frames),
        calendar,
        labels["name"],
        Units(**labels["units"]),
        labels["source"],
        later_surveys=tuple(labels["later_surveys"]),
        cut_from=labels["cut_from"],
        timing={survey: tuple(span) for survey, span in labels["timing"].items()},
        provisional_from=labels.get("provisional_from"),
        weighed=labels.get("weighed", False),
        earlier_strata=None if earlier is None else tuple(map(tuple, earlier)),
        reading_warnings=tuple(labels.get("reading_warnings", ())),
    )
