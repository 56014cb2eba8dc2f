"""Which lines of a file are headers."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

from stockbench.data.cells import Line, is_numeral
from stockbench.data.columns import role_of
from stockbench.data.times import when

MOST_ABOVE = 30


def is_time(cell: Any, headers: Collection[str]) -> bool:
    if not isinstance(cell, str) or not cell or (cell[0].isdigit() and not headers):
        return False
    return len(cell) < 60 and (role_of(cell) == "time" or cell.casefold() in headers)


def years_across(cells: Sequence[Any]) -> list[int]:
    """The places of the years in a header that is mostly consecutive years."""
    filled = [k for k, cell in enumerate(cells) if cell != ""]
    if len(filled) < 4 or not when(cells[filled[-2]]):
        return []
    years = {k: own.year for k in filled if (own := when(cells[k])) and 1000 < own.year < 2500}
    steps = [after - before for before, after in pairwise(years.values())]
    return (
        list(years)
        if len(steps) > 2 and steps.count(1) + steps.count(-1) > 0.7 * len(steps)
        else []
    )


def is_header(cells: Sequence[Any], headers: Collection[str] = ()) -> bool:
    """`headers` has the name that the analyst gave for the time column."""
    named = sum(cell != "" for cell in cells) > 1 and any(is_time(cell, headers) for cell in cells)
    return named or bool(years_across(cells))


def with_lone_time_joined(lines: Sequence[Line], headers: Collection[str]) -> list[Line]:
    """pandas and pivot tables put the word Year on a line of its own, under the other names."""
    for k, (_, cells) in enumerate(lines[1:MOST_ABOVE], start=1):
        (number, above), own = lines[k - 1], [j for j, cell in enumerate(cells) if cell != ""]
        if (
            len(own) == 1
            and is_time(cells[own[0]], headers)
            and sum(cell != "" for cell in above[own[0] + 1 :]) > 1
        ):
            header = [*above[: own[0]], cells[own[0]], *above[own[0] + 1 :]]
            return [*lines[: k - 1], (number, header), *lines[k + 1 :]]
    return list(lines)


def header_lines(lines: Sequence[Line], headers: Collection[str]) -> list[int]:
    """A header has a row of data soon after it. A title or a note that names a year has not."""

    def has_data(k: int) -> bool:
        return (
            k < len(lines)
            and any(map(is_numeral, lines[k][1]))
            and not is_header(lines[k][1], headers)
        )

    starts: list[int] = []
    for k, (_, cells) in enumerate(lines):
        # Rows of data are by far the most, and are passed over quickly.
        if (
            starts
            and (not isinstance(cells[-1], str) or cells[-1][:1].isdigit())
            and not is_time(cells[0], headers)
        ):
            continue
        if is_header(cells, headers) and (not starts or not any(when(cell) for cell in cells[:1])):
            below = [own for _, own in lines[k + 1 : k + 2] if is_header(own, headers)]
            merged = below and any(a == b != "" for a, b in zip(cells, below[0], strict=False))
            if (
                (not below or merged)
                and any(map(has_data, range(k + 1, k + 8)))
                and k - 1 not in starts
            ):
                starts.append(k)
    if starts:
        return starts
    plain = [k for k, (_, cells) in enumerate(lines) if not str(cells[0]).startswith("#")]
    first = next((k for k in plain if sum(cell != "" for cell in lines[k][1]) > 1), None)
    return plain[:1] if first is None else [first]
