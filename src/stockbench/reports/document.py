"""The one description of a report, from which every format is written."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from stockbench.files import file_names
from stockbench.reports.numbers import MISSING, Cell, Number, cell

# Widths in a table are measured in digits.
PAGE_CHARACTERS = 100
PADDING = 2.5
NARROWEST_TEXT = 18
"""A column of longer text is never wrapped to less than this."""
BOLD_FACTOR = 1.1
MOST_PANELS = 12
"""A figure with more panels than this is continued in another."""

Topic = tuple[str, ...]
"""What a panel shows, such as ("residuals", model, series), so that a sentence can cite it."""


@dataclass
class Table:
    """A table of Cells. Its first `keys` columns name the row, and the Document numbers it."""

    name: str
    caption: str
    headers: list[str]
    rows: Sequence[Sequence[Any]]
    keys: int = 1
    number: int = 0
    data_names: Mapping[str, str] = field(default_factory=dict)
    """By header, the name that frames, CSV and Excel keep for it, because scripts rely on it."""
    is_whole: bool = False
    """Whether its columns are squeezed onto one page's width, and never continued below."""

    @classmethod
    def of(cls, name: str, caption: str, cells: pd.DataFrame, keys: int = 1) -> "Table":
        rows = [[cell(value) for value in row] for row in cells.astype(object).to_numpy()]
        return cls(name, caption, [str(header) for header in cells.columns], rows, keys)

    @cached_property
    def text(self) -> list[list[str]]:
        return [[_with_quotes(str(value)) for value in row] for row in self.rows]

    def column(self, k: int) -> list[Cell]:
        return [row[k] for row in self.rows]

    def is_numeric(self, k: int) -> bool:
        return k >= self.keys and any(isinstance(value, Number) for value in self.column(k))

    def unpacked_columns(self) -> Iterator[tuple[str, list[Cell]]]:
        """Yield each header and column, then any errors and interval ends as further columns."""
        absent = Number(np.nan, 0)
        for k, shown in enumerate(self.headers):
            header, cells = self.data_names.get(shown, shown), self.column(k)
            yield header, cells
            numbers = [value if isinstance(value, Number) else absent for value in cells]
            errors = [number.error or absent for number in numbers]
            if any(not np.isnan(error.value) for error in errors):
                yield f"{header} error", list[Cell](errors)
            ends = [number.ends or (absent, absent) for number in numbers]
            if any(not np.isnan(lower.value) for lower, _ in ends):
                yield f"{header} lower", [lower for lower, _ in ends]
                yield f"{header} upper", [upper for _, upper in ends]

    def frame(self) -> pd.DataFrame:
        """Return the unrounded values, with the caption in `attrs`."""
        headers, columns = [], []
        for header, cells in self.unpacked_columns():
            numbers = [value for value in cells if isinstance(value, Number)]
            values = pd.Series(
                [value.value if isinstance(value, Number) else value for value in cells]
            )
            if numbers:
                values = pd.Series([np.nan if value == MISSING else value for value in values])
            counts = all(value.decimals == 0 and value.value.is_integer() for value in numbers)
            if counts and numbers and len(numbers) == len(cells):
                values = values.astype(np.int64)
            headers.append(header)
            columns.append(values)
        table = pd.concat(columns, axis=1).set_axis(headers, axis=1)
        table.attrs["caption"] = self.caption
        return table

    def page_parts(self) -> list[dict[int, float]]:
        """Split the columns into parts that each fit across a page and repeat the key columns.

        A part maps the position of each of its columns to that column's share of the page's width.
        """
        stacked, wrapped, unwrapped = zip(*map(self._widths, range(len(self.headers))), strict=True)
        if sum(wrapped) > PAGE_CHARACTERS and (self.is_whole or sum(stacked) <= PAGE_CHARACTERS):
            wrapped = stacked
        keys = list(range(self.keys))
        groups = [keys.copy()]
        for k in range(self.keys, len(self.headers)):
            if (
                not self.is_whole
                and len(groups[-1]) > self.keys
                and sum(wrapped[j] for j in [*groups[-1], k]) > PAGE_CHARACTERS
            ):
                groups.append(keys.copy())
            groups[-1].append(k)
        parts = []
        for group in groups:
            low, high = (np.array([widths[k] for k in group]) for widths in (wrapped, unwrapped))
            spare = np.clip((PAGE_CHARACTERS - low.sum()) / max((high - low).sum(), 1), 0, 1)
            widths = low + spare * (high - low)
            parts.append(dict(zip(group, widths / max(widths.sum(), PAGE_CHARACTERS), strict=True)))
        return parts

    def _widths(self, k: int) -> tuple[float, float, float]:
        """Return three widths of a column, from the narrowest to the widest.

        In the first, text is wrapped and intervals go under their estimates. In the second, only
        text is wrapped. In the third, nothing is wrapped unless it is very long.
        """
        texts, header = [row[k] for row in self.text], self.headers[k]
        numbers = [
            text
            for text, value in zip(texts, self.column(k), strict=True)
            if isinstance(value, Number)
        ]
        longest = max(map(_length, texts), default=0)
        header_word = BOLD_FACTOR * max(map(_length, header.split(" ")))
        longest_text = max(map(_length, {*texts} - {*numbers}), default=0)
        for_text = min(max(longest_text, header_word), NARROWEST_TEXT)
        number_parts = [part for text in numbers for part in text.split(" (")]
        stacked = max([for_text, *(_length(part) + 1 for part in number_parts)])
        wrapped = max([for_text, *map(_length, numbers)])
        unwrapped = max(wrapped, min(longest, 70), min(BOLD_FACTOR * _length(header), 16))
        return min(stacked, wrapped) + PADDING, wrapped + PADDING, unwrapped + PADDING


