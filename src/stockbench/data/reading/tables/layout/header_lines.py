"""Which lines of a sheet are headers.

An argument named `time_headers` has any name that the analyst gave for the time column.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

from stockbench.data.reading.cells import Line, is_numeral
from stockbench.data.reading.tables.headers import role_of
from stockbench.data.reading.tables.times import parse_time

MOST_LINES_ABOVE_HEADER = 30


def is_time_header(cell: Any, time_headers: Collection[str]) -> bool:
    if not isinstance(cell, str) or not cell or (cell[0].isdigit() and not time_headers):
        return False
    return len(cell) < 60 and (role_of(cell) == "time" or cell.casefold() in time_headers)


def years_across(cells: Sequence[Any]) -> list[int]:
    """Return the positions of the years in a line of mostly consecutive years, or else []."""
    filled = [k for k, cell in enumerate(cells) if cell != ""]
    if len(filled) < 4 or not parse_time(cells[filled[-2]]):
        return []
    times = {k: parse_time(cells[k]) for k in filled}
    years = {k: time.year for k, time in times.items() if time and 1000 < time.year < 2500}
    steps = [after - before for before, after in pairwise(years.values())]
    if len(steps) > 2 and steps.count(1) + steps.count(-1) > 0.7 * len(steps):
        return list(years)
    return []


def is_header(cells: Sequence[Any], time_headers: Collection[str]) -> bool:
    """Return whether a line names the time among other columns, or is a row of years."""
    several = sum(cell != "" for cell in cells) > 1
    if several and any(is_time_header(cell, time_headers) for cell in cells):
        return True
    return bool(years_across(cells))


def with_lone_time_joined(lines: Sequence[Line], time_headers: Collection[str]) -> list[Line]:
    """Move the word Year into the header, where pandas or a pivot table put it on a line below."""
    for k, (_, cells) in enumerate(lines[1:MOST_LINES_ABOVE_HEADER], start=1):
        filled = [j for j, cell in enumerate(cells) if cell != ""]
        if len(filled) != 1 or not is_time_header(cells[filled[0]], time_headers):
            continue
        column = filled[0]
        number, above = lines[k - 1]
        if sum(cell != "" for cell in above[column + 1 :]) > 1:
            header = [*above[:column], cells[column], *above[column + 1 :]]
            return [*lines[: k - 1], (number, header), *lines[k + 1 :]]
    return list(lines)


def header_lines(lines: Sequence[Line], time_headers: Collection[str]) -> list[int]:
    """Return the position of each table's header, or the likeliest line if none names a time.

    A header has a row of data soon after it, which a title or a note that names a year has not.
    """

    def is_header_line(k: int) -> bool:
        return k < len(lines) and is_header(lines[k][1], time_headers)

    def has_data(k: int) -> bool:
        return k < len(lines) and any(map(is_numeral, lines[k][1])) and not is_header_line(k)

    starts: list[int] = []
    for k, (_, cells) in enumerate(lines):
        # Most lines are rows of data, so they are passed over by a quick test.
        ends_in_number = not isinstance(cells[-1], str) or cells[-1][:1].isdigit()
        if starts and ends_in_number and not is_time_header(cells[0], time_headers):
            continue
        if not is_header_line(k) or (starts and parse_time(cells[0])):
            continue
        if is_header_line(k + 1):
            # Two lines are one header only if a cell is merged down over both.
            pairs = zip(cells, lines[k + 1][1], strict=False)
            if not any(upper == lower != "" for upper, lower in pairs):
                continue
        if any(map(has_data, range(k + 1, k + 8))) and k - 1 not in starts:
            starts.append(k)
    if starts:
        return starts
    uncommented = [k for k, (_, cells) in enumerate(lines) if not str(cells[0]).startswith("#")]
    first = next((k for k in uncommented if sum(cell != "" for cell in lines[k][1]) > 1), None)
    return uncommented[:1] if first is None else [first]
