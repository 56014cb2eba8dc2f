"""From a path to its tables, and which of them hold the index, its errors and the catch."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from stockbench.data import r_files
from stockbench.data.columns import role_of, series_of
from stockbench.data.delimited import split_lines
from stockbench.data.reading.files.text import decoded, read_bytes
from stockbench.data.sheets import Sheet, sheets_in
from stockbench.data.vocabulary import INDEX, only_words
from stockbench.data.workbooks import read_workbook
from stockbench.errors import InputError, listed, unknown_name, warn

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
WORDS = {
    "se": r"se|logse",
    "index": r"cpue|index|indices|surveys?|abundance|catch per",
    "catch": r"catch(es)?|landings?|removals|harvest",
}


def read_sheets(path: Path, encoding: str | None, headers: Collection[str]) -> list[Sheet]:
    """The kind of file is told by its content, whatever its name."""
    raw = r_files.unpacked(read_bytes(path))
    if raw.startswith(OLD_EXCEL):
        raise InputError("This is an old .xls workbook, or a locked one. Save it as .xlsx or CSV.")
    separator = ""
    if raw.startswith(b"PK\x03\x04"):
        parts, word = read_workbook(raw), "row"
    elif raw.startswith(r_files.SIGNATURES):
        parts, word = r_files.read_r(raw), "row"
    else:
        lines, separator = split_lines(decoded(raw, encoding, path), headers)
        parts, word = {"": lines}, "line"
    found = []
    for name, lines in parts.items():
        own = sheets_in(
            lines, headers, name=name or path.stem, row_word=word, semicolons=separator == ";"
        )
        for k, sheet in enumerate(own, start=1):
            sheet.name += f" {k}" * (len(own) > 1)
            sheet.where = repr(sheet.name) if len(parts) > 1 or len(own) > 1 else ""
        found += own
    if not found:
        raise InputError("The file has no rows of data under a header.")
    return found


def holds(sheet: Sheet, chosen: dict[str, list[str]]) -> set[str]:
    """Of "index", "se" and "catch": by its headers, or else by its name or its title."""
    headers = {header.casefold() for header in sheet.cells.columns}
    roles = {role for role, own in chosen.items() if headers & {name.casefold() for name in own}}
    roles |= {role_of(header) or (series_of(header) or [""])[0] for header in sheet.cells.columns}
    if any(only_words(header, INDEX) for header in headers) and "catch" in roles:
        roles.add("index")
    if {"bt", "ct"} <= headers:
        roles |= {"index", "catch"}
    if "time" not in roles:
        return set()
    named = _named_for(sheet.name.rpartition("$")[2])
    if named == {"se"}:
        return named
    return (
        roles & {"index", "catch"}
        or (named if len(named) == 1 else _named_for(sheet.title) - {"se"})
        or {"unknown"}
    )


def _named_for(text: str) -> set[str]:
    words = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)).casefold()
    found = {kind for kind, own in WORDS.items() if re.search(rf"\b({own})\b", words)}
    return found - {"catch"} if "catch per" in words else found


def named(sheets: Sequence[Sheet], name: str) -> list[Sheet]:
    """That sheet, or the data frames in the R list of that name."""
    wanted = name.strip().casefold()
    found = [
        own
        for own in sheets
        if wanted in (own.name.casefold(), own.name.casefold().rpartition("$")[0])
    ]
    found = found or [
        own for own in sheets if re.fullmatch(rf"{re.escape(wanted)} \d+", own.name.casefold())
    ]
    if not found:
        raise InputError(unknown_name("sheet", name, [own.name for own in sheets]))
    return found


def by_kind(sheets: Sequence[Sheet], chosen: dict[str, list[str]], needed: str) -> dict[str, Sheet]:
    """The one table for each of "index", "se" and "catch" that has one. It may be the same."""
    kinds = [holds(sheet, chosen) for sheet in sheets]
    if len(sheets) == 1 or not any(kinds):
        only = max(sheets, key=lambda own: own.cells.size)
        by_header = "catch" in chosen or any(
            role_of(own) == "catch" or series_of(own) for own in only.cells
        )
        if needed == "index" and kinds == [{"catch"}] and not by_header:
            raise InputError(
                "The index column is missing: by its name or title, this table holds the catch. "
                "Give it as `catch` beside a file of the index, or name its columns in `columns`."
            )
        return {needed: only}
    found: dict[str, Sheet] = {}
    for kind in WORDS if needed == "index" else ["catch"]:
        own = [sheet for sheet, has in zip(sheets, kinds, strict=True) if kind in has]
        if not own and kind == needed:
            own = [sheet for sheet, has in zip(sheets, kinds, strict=True) if "unknown" in has]
        if len(own) > 1:
            option = "catch" if kind == "catch" and needed == "index" else "sheet"
            raise InputError(
                f"The tables {listed(repr(each.name) for each in own)} could each hold the {kind}. "
                f"Choose one with {option}={own[0].name.rpartition('$')[0] or own[0].name!r}."
            )
        if own:
            found[kind] = own[0]
    if needed not in found:
        raise InputError(
            f"None of the tables {listed(repr(own.name) for own in sheets)} holds the {needed}. "
            "Choose one with `sheet`."
        )
    if unread := [
        sheet.name
        for sheet, has in zip(sheets, kinds, strict=True)
        if has and not any(sheet is own for own in found.values())
    ]:
        warn(
            f"These tables were not read: {listed(unread)}. If one is the catch, name it in "
            "`catch`."
        )
    return found
