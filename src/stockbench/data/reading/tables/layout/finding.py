"""Finding the tables in a file's lines, among titles, notes, totals and empty rows."""

import re
from collections.abc import Collection
from functools import partial
from itertools import pairwise
from pathlib import Path

import pandas as pd

from stockbench.data.reading.cells import tidy_text
from stockbench.data.reading.files.sheets import Sheet, read_sheets
from stockbench.data.reading.limits import require_within
from stockbench.data.reading.tables.layout.blocks import Block
from stockbench.data.reading.tables.layout.header_lines import (
    header_lines,
    is_header,
    with_lone_time_joined,
)
from stockbench.data.reading.tables.layout.reshaping import without_spare_columns, years_down
from stockbench.data.reading.tables.table import Table
from stockbench.errors import InputError

CONTINUED = re.compile(r"\bcont(inued|'?d)?\b", re.IGNORECASE)


def tables_in_file(path: Path, encoding: str | None, time_headers: Collection[str]) -> list[Table]:
    """Return every table of a file. `time_headers` has any name that the analyst gave the time."""
    sheets = read_sheets(path, encoding, partial(is_header, time_headers=time_headers))
    all_tables = []
    for sheet in sheets:
        tables = _tables_in_sheet(sheet, time_headers)
        for number, table in enumerate(tables, start=1):
            if len(tables) > 1:
                table.name += f" {number}"
            if len(tables) > 1 or len(sheets) > 1:
                table.where = repr(table.name)
        all_tables += tables
    if not all_tables:
        raise InputError("The file has no rows of data under a header.")
    return all_tables


def _tables_in_sheet(sheet: Sheet, time_headers: Collection[str]) -> list[Table]:
    """Return a sheet's tables, joining any that continue under a repeated header."""
    lines = [line for line in sheet.lines if any(cell != "" for cell in line[1])]
    lines = with_lone_time_joined(lines, time_headers)
    starts = header_lines(lines, time_headers)
    require_within("tables", len(starts))
    tables: list[Table] = []
    above = lines[: starts[0]] if starts else []
    for start, end in pairwise([*starts, len(lines)]):
        block = Block(above, lines[start], lines[start + 1 : end], time_headers, sheet.row_word)
        title = " ".join(tidy_text(cell) for _, cells in above for cell in cells)
        if tables and _continues(tables[-1], title, block.header):
            tables[-1].cells = pd.concat([tables[-1].cells, block.cells()])
            tables[-1].faults += block.faults
        elif block.body:
            table = Table(
                years_down(block.cells()),
                name=sheet.name,
                title=title,
                row_word=sheet.row_word,
                faults=block.faults,
                semicolons=sheet.semicolons,
            )
            tables.append(table)
        above = block.notes
    for table in tables:
        table.cells = without_spare_columns(table.cells, time_headers)
    return tables


def _continues(previous: Table, title: str, header: list[str]) -> bool:
    same_title = title in ("", previous.title) or bool(CONTINUED.search(title))
    return same_title and header == list(previous.cells)
