"""The one description of a report, from which every format is written."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from stockbench.reports.numbers import MISSING, Cell, Number, cell

PAGE_CHARACTERS, PADDING, NARROWEST_TEXT = 100, 2.5, 18
"""How many characters of a table fit across a page, and what a column needs."""
MOST_PANELS = 12


@dataclass
class Table:
    name: str
    caption: str
    headers: list[str]
    rows: Sequence[Sequence[Any]]
    """Of Cells."""
    keys: int = 1
    """The leading columns that name a row."""
    number: int = 0

    @classmethod
    def of(cls, name: str, caption: str, cells: pd.DataFrame, keys: int = 1) -> "Table":
        rows = [[cell(value) for value in row] for row in cells.astype(object).to_numpy()]
        return cls(name, caption, [str(header) for header in cells.columns], rows, keys)

    @cached_property
    def text(self) -> list[list[str]]:
        return [[str(each) for each in row] for row in self.rows]

    def column(self, k: int) -> list[Cell]:
        return [row[k] for row in self.rows]

    def is_numeric(self, k: int) -> bool:
        return k >= self.keys and any(isinstance(each, Number) for each in self.column(k))

    def spread(self) -> Iterator[tuple[str, list[Cell]]]:
        """The columns, with errors and the ends of intervals in columns of their own."""
        absent = (Number(np.nan, 0),) * 2
        for k, header in enumerate(self.headers):
            cells = self.column(k)
            yield header, cells
            errors = [
                each.error or absent[0] if isinstance(each, Number) else absent[0] for each in cells
            ]
            if any(not np.isnan(error.value) for error in errors):
                yield f"{header} error", list[Cell](errors)
            ends = [
                each.ends if isinstance(each, Number) and each.ends else absent for each in cells
            ]
            if any(not np.isnan(lower.value) for lower, _ in ends):
                yield f"{header} lower", [lower for lower, _ in ends]
                yield f"{header} upper", [upper for _, upper in ends]

    def frame(self) -> pd.DataFrame:
        """The unrounded values, with the caption in `attrs`."""
        headers, columns = [], []
        for header, cells in self.spread():
            numbers = [each for each in cells if isinstance(each, Number)]
            values = pd.Series([each.value if isinstance(each, Number) else each for each in cells])
            if numbers:
                values = pd.Series([np.nan if each == MISSING else each for each in values])
            counts = all(each.decimals == 0 and each.value.is_integer() for each in numbers)
            if counts and numbers and len(numbers) == len(cells):
                values = values.astype(np.int64)
            headers.append(header)
            columns.append(values)
        table = pd.concat(columns, axis=1).set_axis(headers, axis=1)
        table.attrs["caption"] = self.caption
        return table

    def parts(self) -> list[dict[int, float]]:
        """Columns in groups that fit across a page, each with the keys, and their shares of it."""
        tight, least, most = zip(*map(self._widths, range(len(self.headers))), strict=True)
        if sum(tight) <= PAGE_CHARACTERS < sum(least):
            least = tight
        keys = list(range(self.keys))
        groups = [keys.copy()]
        for k in range(self.keys, len(self.headers)):
            if (
                len(groups[-1]) > self.keys
                and sum(least[j] for j in [*groups[-1], k]) > PAGE_CHARACTERS
            ):
                groups.append(keys.copy())
            groups[-1].append(k)
        found = []
        for group in groups:
            low, high = (np.array([widths[k] for k in group]) for widths in (least, most))
            spare = np.clip((PAGE_CHARACTERS - low.sum()) / max((high - low).sum(), 1), 0, 1)
            widths = low + spare * (high - low)
            found.append(dict(zip(group, widths / max(widths.sum(), PAGE_CHARACTERS), strict=True)))
        return found

    def _widths(self, k: int) -> tuple[float, float, float]:
        """What a column needs if intervals go under their estimates, if only words wrap, and if
        nothing does."""
        texts, header = [row[k] for row in self.text], self.headers[k]
        numbers = [
            row[k]
            for row, own in zip(self.text, self.rows, strict=True)
            if isinstance(own[k], Number)
        ]
        longest, bold = max(map(_length, texts), default=0), 1.1
        words = min(max(longest, bold * max(map(_length, header.split(" ")))), NARROWEST_TEXT)
        if numbers:
            words = min(words, bold * max(map(_length, header.split(" "))))
            words = max(
                [words, *(min(_length(text), NARROWEST_TEXT) for text in {*texts} - {*numbers})]
            )
        tight = max([words, *(_length(part) + 1 for text in numbers for part in text.split(" ("))])
        least = max([words, *map(_length, numbers)])
        most = max(least, min(longest, 70), min(bold * _length(header), 16))
        return min(tight, least) + PADDING, least + PADDING, most + PADDING


@lru_cache(maxsize=4096)
def _length(text: str) -> float:
    """In widths of a digit."""
    return sum(
        1.5 if c.isupper() or c in "mw%✓✗−<>=≤≥" else 0.6 if c in " .,()il/:" else 1 for c in text
    )


@dataclass(frozen=True)
class Image:
    alt: str
    png: bytes
    svg: bytes
    inches: tuple[float, float]


@dataclass
class Picture:
    name: str
    caption: str
    plot: Callable[[Any], Any]
    """From the result to the Matplotlib figure."""
    image: Image = field(init=False)
    number: int = 0
    panels: int = 2
    """About how many, to share the drawing evenly."""


def pages(name: str, items: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """In even shares of at most MOST_PANELS."""
    count = -(-len(items) // MOST_PANELS)
    for k in range(count):
        own = items[k * len(items) // count : (k + 1) * len(items) // count]
        yield name + f"_{k + 1}" * (k > 0), list(own)


@dataclass(frozen=True)
class Text:
    words: str
    style: str = "body"
    """Or "verdict", "small" or "code"."""
    link: str = ""
    """To a file beside the report."""

    @property
    def unlinked(self) -> str:
        """For a format that has no links."""
        return self.words + (f" is in {self.link.rpartition('/')[0]}." if self.link else "")


@dataclass(frozen=True)
class Bullets:
    lines: Sequence[str]
    style: str = "body"


Block = Table | Picture | Text | Bullets


@dataclass
class Section:
    title: str
    blocks: list[Block]
    level: int = 1
    anchor: str = ""

    @classmethod
    def of(cls, title: str, blocks: Iterable[Block | None], level: int = 1) -> "Section":
        """Without whatever is absent or empty."""
        kept = [
            block
            for block in blocks
            if block and getattr(block, "rows", True) and getattr(block, "lines", True)
        ]
        return cls(title, kept, level)


@dataclass
class Document:
    """Its first section is the summary, and the contents follow that."""

    title: str
    subtitle: str
    sections: list[Section] = field(default_factory=list)
    subject: str = "comparison of assessment platforms"

    def __post_init__(self) -> None:
        self.sections = [section for section in self.sections if section.blocks]
        for k, section in enumerate(self.sections, start=1):
            section.anchor = f"section{k}"
        kinds: list[Sequence[Table | Picture]] = [self.tables, self.pictures]
        for blocks in kinds:
            names: set[str] = set()
            for k, block in enumerate(blocks, start=1):
                # A model's name is part of some, and could make two alike.
                block.number, block.name = k, block.name + f"_{k}" * (block.name in names)
                names.add(block.name)

    def replace(self, block: Block, other: Block) -> None:
        for section in self.sections:
            section.blocks = [other if own is block else own for own in section.blocks]
        self.__post_init__()

    @property
    def tables(self) -> list[Table]:
        return [own for part in self.sections for own in part.blocks if isinstance(own, Table)]

    @property
    def pictures(self) -> list[Picture]:
        return [own for part in self.sections for own in part.blocks if isinstance(own, Picture)]


def printable(text: str) -> str:
    """XML cannot hold control characters."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
