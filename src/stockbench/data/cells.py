"""Reading a table's cells as numbers and labels, and collecting what is wrong with them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stockbench.errors import InputError, listed

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", ".", "-"})
NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE)
MOST_FAULTS_SHOWN = 20
LONGEST_GAP_YEARS = 100


@dataclass
class Faults:
    """Every fault of one table, so that the analyst can mend them all at once."""

    row_word: str
    row_names: list[object]
    messages: list[str] = field(default_factory=list)

    def add(self, rows: Iterable[int], message: str) -> None:
        names = list(dict.fromkeys(self.row_names[row] for row in rows))
        plural = "s" if len(names) > 1 else ""
        self.messages.append(f"{self.row_word}{plural} {listed(names)}: {message}")

    def raise_any(self) -> None:
        if not self.messages:
            return
        distinct = list(dict.fromkeys(self.messages))
        shown = distinct[:MOST_FAULTS_SHOWN]
        if len(distinct) > len(shown):
            shown.append(f"... and {len(distinct) - len(shown)} more faults.")
        raise InputError("\n".join(shown))


def text_of(cell: object) -> str:
    """A cell's text, trimmed; empty where it is missing."""
    if pd.isna(cell):
        return ""
    text = " ".join(unicodedata.normalize("NFC", str(cell)).split())
    return "" if text.casefold() in MISSING else text


def is_prose(cells: Iterable[object]) -> bool:
    """Whether a column has text, and no cell that begins like a number."""
    texts = [text for text in map(text_of, cells) if text]
    return bool(texts) and not any(re.match(r"[+-]?\.?\d", text) for text in texts)


def read_numbers(cells: pd.Series, faults: Faults, *, signed: bool = False) -> pd.Series:
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        text = text_of(cell).replace("−", "-")
        if not text:
            continue
        where = f"column {cells.name!r} has {text!r}"
        if not NUMBER.fullmatch(text):
            mend = "Write a number, or leave it empty if it is missing."
            if re.fullmatch(r"[+-]?\d[\d.,' ]*", text):
                mend = "Write it with a decimal point and no thousands separator."
                if "," in text:
                    mend += " If commas are decimal marks, read the file with decimal=','."
            faults.add([row], f"{where}, which is not a number. {mend}")
        elif not np.isfinite(float(text)):
            faults.add([row], f"{where}, which is infinite. Leave it empty if it is missing.")
        elif (float(text) < 0 and not signed) or re.fullmatch(r"-999+(\.0*)?", text):
            faults.add([row], f"{where}, a negative value. Leave it empty if it is missing.")
        else:
            values[row] = float(text)
    return pd.Series(values)


def check_years(numbers: pd.Series, cells: pd.Series, faults: Faults) -> None:
    if empty := [row for row, cell in enumerate(cells) if not text_of(cell)]:
        faults.add(empty, f"column {cells.name!r} is empty. Give the year, or remove the row.")
    years = numbers.dropna()
    if (fractional := years.index[years % 1 != 0]).size:
        faults.add(fractional, "the year is not a whole number. Put seasons in a season column.")
    ordered = years.sort_values()
    clusters = (ordered.diff() > LONGEST_GAP_YEARS).cumsum()
    for row in ordered.index[clusters != clusters.mode().min()]:
        faults.add([row], f"the year {years[row]:.0f} is far from the rest. Is it mistyped?")


def read_labels(cells: pd.Series) -> pd.Series:
    """Names, in which "Large" and "large " are one, and so are 3 and 3.0."""
    texts = [re.sub(r"^(\d+)\.0+$", r"\1", text_of(cell)) for cell in cells]
    # The commonest spelling stands for the rest, whatever the order of the rows.
    counts = pd.Series(texts, dtype=object).value_counts()
    spelling: dict[str, str] = {}
    for text in sorted(counts.index, key=lambda text: (-counts[text], text)):
        spelling.setdefault(text.casefold(), text)
    return pd.Series([spelling[text.casefold()] for text in texts], dtype=object)


def natural_order(label: str) -> list[tuple[int, str]]:
    """A sort key that puts "zone9" before "zone10"."""
    return [(int(n), "") if n else (-1, s) for n, s in re.findall(r"(\d+)|(\D+)", label.casefold())]
