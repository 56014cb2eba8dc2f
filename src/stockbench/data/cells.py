"""A table's cells as text and labels, and collecting what is wrong with them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from stockbench.data.vocabulary import TOTAL
from stockbench.errors import InputError, listed

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", ".", "..", "-", "--", "–", "—"}
)
PLAINER = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys(
    [0x200B, 0x2060, 0xAD]
)
"""Full-width letters and digits become the usual ones, and invisible characters go."""
MOST_FAULTS_SHOWN = 20
TOTALS = re.compile(
    rf"(grand |sub-?)?totals?|{'|'.join(sorted(TOTAL))}|all|combined|overall|(total|all) \D+",
    re.IGNORECASE,
)

Line = tuple[int, list[Any]]
"""Its number, and its cells: text or, from a workbook or R, numbers."""


@dataclass
class Faults:
    """Every fault of the input, so that the analyst can mend them all at once."""

    row_word: str
    row_names: Sequence[object]
    messages: list[str] = field(default_factory=list)

    def where(self, rows: Iterable[int]) -> str:
        names = list(dict.fromkeys(self.row_names[row] for row in rows))
        word = self.row_word + ("s" if len(names) > 1 else "")
        places = [str(name).partition(" of ") for name in names]
        if len(tables := {table for _, _, table in places}) == 1 and "" not in tables:
            return f"{word} {listed(number for number, _, _ in places)} of {tables.pop()}"
        return f"{word} {listed(names)}"

    def add(self, rows: Iterable[int], message: str) -> None:
        self.messages.append(f"{self.where(rows)}: {message}")

    def raise_any(self) -> None:
        if not self.messages:
            return
        distinct = list(dict.fromkeys(self.messages))
        shown = distinct[:MOST_FAULTS_SHOWN]
        if len(distinct) > len(shown):
            shown.append(f"... and {len(distinct) - len(shown)} more faults.")
        raise InputError("\n".join(shown))


def as_cell(value: object) -> str | float:
    """A value of a workbook or of R as a Line holds it."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    return "" if value is None else str(value).strip()


def tidied(cell: Any) -> str:
    """Trimmed, with one space between words, and 3 for 3.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(PLAINER)
    return " ".join(text.split())


def text_of(cell: Any) -> str:
    """A cell's text; empty where it is missing."""
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    return "" if (text := tidied(cell)).casefold() in MISSING else text


def is_numeral(cell: Any) -> bool:
    """Whether it is written as some number, in any style."""
    return bool(re.fullmatch(r"[+\-−]?[.,]?\d[\d.,'’ ]*([eE][+-]?\d+)?%?", text_of(cell)))


def is_prose(cells: Iterable[object]) -> bool:
    """Whether a column has text, and no cell that begins like a number."""
    texts = [text for text in map(text_of, cells) if text]
    return bool(texts) and not any(re.match(r"[+\-−]?[.,]?\d", text) for text in texts)


def read_labels(cells: Iterable[object]) -> list[str]:
    """Names, in which "Large" and "large " are one, and so are 3 and 3.0."""
    listed_cells = cells.tolist() if isinstance(cells, pd.Series) else cells
    given = [cell if isinstance(cell, str) else text_of(cell) for cell in listed_cells]
    text = {cell: re.sub(r"^(\d+)[.,]0+$", r"\1", text_of(cell)) for cell in set(given)}
    # The commonest spelling stands for the rest, whatever the order of the rows.
    counts, spelling = Counter(text[cell] for cell in given), dict[str, str]()
    for own in sorted(counts, key=lambda own: (-counts[own], own)):
        spelling.setdefault(own.casefold(), own)
    return [spelling[text[cell].casefold()] for cell in given]


def natural_order(label: str) -> list[tuple[int, str]]:
    """A sort key that puts "zone9" before "zone10"."""
    parts = re.findall(r"(\d{1,30})|(\D+)", label.casefold())
    return [(int(digits), "") if digits else (-1, letters) for digits, letters in parts]
