"""Reading cells as years and seasons: 1987, 1987.0, 1987/88, 1987 Q3, or a date."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stockbench.data.calendar import Calendar
from stockbench.data.labels import natural_order
from stockbench.data.reading.cells import text_of
from stockbench.data.reading.faults import Faults
from stockbench.data.reading.limits import require_within
from stockbench.data.reading.recorded_warnings import warn
from stockbench.errors import InputError, listed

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


class ParsedTime(NamedTuple):
    """What one cell says of its time. A month of 0 means that it names none."""

    year: int
    month: int = 0
    season: str = ""
    next_year: bool = False
    """Whether what follows the year can be the next one, as in 2001-02."""
    other_month: int = 0
    """The month of a date such as 03/04/1987, if its day comes first."""


def parse_time(cell: Any) -> ParsedTime | None:
    """Return the time that a cell gives, or None if it gives none."""
    if isinstance(cell, date) and cell is not pd.NaT:
        return ParsedTime(cell.year, cell.month)
    text = text_of(cell)
    match = next(filter(None, (form.fullmatch(text) for form in FORMS)), None)
    if not match:
        return None
    parts = match.groupdict()
    year = int(parts["year"] + parts.get("rest", ""))
    if after := parts.get("next"):
        month = int(after) if 1 <= int(after) <= 12 else 0
        follows = str(year + 1).endswith(after)
        return ParsedTime(year, month, next_year=follows) if follows or month else None
    if name := parts.get("name"):
        if name.casefold() in MONTH_ORDER:
            return ParsedTime(year, MONTH_ORDER[name.casefold()])
        if re.fullmatch(f"q.|{'|'.join(SEASON_ORDER)}", name.casefold()):
            return ParsedTime(year, season=name)
        return None
    months = [int(parts.get(key) or 0) for key in ("month", "first", "second")]
    if not any(months) or any(1 <= month <= 12 for month in months):
        return ParsedTime(year, months[0] or months[1], other_month=months[2])
    return None


def is_calendar_time(cell: Any) -> bool:
    """Return whether the cell gives a year after 1000, and so is unlikely to be a row number."""
    time = parse_time(cell)
    return time is not None and time.year > 1000


def read_times(cells: pd.Series, faults: Faults) -> pd.DataFrame:
    """Return each row's time (its year, or NaN if that is at fault), month and season."""
    given = [
        cell if isinstance(cell, date | str | int) else text_of(cell) for cell in cells.tolist()
    ]
    parsed = {cell: parse_time(cell) for cell in set(given)}
    for bad in sorted((cell for cell, time in parsed.items() if time is None), key=str)[:100]:
        rows = [row for row, cell in enumerate(given) if cell is bad or cell == bad]
        faults.add(rows, _not_a_year(str(cells.name), text_of(bad)))
    valid = [time for time in parsed.values() if time]
    # 2001-02 is a split year, and not February, if every such cell can be one.
    split_years = all(time.next_year for time in valid if time.month or time.next_year)
    day_first = _day_comes_first(valid)

    def month(time: ParsedTime) -> int:
        if split_years:
            return 0
        return time.other_month if day_first and time.other_month else time.month

    parts = {cell: (time.year, month(time), time.season) for cell, time in parsed.items() if time}
    dated = [parts.get(cell, (np.nan, 0, "")) for cell in given]
    times = pd.DataFrame(dated, columns=["time", "month", "season"]).astype({"time": float})
    times.loc[far_years(times["time"], faults), "time"] = np.nan
    return times


def _day_comes_first(times: Sequence[ParsedTime]) -> bool:
    """Return whether dates such as 03/04/1987 have the day first.

    A number above 12 must be the day. Otherwise the number that varies more is the month.
    """
    if any(time.other_month > 12 for time in times):
        return False
    firsts, seconds = {time.month for time in times}, {time.other_month for time in times}
    return any(first > 12 for first in firsts) or len(firsts) < len(seconds)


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
    """Report years that are far from the rest, such as 19870 for 1987, and return their rows."""
    ordered = years.dropna().sort_values()
    gaps = ordered.diff()
    clusters = (gaps > LONGEST_GAP_YEARS).cumsum()
    far = ordered[clusters != clusters.mode().min()]
    for year, rows in list(far.groupby(far).groups.items())[:100]:
        faults.add(rows, f"the year {year:.0f} is far from the rest. Is it mistyped?")
    distinct = ordered.drop(far.index).drop_duplicates()
    require_within("years", distinct.max() - distinct.min())
    gaps = distinct.diff()
    if gaps.max() > ODD_GAP_YEARS:
        after = distinct[gaps.idxmax()]
        before = after - gaps.max()
        if distinct.min() == 0 and distinct.max() == 99:
            faults.add(
                [gaps.idxmax()], "the years have two digits, and cross a century. Give four."
            )
        else:
            warn(f"There are no data between {before:.0f} and {after:.0f}. Is a year mistyped?")
    return far.index


def calendar_of(
    labels: Iterable[str], seasons: Sequence[str] | None
) -> tuple[Calendar, dict[str, int]]:
    """Return the calendar, and the position in the year of each season that the data name.

    `seasons` is the order that the analyst gave, if any.
    """
    names = sorted(set(labels) - {""}, key=natural_order)
    if seasons is None:
        names = _in_order_of_the_year(names)
        return Calendar(tuple(names)), {name: k for k, name in enumerate(names)}
    order = tuple(str(season) for season in seasons)
    positions = {name.casefold(): k for k, name in enumerate(order)}
    all_given = all(name.casefold() in positions for name in names)
    if not names or len(positions) < len(order) or not all_given:
        raise InputError(
            f"`seasons` must name each season once. The data have: {listed(names) or 'none'}."
        )
    return Calendar(order), {name: positions[name.casefold()] for name in names}


def _in_order_of_the_year(names: list[str]) -> list[str]:
    """Sort the names of seasons or months. Names that differ only in a number stay as they are."""
    for order in (SEASON_ORDER, MONTH_ORDER):
        if all(name.casefold() in order for name in names):
            positions = {name: order[name.casefold()] for name in names}
            names = sorted(names, key=positions.__getitem__)
            if len(set(positions.values())) < len(names):
                raise InputError(
                    f"Two of the seasons {listed(names, 20)} are the same. Spell them alike."
                )
            return names
    if len({re.sub(r"\d{1,9}$", "0", name.casefold()) for name in names}) > 1:
        raise InputError(f"The order of the seasons {listed(names)} is unknown. Give `seasons`.")
    return names
