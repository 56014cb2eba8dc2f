"""Cells as years and seasons: 1987, 1987.0, 1987/88, 1987 Q3, or a date."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stockbench.data.calendar import Calendar
from stockbench.data.cells import Faults, natural_order, text_of
from stockbench.data.limits import require_within
from stockbench.errors import InputError, listed, warn

LONGEST_GAP_YEARS, ODD_GAP_YEARS = 100, 40
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
SEASON_ORDER = {"winter": 0, "spring": 1, "summer": 2, "fall": 3, "autumn": 3}
MONTH_ORDER = {name[:size]: k for k, name in enumerate(MONTHS, 1) for size in (3, 4, 9)}
YEAR = r"(?P<year>[12]\d{3})"
CLOCK = r"(?:[T ]\d\d?:\d\d[\d:.]* ?(?:[ap]m|z|utc|[+-][\d:]+)?)?"
FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(?P<year>\d{1,6})(?:[.,]0*)?[*†]*",
        r"(?P<year>[12])[, ](?P<rest>\d{3})(?:\.0+)?",
        rf"{YEAR} ?[/\-–_] ?(?P<next>\d\d|\d{{4}}|\d)",
        rf"{YEAR}[/\-.](?P<month>\d\d?)[/\-.]\d\d?{CLOCK}",
        rf"{YEAR}(?P<month>[01]\d)[0-3]\d",
        rf"(?P<first>\d\d?)[/\-.](?P<second>\d\d?)[/\-.]{YEAR}{CLOCK}",
        rf"(?P<month>\d\d?)[/\-]{YEAR}",
        rf"(?:\d\d?[ \-.]+)?(?P<name>[a-z]+|q[1-4])[ \-.]*(?:\d\d?,? )?{YEAR}",
        rf"{YEAR}[ \-_]?(?P<name>[a-z]+|q[1-4])",
    )
]


class When(NamedTuple):
    year: int
    month: int = 0
    season: str = ""
    next_year: bool = False
    """Whether what follows the year can be the next one, as in 2001-02."""
    other_month: int = 0
    """If the day comes first."""


def when(cell: Any) -> When | None:
    if isinstance(cell, date) and cell is not pd.NaT:
        return When(cell.year, cell.month)
    text = text_of(cell)
    found = next(filter(None, (form.fullmatch(text) for form in FORMS)), None)
    if not found:
        return None
    parts = found.groupdict()
    year = int(parts["year"] + parts.get("rest", ""))
    if after := parts.get("next"):
        month = int(after) if 1 <= int(after) <= 12 else 0
        follows = str(year + 1).endswith(after)
        return When(year, month, next_year=follows) if follows or month else None
    if name := parts.get("name"):
        if name.casefold() in MONTH_ORDER:
            return When(year, MONTH_ORDER[name.casefold()])
        return (
            When(year, season=name)
            if re.fullmatch(f"q.|{'|'.join(SEASON_ORDER)}", name.casefold())
            else None
        )
    months = [int(parts.get(key) or 0) for key in ("month", "first", "second")]
    if not any(months) or any(1 <= month <= 12 for month in months):
        return When(year, months[0] or months[1], other_month=months[2])
    return None


def read_times(cells: pd.Series, faults: Faults) -> pd.DataFrame:
    """For each row its year, NaN where that is at fault, and any month or season that it names."""
    given = [own if isinstance(own, date | str | int) else text_of(own) for own in cells.tolist()]
    read = {own: when(own) for own in set(given)}
    for own in sorted((own for own, found in read.items() if found is None), key=str)[:100]:
        rows = [row for row, cell in enumerate(given) if cell is own or cell == own]
        faults.add(rows, _not_a_year(str(cells.name), text_of(own)))
    found = [own for own in read.values() if own]
    split = all(own.next_year for own in found if own.month or own.next_year)
    day_first = any(own.month > 12 for own in found) or len({own.month for own in found}) < len(
        {own.other_month for own in found}
    )
    day_first &= all(own.other_month <= 12 for own in found)

    def month(own: When) -> int:
        return 0 if split else own.other_month if day_first and own.other_month else own.month

    parts = {cell: (own.year, month(own), own.season) for cell, own in read.items() if own}
    dated = [parts.get(cell, (np.nan, 0, "")) for cell in given]
    times = pd.DataFrame(dated, columns=["time", "month", "season"]).astype({"time": float})
    times.loc[far_years(times["time"], faults), "time"] = np.nan
    return times


def _not_a_year(header: str, text: str) -> str:
    if not text:
        return f"column {header!r} is empty. Give the year, or remove the row."
    if re.fullmatch(r"\d+[.,]\d+", text):
        return "the year is not a whole number. Put seasons in a season column."
    return (
        f"column {header!r} has {text[:40]!r}, which is not a year. Write it as 1987, 1987/88 or a "
        "date with the whole year, or remove the line if it is a note."
    )


def far_years(years: pd.Series, faults: Faults) -> pd.Index:
    """The rows whose years cannot belong with the others, as 19870 for 1987."""
    ordered = years.dropna().sort_values()
    gaps = ordered.diff()
    clusters = (gaps > LONGEST_GAP_YEARS).cumsum()
    far = ordered[clusters != clusters.mode().min()]
    for year, rows in list(far.groupby(far).groups.items())[:100]:
        faults.add(rows, f"the year {year:.0f} is far from the rest. Is it mistyped?")
    distinct = ordered.drop(far.index).drop_duplicates()
    require_within("years", distinct.max() - distinct.min())
    if (gaps := distinct.diff()).max() > ODD_GAP_YEARS:
        after, before = distinct[gaps.idxmax()], distinct[gaps.idxmax()] - gaps.max()
        if distinct.min() == 0 and distinct.max() == 99:
            faults.add(
                [gaps.idxmax()], "the years have two digits, and cross a century. Give four."
            )
        else:
            warn(f"There are no data between {before:.0f} and {after:.0f}. Is a year mistyped?")
    return far.index


def calendar_of(
    named: Iterable[str], seasons: Sequence[str] | None
) -> tuple[Calendar, dict[str, int]]:
    """With the place in the year of each name that the data use."""
    found = sorted(set(named) - {""}, key=natural_order)
    if seasons is not None:
        order = tuple(str(season) for season in seasons)
        places = {name.casefold(): k for k, name in enumerate(order)}
        if (
            not found
            or len(places) < len(order)
            or any(own.casefold() not in places for own in found)
        ):
            raise InputError(
                f"`seasons` must name each season once. The data have: {listed(found) or 'none'}."
            )
        return Calendar(order), {name: places[name.casefold()] for name in found}
    for known in (SEASON_ORDER, MONTH_ORDER):
        if all(name.casefold() in known for name in found):
            found.sort(key=lambda name, known=known: known[name.casefold()])  # type: ignore[misc]
            if len({known[name.casefold()] for name in found}) < len(found):
                raise InputError(
                    f"Two of the seasons {listed(found, 20)} are one. Spell them alike."
                )
            break
    else:
        if len({re.sub(r"\d{1,9}$", "0", name.casefold()) for name in found}) > 1:
            raise InputError(
                f"The order of the seasons {listed(found)} is unknown. Give `seasons`."
            )
    return Calendar(tuple(found)), {name: k for k, name in enumerate(found)}
