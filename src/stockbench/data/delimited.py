"""Text as numbered lines of cells, whatever separates them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator

from stockbench.data.cells import Line
from stockbench.data.headers import is_header
from stockbench.data.limits import require_within
from stockbench.errors import InputError

DELIMITERS = (",", ";", "\t", "|")
ALIGNED, SPACED = "  ", " "
TRIAL_CHARACTERS, TRIAL_LINES = 100_000, 300
WORDS = {
    ALIGNED: re.compile(r'"[^"]*"|\S+(?: \S+)*'),
    # A unit in brackets belongs to the header before it.
    SPACED: re.compile(r'"[^"]*"|[^ \t]+(?: [(\[][^()\[\]]*[)\]])?'),
}


def split_lines(text: str, headers: Collection[str] = ()) -> tuple[list[Line], str]:
    """With the separator: that which best gives a header of time, and rows as wide as it."""
    if not text.strip():
        raise InputError("The file is empty.")
    require_within("rows", text.rstrip("\n").count("\n"))
    trial = "\n".join(text[:TRIAL_CHARACTERS].split("\n")[:TRIAL_LINES])
    separator = max([*DELIMITERS, ALIGNED, SPACED], key=lambda own: _merit(trial, own, headers))
    if separator in DELIMITERS:
        require_within("cells", text.count(separator))
    lines, cells = [], 0
    for number, own in _split(text, separator, strict=True):
        require_within("columns", len(own))
        require_within("cells", cells := cells + len(own))
        lines.append((number, own))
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
                _holds_rows(own, separator) for own in cells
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


def _merit(text: str, separator: str, headers: Collection[str]) -> tuple[bool, bool, float, int]:
    lines = [cells for _, cells in _split(text, separator) if any(cells)]
    start = next((k for k, cells in enumerate(lines) if is_header(cells, headers)), None)
    widths = [len(cells) for cells in lines[start or 0 :]]
    if not widths:
        return False, False, 0, 0
    # R leaves out the header of its row names.
    alike = sum(width in (widths[0], widths[0] + 1) for width in widths) / len(widths)
    usual = Counter(widths).most_common(1)[0][0]
    return (
        start is not None,
        separator in DELIMITERS and usual > 1,
        round(alike * (usual > 1), 1),
        widths[0] * (separator in DELIMITERS),
    )
