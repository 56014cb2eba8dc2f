"""Which of a file's tables hold the index, its errors and the catch.

An argument named `chosen` has the headers that the analyst gave in `columns`, by role.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from stockbench.data.reading.options import Options
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import role_of, series_of, series_role
from stockbench.data.reading.tables.layout.finding import tables_in_file
from stockbench.data.reading.tables.table import Table
from stockbench.data.reading.tables.vocabulary import INDEX, only_words
from stockbench.errors import InputError, listed, reading, unknown_name

NAMES_OF_CONTENT = {
    "se": r"se|logse",
    "index": r"cpue|index|indices|surveys?|abundance|catch per",
    "catch": r"catch(es)?|landings?|removals|harvest",
}


def one_table_in_file(path: Path, content: str, options: Options, encoding: str | None) -> Table:
    """Return the table of a file that is known to hold the "index", the "se" or the "catch"."""
    with reading(path):
        tables = tables_in_file(path, encoding, options.time_headers)
        if len(tables) == 1:
            return tables[0]
        return tables_by_content(tables, options.headers, content)[content]


def tables_named(tables: Sequence[Table], name: str) -> list[Table]:
    """Return the tables of the sheet, the R data frame or the R list that has this name."""
    wanted = name.strip().casefold()
    matches = [
        table
        for table in tables
        if wanted in (table.name.casefold(), table.name.casefold().rpartition("$")[0])
    ]
    if not matches:
        numbered_name = re.compile(rf"{re.escape(wanted)} \d+")
        matches = [table for table in tables if numbered_name.fullmatch(table.name.casefold())]
    if not matches:
        raise InputError(unknown_name("sheet", name, [table.name for table in tables]))
    return matches


def tables_by_content(
    tables: Sequence[Table], chosen: dict[str, list[str]], needed: str
) -> dict[str, Table]:
    """Return the table that holds each of "index", "se" and "catch". One may hold several."""
    contents = [_contents_of(table, chosen) for table in tables]
    if len(tables) == 1 or not any(contents):
        largest = max(tables, key=lambda table: table.cells.size)
        known_by_header = "catch" in chosen or any(
            role_of(header) == "catch" or series_of(header) for header in largest.cells
        )
        if needed == "index" and contents == [{"catch"}] and not known_by_header:
            raise InputError(
                "The index column is missing: by its name or title, this table holds the catch. "
                "Give it as `catch` beside a file of the index, or name its columns in `columns`."
            )
        return {needed: largest}

    def holding(content: str) -> list[Table]:
        return [table for table, held in zip(tables, contents, strict=True) if content in held]

    selected: dict[str, Table] = {}
    for content in NAMES_OF_CONTENT if needed == "index" else ["catch"]:
        candidates = holding(content)
        if not candidates and content == needed:
            candidates = holding("unknown")
        if len(candidates) > 1:
            option = "catch" if content == "catch" and needed == "index" else "sheet"
            example = candidates[0].name.rpartition("$")[0] or candidates[0].name
            raise InputError(
                f"The tables {listed(repr(table.name) for table in candidates)} could each hold "
                f"the {content}. Choose one with {option}={example!r}."
            )
        if candidates:
            selected[content] = candidates[0]
    if needed not in selected:
        raise InputError(
            f"None of the tables {listed(repr(table.name) for table in tables)} holds the "
            f"{needed}. Choose one with `sheet`."
        )
    unread = [
        table.name
        for table, held in zip(tables, contents, strict=True)
        if held and not any(table is used for used in selected.values())
    ]
    if unread:
        warn(
            f"These tables were not read: {listed(unread)}. If one is the catch, name it in "
            "`catch`."
        )
    return selected


def _contents_of(table: Table, chosen: dict[str, list[str]]) -> set[str]:
    """Return which of "index", "se" and "catch" a table holds, by its headers, name or title.

    The answer is {"unknown"} if none of those tells, and empty if the table has no time.
    """
    headers = {header.casefold() for header in table.cells.columns}
    roles: set[str | None] = {
        role for role, names in chosen.items() if headers & {name.casefold() for name in names}
    }
    roles |= {role_of(header) or series_role(header) for header in table.cells.columns}
    if any(only_words(header, INDEX) for header in headers) and "catch" in roles:
        roles.add("index")
    if {"bt", "ct"} <= headers:  # CMSY's names for the index and the catch.
        roles |= {"index", "catch"}
    if "time" not in roles:
        return set()
    by_name = _contents_named_in(table.name.rpartition("$")[2])
    if by_name == {"se"}:
        return by_name
    if by_header := {"index", "catch"} & roles:
        return by_header
    if len(by_name) == 1:
        return by_name
    return (_contents_named_in(table.title) - {"se"}) or {"unknown"}


def _contents_named_in(text: str) -> set[str]:
    phrase = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)).casefold()
    contents = {
        content
        for content, names in NAMES_OF_CONTENT.items()
        if re.search(rf"\b({names})\b", phrase)
    }
    return contents - {"catch"} if "catch per" in phrase else contents
