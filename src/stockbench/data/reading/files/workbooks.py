"""An .xlsx workbook as numbered lines of cells for each sheet."""

import posixpath
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from io import BytesIO
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from stockbench.data.reading.cells import Line, as_cell
from stockbench.data.reading.files.text import parsing
from stockbench.data.reading.limits import LIMITS, require_within
from stockbench.data.reading.recorded_warnings import warn
from stockbench.errors import InputError, listed

FILLED_CELL = re.compile(rb"<(?:\w+:)?(?:v|is)[ >]")
FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
MERGED_DOWN = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,9}):\1(\d{1,9})"')
MOST_TAGS, MOST_IN_STYLES = 4 * LIMITS["cells"], 5_000_000


def read_workbook(raw: bytes) -> dict[str, list[Line]]:
    """Return the visible sheets by name. Numbers stay numbers, so no decimal mark is mistaken."""
    import openpyxl

    with warnings.catch_warnings():
        # These warnings are about styles, charts and validation, none of which is read.
        warnings.filterwarnings("ignore", module=r"openpyxl\.(styles|reader|worksheet\.header)")
        warnings.filterwarnings("ignore", ".* extension is not supported")
        with _parsing():
            with ZipFile(BytesIO(raw)) as archive:
                parts = _checked_parts(archive)
            book = openpyxl.load_workbook(
                BytesIO(raw), read_only=True, data_only=True, keep_links=False
            )
            sources, stale = _sheet_sources(parts)
        require_within("tables", len(book.worksheets))
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            _require_calculated(sheet.title, sources[sheet.title], stale)
        return {sheet.title: _lines(sheet, sources[sheet.title]) for sheet in visible}


def _parsing() -> AbstractContextManager[None]:
    return parsing(
        "This is not a text file, and as a workbook it", "openpyxl", "Save it as .xlsx or CSV."
    )


def _sheet_sources(parts: Mapping[str, bytes]) -> tuple[dict[str, bytes], bool]:
    """Return each sheet's XML by name, and whether the workbook says that it awaits calculation."""
    main = next((path for kind, path in _links(parts, "").values() if kind == "officeDocument"), "")
    main = main or "xl/workbook.xml"
    book, links = ElementTree.fromstring(parts[main]), _links(parts, main)
    sources = {
        sheet.attrib["name"]: parts.get(links[link][1], b"")
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id") and link in links
    }
    stale = any(
        settings.get("fullCalcOnLoad") in ("1", "true")
        or (settings.get("calcMode") == "manual" and settings.get("calcOnSave") in ("0", "false"))
        for settings in book.iterfind("{*}calcPr")
    )
    return sources, stale


def _links(parts: Mapping[str, bytes], part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the path of each part that this part refers to, by the link's id."""
    folder, name = posixpath.split(part)
    listing = parts.get(posixpath.join(folder, "_rels", f"{name}.rels"), b"<none/>")
    return {
        link.attrib["Id"]: (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in ElementTree.fromstring(listing)
    }


def _require_calculated(title: str, source: bytes, stale: bool) -> None:
    """Refuse a sheet with a formula that was never calculated.

    A program that writes formulas but cannot work them out stores no result, or a 0.
    """
    if not FORMULA.search(source):
        return
    with _parsing():
        results = list(_formula_results(source))
    for place, result, is_text in results:
        if (not result and not is_text) or (stale and result in ("", "0")):
            raise InputError(
                f"sheet {title!r}: the formula in {place} has never been calculated. Open the "
                "workbook in a spreadsheet program, recalculate it, and save it."
            )
    # LibreOffice can save such placeholders again, and then nothing marks them.
    if results and all(result == "0" for _, result, _ in results):
        warn(
            f"Every formula of sheet {title!r} is stored as 0: {listed(row[0] for row in results)}"
            ". If they were never calculated, recalculate the workbook and save it."
        )


def _formula_results(source: bytes) -> Iterator[tuple[str, str, bool]]:
    """Yield each formula's cell, its stored result, and whether that result is text."""
    for _, element in ElementTree.iterparse(BytesIO(source)):
        if element.tag.rpartition("}")[2] == "row":
            for cell in element:
                if cell.find("{*}f") is not None:
                    result = (cell.findtext("{*}v") or "").strip().removesuffix(".0")
                    yield cell.get("r", "a cell"), result, cell.get("t") in ("str", "inlineStr")
            element.clear()


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    with _parsing():
        sheet.reset_dimensions()  # What a sheet says of its own size is often wrong.
        yield from sheet.iter_rows(values_only=True)


def _checked_parts(archive: ZipFile) -> dict[str, bytes]:
    """Return the files in the archive, checking their sizes before any is parsed.

    No file is unpacked past the size that it declares.
    """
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

    rows, cell_count = {}, 0
    for number, row in enumerate(_rows(sheet), start=1):
        require_within("rows", number / 11)  # Excel's last row may be formatted, and empty.
        cell_count += len(row)
        require_within("cells", cell_count / 10)
        if row.count(None) < len(row):
            last = max(k for k, value in enumerate(row) if value is not None)
            require_within("columns", last + 1)
            rows[number] = [as_cell(value) for value in row[: last + 1]]
    width = max(map(len, rows.values()), default=0)
    require_within("cells", width * len(rows))
    for row_cells in rows.values():
        row_cells += [""] * (width - len(row_cells))
    # A year or a name that is merged down over its rows belongs to each.
    for letters, first, last in MERGED_DOWN.findall(source):
        column, top = column_index_from_string(letters.decode()) - 1, int(first)
        cell_count += int(last) - top
        require_within("cells", cell_count / 10)
        if top not in rows or column >= width:
            continue
        for number in range(top + 1, int(last) + 1):
            if number in rows:
                rows[number][column] = rows[top][column]
    return list(rows.items())
