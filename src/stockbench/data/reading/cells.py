"""Single cells, read as text or as labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import pandas as pd

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", ".", "..", "-", "--", "–", "—"}
)
TO_PLAIN_CHARACTERS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    [0x200B, 0x2060, 0xAD]
)
"""Full-width letters and digits become the usual ones, and invisible characters are removed."""

Line = tuple[int, list[Any]]
"""A line's number and its cells. Cells are text, but those of a workbook or R may be numbers."""


def as_cell(value: object) -> str | float:
    """Return a value from a workbook or from R as a cell: a number, or else text."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    return "" if value is None else str(value).strip()


def tidy_text(cell: Any) -> str:
    """Return the cell as trimmed text, with one space between words, and 3 for 3.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(TO_PLAIN_CHARACTERS)
    return " ".join(text.split())


def text_of(cell: Any) -> str:
    """Return the cell's text, or "" if the cell marks a missing value."""
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    return "" if (text := tidy_text(cell)).casefold() in MISSING else text


def is_numeral(cell: Any) -> bool:
    """Return whether the cell is written as a number, with any decimal mark or separator."""
    return bool(re.fullmatch(r"[+\-−]?[.,]?\d[\d.,'’ ]*([eE][+-]?\d+)?%?", text_of(cell)))


def is_prose(cells: Iterable[object]) -> bool:
    """Return whether a column has text, and no cell that begins like a number."""
    texts = [text for text in map(text_of, cells) if text]
    return bool(texts) and not any(re.match(r"[+\-−]?[.,]?\d", text) for text in texts)


def read_labels(cells: Iterable[object]) -> list[str]:
    """Return the cells as labels, spelling "Large" and "large " alike, and also 3 and 3.0."""
    listed_cells = cells.tolist() if isinstance(cells, pd.Series) else cells
    given = [cell if isinstance(cell, str) else text_of(cell) for cell in listed_cells]
    text = {cell: re.sub(r"^(\d+)[.,]0+$", r"\1", text_of(cell)) for cell in set(given)}
    # The commonest spelling stands for the rest, whatever the order of the rows.
    counts, spelling = Counter(text[cell] for cell in given), dict[str, str]()
    for label in sorted(counts, key=lambda label: (-counts[label], label)):
        spelling.setdefault(label.casefold(), label)
    return [spelling[text[cell].casefold()] for cell in given]


def find_header(name: str, headers: Sequence[str]) -> str | None:
    """Return the header that the analyst means by this name, ignoring case and extra spaces."""
    if name in headers:
        return name
    wanted = " ".join(name.split()).casefold()
    return next((header for header in headers if header.casefold() == wanted), None)
