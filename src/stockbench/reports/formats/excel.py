"""A workbook with a sheet for each table. Numbers keep every digit, and are only shown rounded."""

import textwrap
from io import BytesIO
from typing import Any

import numpy as np
from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from stockbench.files import FORMULA_SIGNS, file_names
from stockbench.reports.document import Document, Table, printable
from stockbench.reports.numbers import Cell, Number

HEADER_ROW, WIDEST, LINE_POINTS = 3, 55, 15
WRAPPED = Alignment(wrap_text=True, vertical="top")


def render(document: Document) -> bytes:
    book = Workbook()
    book.properties.creator, contents = "stockbench", book.active
    contents.title = "Contents"
    _write_cell(contents, 1, 1, document.title).font = Font(bold=True, size=14)
    contents.column_dimensions["A"].width, contents.column_dimensions["B"].width = 34, 100
    names = file_names(table.name for table in document.tables)
    for row, table in enumerate(document.tables, start=3):
        title = f"{table.number} {names[table.name]}"[:31]
        _write_table(book.create_sheet(title), table)
        link = _write_cell(contents, row, 1, title)
        link.hyperlink = Hyperlink(link.coordinate, location=f"'{title}'!A1")
        link.alignment = WRAPPED
        _write_cell(contents, row, 2, table.caption).alignment = WRAPPED
        _fit_row_height(contents, row, table.caption, 100)
    _fit_to_page(contents)
    book.save(buffer := BytesIO())
    return buffer.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Cell) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, Number) and np.isfinite(value.value):
        cell.value, cell.number_format = value.value, _number_format(value)
    else:
        cell.value, cell.data_type = printable(str(value)), "s"
        if cell.value.startswith(FORMULA_SIGNS):
            cell.quotePrefix = True  # So that it stays text when it is edited, too.
    return cell


def _number_format(number: Number) -> str:
    if number.style == "probability":
        mark = f'"{number.mark}"' if number.mark else ""
        return f'[<=0.005]{mark}"<1%";[>=0.995]{mark}">99%";{mark}0%'
    places = "." + "0" * number.decimals if number.decimals > 0 else ""
    code = {
        "percent": "0%",
        "scientific": f"0{places}E+00",
        "year": "0",
    }.get(number.style, f"#,##0{places}")
    return f'"{number.mark}"{code};"{number.mark}"-{code}' if number.mark else code


def _write_table(sheet: Any, table: Table) -> None:
    widths = []
    for column, (header, cells) in enumerate(table.unpacked_columns(), start=1):
        numeric = any(isinstance(value, Number) for value in cells)
        justify, indent = ("right", 0) if numeric else ("left", 1)
        longest = max(len(str(value).split(" (")[0] if numeric else str(value)) for value in cells)
        widths.append(min(max(longest, min(len(header), 24), 6) + 4, WIDEST))
        alignment = Alignment(justify, "top", wrap_text=True, indent=indent)
        head = _write_cell(sheet, HEADER_ROW, column, header)
        head.font, head.alignment = Font(bold=True), alignment
        head.border = Border(bottom=Side("thin"))
        _fit_row_height(sheet, HEADER_ROW, header, widths[-1])
        for row, value in enumerate(cells, start=HEADER_ROW + 1):
            _write_cell(sheet, row, column, value).alignment = alignment
            if isinstance(value, str):
                _fit_row_height(sheet, row, value, widths[-1])
        sheet.column_dimensions[get_column_letter(column)].width = widths[-1]
    # The caption spans about a page, however few or many the columns are.
    right_edges = np.cumsum([*widths, *[9] * 12])
    last_column = int(np.searchsorted(right_edges, 85)) + 1
    caption = f"Table {table.number}. {table.caption}"
    _write_cell(sheet, 1, 1, caption).alignment = WRAPPED
    sheet.merge_cells(start_row=1, start_column=1, end_row=1, end_column=last_column)
    _fit_row_height(sheet, 1, caption, right_edges[last_column - 1])
    sheet.freeze_panes = sheet.cell(HEADER_ROW + 1, 1)
    sheet.print_title_rows = f"{HEADER_ROW}:{HEADER_ROW}"
    _fit_to_page(sheet, landscape=sum(widths) > 110)


def _fit_row_height(sheet: Any, row: int, text: str, width: float) -> None:
    """Make the row tall enough for its wrapped text, which not every spreadsheet does itself."""
    if (lines := len(textwrap.wrap(text, int(width) - 3))) > 1:
        dimensions = sheet.row_dimensions[row]
        dimensions.height = max(dimensions.height or 0, LINE_POINTS * lines)


def _fit_to_page(sheet: Any, landscape: bool = True) -> None:
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    sheet.page_setup.orientation = "landscape" if landscape else "portrait"
