"""Finding the tables in a file's lines, among titles, notes, totals and empty rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import pandas as pd

from stockbench.data.blocks import Block
from stockbench.data.cells import Line, tidied
from stockbench.data.columns import role_of
from stockbench.data.headers import header_lines, with_lone_time_joined
from stockbench.data.limits import require_within
from stockbench.data.reshaping import without_spare_columns, years_down
from stockbench.errors import InputError


@dataclass
class Sheet:
    """One table, with its cells under their headers, and indexed by line number."""

    cells: pd.DataFrame
    name: str = ""
    """Of its sheet, its R object or its file."""
    where: str = ""
    """For a message, where the input has several tables."""
    title: str = ""
    row_word: str = "line"
    faults: list[str] = field(default_factory=list)
    semicolons: bool = False
    """They usually go with decimal commas, and so with points between thousands."""
    all_series: bool = False
    """Whether it is one of JABBA's tables, in which the headers are the names of the series."""


def sheet_of(frame: pd.DataFrame) -> Sheet:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(frame).__name__}.")
    if named := [
        own for own in frame.index.names if own and role_of(str(own)) and own not in frame
    ]:
        frame = frame.reset_index(named)
    return Sheet(
        frame.set_axis([tidied(header) for header in frame.columns], axis=1), row_word="row"
    )


def sheets_in(lines: Sequence[Line], headers: Collection[str] = (), **labels: Any) -> list[Sheet]:
    """Each table of a file or a sheet. With no time column, the one that it seems to have."""
    lines = [line for line in lines if any(cell != "" for cell in line[1])]
    lines = with_lone_time_joined(lines, headers)
    starts = header_lines(lines, headers)
    require_within("tables", len(starts))
    found, title = list[Sheet](), lines[: starts[0]] if starts else []
    for start, end in pairwise([*starts, len(lines)]):
        table = Block(
            title, lines[start], lines[start + 1 : end], headers, labels.get("row_word", "line")
        )
        words = " ".join(tidied(cell) for _, cells in title for cell in cells)
        goes_on = not words or re.search(r"\bcont(inued|'?d)?\b", words, re.IGNORECASE)
        if (
            found
            and (goes_on or words == found[-1].title)
            and table.header == list(found[-1].cells)
        ):
            found[-1].cells = pd.concat([found[-1].cells, table.cells()])
            found[-1].faults += table.faults
        elif table.body:
            found.append(
                Sheet(years_down(table.cells()), title=words, faults=table.faults, **labels)
            )
        title = table.notes
    for sheet in found:
        sheet.cells = without_spare_columns(sheet.cells, headers)
    return found
