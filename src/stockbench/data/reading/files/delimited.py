"""Splitting text into numbered lines of cells, whatever separates them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from stockbench.data.reading.cells import Line
from stockbench.data.reading.limits import require_within
from stockbench.errors import InputError

DELIMITERS = (",", ";", "\t", "|")
ALIGNED, SPACED = "  ", " "
TRIAL_CHARACTERS, TRIAL_LINES = 100_000, 300
WORDS = {
    ALIGNED: re.compile(r'"[^"]*"|\S+(?: \S+)*'),
    # A unit in brackets belongs to the header before it.
    SPACED: re.compile(r'"[^"]*"|[^ \t]+(?: [(\[][^()\[\]]*[)\]])?'),
}


HeaderTest = Callable[[Sequence[Any]], bool]
"""Says whether a line's cells are a table's headers."""


def split_lines(text: str, is_header: HeaderTest) -> tuple[list[Line], str]:
    """Return the numbered lines of cells, and the separator that was found."""
    if not text.strip():
        raise InputError("The file is empty.")
    require_within("rows", text.rstrip("\n").count("\n"))
    trial = "\n".join(text[:TRIAL_CHARACTERS].split("\n")[:TRIAL_LINES])
    separator = max(
        [*DELIMITERS, ALIGNED, SPACED], key=lambda candidate: _score(trial, candidate, is_header)
    )
    if separator in DELIMITERS:
        require_within("cells", text.count(separator))
    lines, cell_count = [], 0
    for number, cells in _split(text, separator, strict=True):
        cell_count += len(cells)
        require_within("columns", len(cells))
        require_within("cells", cell_count)
        lines.append((number, cells))
    return lines, separator


def _split(text: str, separator: str, *, strict: bool = False) -> Iterator[Line]:
    if separator in WORDS:
        for number, line in enumerate(text.split("\n"), start=1):
            yield number, [cell.strip('"') for cell in WORDS[separator].findall(line)]
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            # A header or a remark may hold a line break, but not whole rows.
            swallowed = reader.line_num > first and any(
                _holds_rows(cell, separator) for cell in cells
            )
            if strict and swallowed:
                raise InputError(f"line {first}: a quotation mark is opened and never closed.")
            yield first, [cell.strip() for cell in cells]
            first = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"line {first}: this is not CSV ({error}). Is a quote open?") from None


def _holds_rows(cell: str, separator: str) -> bool:
    mark = re.escape(separator)
    return bool(re.search(rf"\n(.*{mark})?\d[^ \n{mark}]*{mark}[^ ]", cell))


def _score(text: str, separator: str, is_header: HeaderTest) -> tuple[bool, bool, float, int]:
    """Return a key that is highest for the likeliest separator.

    In order of importance, it gives a header, is a delimiter that splits most lines, gives rows
    as wide as the header, and gives many columns.
    """
    lines = [cells for _, cells in _split(text, separator) if any(cells)]
    start = next((k for k, cells in enumerate(lines) if is_header(cells)), None)
    widths = [len(cells) for cells in lines[start or 0 :]]
    if not widths:
        return False, False, 0, 0
    # A row may have one more cell, since R leaves out the header of its row names.
    share_alike = sum(width in (widths[0], widths[0] + 1) for width in widths) / len(widths)
    splits_lines = Counter(widths).most_common(1)[0][0] > 1
    is_delimiter = separator in DELIMITERS
    return (
        start is not None,
        is_delimiter and splits_lines,
        round(share_alike, 1) if splits_lines else 0,
        widths[0] if is_delimiter else 0,
    )
