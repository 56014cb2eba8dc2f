"""An .xlsx workbook as numbered lines of cells for each sheet."""

import re
import warnings
from io import BytesIO
from typing import Any
from zipfile import ZipFile

from stockbench.data.cells import Line, as_cell
from stockbench.data.limits import LIMITS, require_within
from stockbench.errors import InputError

FILLED_CELL = re.compile(rb"<(?:\w+:)?(?:v|is)[ >]")
UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
MERGED_DOWN = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')
MOST_TAGS, MOST_IN_STYLES = 4 * LIMITS["cells"], 5_000_000


def read_workbook(raw: bytes) -> dict[str, list[Line]]:
    """The visible sheets. Numbers stay numbers, so no decimal mark can be mistaken."""
    try:
        with ZipFile(BytesIO(raw)) as archive:
            parts = _checked_parts(archive)
        import openpyxl

        with warnings.catch_warnings():
            # They are about styles, charts and validation, of which nothing is read.
            warnings.filterwarnings("ignore", module=r"openpyxl\.(styles|reader|worksheet\.header)")
            warnings.filterwarnings("ignore", ".* extension is not supported")
            book = openpyxl.load_workbook(
                BytesIO(raw), read_only=True, data_only=True, keep_links=False
            )
            require_within("tables", len(book.worksheets))
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _lines(sheet, parts[sheet._worksheet_path]) for sheet in shown}
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise anything.
        raise InputError(
            f"This is not a text file, nor an .xlsx workbook that can be read ({error!r:.100}). "
            "Save it again as .xlsx or CSV."
        ) from None


def _checked_parts(archive: ZipFile) -> dict[str, bytes]:
    """Counted before any is parsed. No part unpacks past the size that it declares."""
    members = archive.infolist()
    require_within("bytes when unpacked", sum(member.file_size for member in members))
    parts = {}
    for member in members:
        with archive.open(member) as file:
            parts[member.filename] = file.read(member.file_size)
    marked_up = {name: part for name, part in parts.items() if b"<" in part[:8]}
    if any(
        re.search(rb"<!DOCTYPE|<!ENTITY", part[:5000].replace(b"\0", b""))
        for part in marked_up.values()
    ):
        raise InputError("The workbook defines XML entities, which no spreadsheet program does.")
    tags = sum(part.count(b"<") for part in marked_up.values())
    styles = sum(
        len(part) for name, part in marked_up.items() if not re.search("sheets/|Strings", name)
    )
    require_within("cells", LIMITS["cells"] * max(tags / MOST_TAGS, styles / MOST_IN_STYLES))
    require_within(
        "rows", max((part.count(b"<row ") for part in marked_up.values()), default=0) - 1
    )
    require_within("cells", sum(len(FILLED_CELL.findall(part)) for part in marked_up.values()))
    return parts


def _lines(sheet: Any, source: bytes) -> list[Line]:
    from openpyxl.utils import column_index_from_string

    if found := UNCALCULATED.search(source):
        raise InputError(
            f"sheet {sheet.title!r}: the formula in {found[1].decode()} has never been calculated. "
            "Open the workbook in a spreadsheet program, and save it."
        )
    sheet.reset_dimensions()  # What a sheet says of its own size is often wrong.
    rows, cells = {}, 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        require_within("rows", number / 11)  # Excel's last row may be formatted, and empty.
        require_within("cells", (cells := cells + len(row)) / 10)
        if row.count(None) < len(row):
            last = max(k for k, value in enumerate(row) if value is not None)
            require_within("columns", last + 1)
            rows[number] = [as_cell(value) for value in row[: last + 1]]
    width = max(map(len, rows.values()), default=0)
    require_within("cells", width * len(rows))
    for own in rows.values():
        own += [""] * (width - len(own))
    # A year or a name that is merged down over its rows belongs to each.
    for letters, first, last in MERGED_DOWN.findall(source):
        column, top = column_index_from_string(letters.decode()) - 1, int(first)
        require_within("cells", (cells := cells + int(last) - top) / 10)
        for number in range(top + 1, int(last) + 1) if top in rows and column < width else ():
            if number in rows:
                rows[number][column] = rows[top][column]
    return list(rows.items())