@lru_cache(maxsize=4096)
def _length(text: str) -> float:
    """Estimate the printed width of a text, in digits."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character.isupper() or character in "mw%✓✗−<>=≤≥":
        return 1.5
    return 0.6 if character in " .,()il/:" else 1


@dataclass(frozen=True)
class Image:
    alt: str
    png: bytes
    svg: bytes
    size_inches: tuple[float, float]


@dataclass
class ReportFigure:
    """A figure's place in a report. It has no `image` until figures/render.py draws it."""

    name: str
    caption: str
    plot: Callable[[Any], Any]
    """Takes the result, and returns the Matplotlib figure."""
    image: Image = field(init=False)
    number: int = 0
    panels: int = 2
    """Roughly how many panels it has, so that processes get equal shares of the drawing."""
    topics: Sequence[Topic] = ()


def paginate(
    name: str, items: Sequence[str], most: int = MOST_PANELS
) -> Iterator[tuple[str, list[str]]]:
    """Split items evenly into pages of at most `most`, called NAME, NAME_2 and so on."""
    count = ceil(len(items) / most)
    for k in range(count):
        page = items[k * len(items) // count : (k + 1) * len(items) // count]
        yield (f"{name}_{k + 1}" if k > 0 else name), list(page)


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str
    style: str = "body"
    """One of "body", "verdict", "small" and "code"."""
    link: str = ""
    """The relative path of a file to which the whole paragraph links."""

    @property
    def without_link(self) -> str:
        """The text for a format that has no links, naming the linked file's folder."""
        if not self.link:
            return self.text
        return f"{self.text} is in {self.link.rpartition('/')[0]}."


@dataclass(frozen=True)
class Statement:
    """A sentence that cites its evidence in brackets, as in "... (runs test; Figure 4)."."""

    sentence: str
    check: str = ""
    """The statistical name of the check on which it rests."""
    topics: Sequence[Topic] = ()
    """The figures that show these are cited."""
    table: str = ""
    """The name of a table, which is cited unless figures show all the topics."""
    postscript: str = ""

    def text(self, references: Iterable[str] = ()) -> str:
        text = self.sentence
        if evidence := "; ".join(filter(None, [self.check, *references])):
            text = f"{text.removesuffix('.')} ({evidence})."
        return f"{text} {self.postscript}" if self.postscript else text


@dataclass
class Bullets:
    items: Sequence[str | Statement]
    style: str = "body"
    lines: list[str] = field(init=False)
    """The items as text. The Document fills this in once it has numbered its figures."""


Block = Table | ReportFigure | Text | Bullets


@dataclass
class Section:
    title: str
    blocks: list[Block]
    level: int = 1
    anchor: str = ""

    @classmethod
    def of(cls, title: str, blocks: Iterable[Block | None], level: int = 1) -> "Section":
        """Make a section, leaving out None, tables with no rows and lists with no items."""
        kept = [
            block
            for block in blocks
            if block and getattr(block, "rows", True) and getattr(block, "items", True)
        ]
        return cls(title, kept, level)


@dataclass
class Document:
    """A whole report. Its first section is the summary, and the contents come after that."""

    title: str
    subtitle: str
    sections: list[Section] = field(default_factory=list)
    subject: str = "comparison of assessment platforms"

    def __post_init__(self) -> None:
        self.sections = [section for section in self.sections if section.blocks]
        for k, section in enumerate(self.sections, start=1):
            section.anchor = f"section{k}"
            section.blocks = [_without_backticks(block) for block in section.blocks]
        self._number_and_cite()

    def _number_and_cite(self) -> None:
        _number(self.tables)
        _number(self.figures)
        for section in self.sections:
            for block in section.blocks:
                if isinstance(block, Bullets):
                    block.lines = [_with_quotes(self._line(item)) for item in block.items]

    def _line(self, item: str | Statement) -> str:
        return item if isinstance(item, str) else item.text(self._references(item))

    def _references(self, statement: Statement) -> Iterator[str]:
        """Yield "Figure 4" and the like, for the statement's evidence that this report has."""
        topics = set(statement.topics)
        figures = [figure for figure in self.figures if topics.intersection(figure.topics)]
        if figures:
            label = "Figures" if len(figures) > 1 else "Figure"
            yield f"{label} {', '.join(str(figure.number) for figure in figures)}"
        shown = {topic for figure in figures for topic in figure.topics}
        if not figures or not topics <= shown:
            yield from (
                f"Table {table.number}" for table in self.tables if table.name == statement.table
            )

    def replace(self, block: Block, other: Block) -> None:
        other = _without_backticks(other)
        for section in self.sections:
            section.blocks = [other if present is block else present for present in section.blocks]
        self._number_and_cite()

    def table_stems(self) -> dict[str, str]:
        """Return the stem of each table's files, such as table_01_summary, by its name."""
        safe = file_names(table.name for table in self.tables)
        return {table.name: f"table_{table.number:02}_{safe[table.name]}" for table in self.tables}

    def figure_stems(self) -> dict[str, str]:
        """Return the stem of each figure's files, by its name."""
        return file_names(figure.name for figure in self.figures)

    @property
    def tables(self) -> list[Table]:
        return [
            block
            for section in self.sections
            for block in section.blocks
            if isinstance(block, Table)
        ]

    @property
    def figures(self) -> list[ReportFigure]:
        return [
            block
            for section in self.sections
            for block in section.blocks
            if isinstance(block, ReportFigure)
        ]


def _number(blocks: Sequence[Table | ReportFigure]) -> None:
    """Number the blocks from 1, and make their names distinct."""
    names: set[str] = set()
    for number, block in enumerate(blocks, start=1):
        block.number = number
        if block.name in names:  # Some names include a model's, which could make two the same.
            block.name += f"_{number}"
        names.add(block.name)


def _with_quotes(text: str) -> str:
    """Replace the backticks that a message puts round a setting's name with quotation marks."""
    return re.sub(r"`([^`\n]+)`", r"“\1”", text) if "`" in text else text


def _without_backticks(block: Block) -> Block:
    """Return the block with quotation marks for backticks in its paragraph or caption."""
    if isinstance(block, Text) and block.style != "code":
        return replace(block, text=_with_quotes(block.text))
    if isinstance(block, Table | ReportFigure):
        block.caption = _with_quotes(block.caption)
    return block


def printable(text: str) -> str:
    """Replace the control characters that XML cannot hold."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
