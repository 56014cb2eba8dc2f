"""Reading one table that holds many stocks, and a catalog that describes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from stockbench.data.reading.cells import find_header, read_labels, text_of, tidy_text
from stockbench.data.reading.files.sheets import read_sheets
from stockbench.data.reading.official import official_status, ratio_headers
from stockbench.data.reading.options import Options
from stockbench.data.reading.recorded_warnings import recorded_warnings
from stockbench.data.reading.tables.assembling import read_tables
from stockbench.data.reading.tables.headers import normalised, role_of
from stockbench.data.reading.tables.layout.contents import tables_named
from stockbench.data.reading.tables.layout.finding import tables_in_file
from stockbench.data.reading.tables.table import Table, table_of_frame
from stockbench.data.stock import Stock
from stockbench.errors import InputError, listed, reading, require_known

STOCK_HEADERS = ("stock", "stockid", "stockname", "stockcode", "stockkeylabel", "fishstock", "id")
"""Headers of the column of stocks, without punctuation."""
LABEL_HEADERS = ("group", "resilience")
"""Columns that describe a stock, and have one value on all its rows."""


@dataclass(frozen=True)
class StockRows:
    """One stock's rows of a table of many. Each method raises for a fault of this stock alone."""

    name: str
    table: Table
    options: Options

    def stock(self) -> Stock:
        cells = self.table.cells.drop(
            columns=[*self._label_headers.values(), *ratio_headers(self.table).values()]
        )
        # A wide table has columns for the surveys of other stocks.
        named = [*self.options.ignore, *self.options.covariates, *self.options.rows]
        named += [header for headers in self.options.headers.values() for header in headers]
        kept = {find_header(str(name), list(cells)) for name in named}
        empty = [name for name in cells if name not in kept and not any(map(text_of, cells[name]))]
        table = replace(self.table, cells=cells.drop(columns=empty))
        with recorded_warnings() as warnings:
            data = read_tables({self.options.needed: table}, self.options)
        return Stock(
            data.tables,
            data.calendar,
            self.name,
            data.units,
            account=data.account,
            reading_warnings=tuple(warnings),
        )

    def labels(self) -> dict[str, str]:
        labels = {}
        for label, header in self._label_headers.items():
            values = sorted(set(read_labels(self.table.cells[header])) - {""})
            if len(values) > 1:
                raise InputError(f"Its rows have more than one {label}: {listed(values)}.")
            if values:
                labels[label] = values[0]
        return labels

    def official(self) -> pd.DataFrame | None:
        if not (ratios := ratio_headers(self.table)):
            return None
        cells = self.table.cells
        chosen = [find_header(name, list(cells)) for name in self.options.headers.get("time", ())]
        time = next(filter(None, chosen), None) or next(
            header for header in cells if role_of(header) == "time"
        )
        status = cells[[time, *ratios.values()]].rename(columns={time: "year"})
        return official_status(replace(self.table, cells=status))

    @property
    def _label_headers(self) -> dict[str, str]:
        """The headers of the stock's labels, unless the analyst gave them another role."""
        taken = {name.casefold() for names in self.options.headers.values() for name in names}
        return {
            normalised(header): header
            for header in self.table.cells
            if normalised(header) in LABEL_HEADERS and header.casefold() not in taken
        }


def stocks_in_table(
    source: Path | pd.DataFrame, stock_column: str | None, arguments: Mapping[str, Any]
) -> dict[str, StockRows]:
    """Split a table by its column of stocks. `arguments` are options of `read_stock`."""
    given = {"missing": None, "covariates": None, "ignore": None, **arguments}
    sheet, encoding = given.pop("sheet", None), given.pop("encoding", None)
    if "catch" in given:
        raise InputError("A table of many stocks holds their catch too, so `catch` is not used.")
    options = Options.from_arguments(**given)
    with reading(None if isinstance(source, pd.DataFrame) else source):
        if isinstance(source, pd.DataFrame):
            table = table_of_frame(_with_index_as_columns(source))
        else:
            tables = tables_in_file(source, encoding, options.time_headers)
            table = _one_of(tables_named(tables, sheet) if sheet else tables)
        if table.faults:
            raise InputError("\n".join(table.faults))
        header = _stock_header(list(table.cells), stock_column)
        names = pd.Series(read_labels(table.cells[header]), table.cells.index)
        if (names == "").any():
            lines = listed(names.index[names == ""])
            raise InputError(f"Column {header!r} names no stock on {table.row_word} {lines}.")
    return {
        str(name): StockRows(str(name), replace(table, cells=cells), options)
        for name, cells in table.cells.drop(columns=header).groupby(names.to_numpy(), sort=False)
    }


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    named = [name for name in frame.index.names if name and name not in frame]
    return frame.reset_index(named) if named else frame


def _one_of(tables: list[Table]) -> Table:
    if len(tables) > 1:
        names = listed(repr(table.name) for table in tables)
        raise InputError(f"The file has the tables {names}. Choose the stocks' with `sheet`.")
    return tables[0]


def _stock_header(headers: list[str], chosen: str | None = None) -> str:
    if chosen:
        header = find_header(chosen, headers) or chosen
        require_known("column", [header], headers)
        return header
    for known in STOCK_HEADERS:
        for header in headers:
            if normalised(header) == known:
                return header
    raise InputError(
        f"No column names the stocks. The columns are {listed(headers, 12)}. Give one the header "
        "'stock', or in a table of data name it in `stock_column`."
    )


def read_catalog(source: str | PathLike[str] | pd.DataFrame) -> dict[str, dict[str, str]]:
    """Return, by stock, the text of each other column of its row. Headers are put in lower case."""
    if isinstance(source, pd.DataFrame):
        frame = _with_index_as_columns(source)
        return _catalog_of([list(frame.columns), *frame.to_numpy().tolist()])
    if not isinstance(source, str | PathLike):
        raise InputError(f"`catalog` must be a file or a DataFrame, not {type(source).__name__}.")
    with reading(source):
        sheet, *_ = read_sheets(Path(source), None, _names_stocks)
        rows = [cells for _, cells in sheet.lines if any(map(text_of, cells))]
        first = next((k for k, cells in enumerate(rows) if _names_stocks(cells)), 0)
        return _catalog_of(rows[first:])


def _names_stocks(cells: Sequence[Any]) -> bool:
    return any(normalised(tidy_text(cell)) in STOCK_HEADERS for cell in cells)


def _catalog_of(rows: list[list[Any]]) -> dict[str, dict[str, str]]:
    headers = [tidy_text(cell).casefold() for cell in (rows[0] if rows else ())]
    # A catalog's `id` names the file, even where it also has a `stock` for the full name.
    key = "id" if "id" in headers else _stock_header(headers)
    catalog: dict[str, dict[str, str]] = {}
    for cells in rows[1:]:
        texts = [text_of(cell) for cell in cells]
        labels = {header: text for header, text in zip(headers, texts, strict=False) if text}
        if any(texts[len(headers) :]):
            raise InputError(f"The row of {labels.get(key)} has more cells than there are headers.")
        if not (name := labels.pop(key, "")):
            raise InputError(f"A row has no {key}: {listed(filter(None, texts), 4)}.")
        if name in catalog:
            raise InputError(f"The catalog has {name!r} twice.")
        catalog[name] = labels
    return catalog
