"""Finding a league's stocks in a folder, a table, a dict or a study. A bad one is set aside."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from stockbench.data import Stock, read_stock
from stockbench.data.reading.many_stocks import read_catalog, stocks_in_table
from stockbench.data.reading.official import OfficialSource, read_official
from stockbench.data.reading.recorded_warnings import warnings_about
from stockbench.errors import InputError, listed, reading, require_known, warn
from stockbench.study.reading import overlaid
from stockbench.study.toml_tables import SECTIONS, as_table, read_tables, study_tables

StocksLike: TypeAlias = str | PathLike[str] | pd.DataFrame | Mapping[str, Any]
CatalogSource: TypeAlias = str | PathLike[str] | pd.DataFrame
CATALOG, DATA, OFFICIAL = "catalog", "data", "official"
NOT_DATA = (".md", ".toml", ".pdf", ".docx", ".html", ".py", ".r")
"""The suffixes of files that may stand beside the data, and are never taken for a stock."""


@dataclass
class Entry:
    """One stock as it was found.

    Attributes
    ----------
    tables : dict
        Its tables, as a study would have them.
    labels : dict
        What the catalog says of it, such as its group and resilience.
    official : DataFrame or None
        The official status, by year.
    """

    tables: dict[str, Any]
    labels: dict[str, str] = field(default_factory=dict)
    official: pd.DataFrame | None = None


@dataclass
class Found:
    """The stocks of a league, those that could not be read, and the study that named them."""

    name: str
    entries: dict[str, Entry] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    study: dict[str, Any] = field(default_factory=dict)
    """A study's keys that are not a stock's own, such as its seed."""
    folder: Path = Path()
    """Where a study's relative paths start."""

    @contextmanager
    def trying(self, name: str) -> Iterator[None]:
        """Set the stock aside, with the reason, if the block finds its input bad."""
        try:
            with warnings_about(name):
                yield
        except InputError as error:
            self.entries.pop(name, None)
            self.skipped[name] = str(error)

    def note(self, message: str) -> None:
        self.notes.append(message)
        warn(message)


def find_stocks(
    stocks: StocksLike,
    catalog: CatalogSource | None,
    official: Mapping[str, OfficialSource] | None,
    stock_column: str | None,
    options: Mapping[str, Any],
) -> Found:
    """Read the stocks. `league` describes the arguments, and `options` is its `reading`."""
    if isinstance(stocks, str | PathLike) and not Path(stocks).exists():
        raise InputError(f"There is no such folder or file as {stocks}. Check the path.")
    is_table = isinstance(stocks, pd.DataFrame)
    if isinstance(stocks, pd.DataFrame):
        found = _in_table(stocks, "league", stock_column, options)
    elif isinstance(stocks, Mapping):
        found = _in_dict(stocks, options)
    elif not isinstance(stocks, str | PathLike):
        raise InputError(
            f"Expected a folder, a table or a dict of Stocks, not {type(stocks).__name__}."
        )
    elif (path := Path(stocks)).is_dir():
        found = _in_folder(path, options)
        catalog = _catalog_in(path) if catalog is None else catalog
    elif path.suffix.lower() == ".toml":
        found = _in_study(path, options)
    else:
        found, is_table = _in_table(path, path.stem, stock_column, options), True
    if stock_column and not is_table:
        raise InputError("The column of stocks is for one table that holds them all.")
    if catalog is not None:
        _add_catalog(found, read_catalog(catalog))
    official = as_table("`official`", {} if official is None else official)
    require_known("stock", official, [*found.entries, *found.skipped])
    for name in official.keys() & found.entries.keys():
        _add_official(found, name, partial(read_official, official[name]))
    return found


def _in_dict(stocks: Mapping[str, Any], options: Mapping[str, Any]) -> Found:
    found = Found("league")
    for name, given in as_table("The stocks", stocks).items():
        with found.trying(name):
            if not isinstance(given, Stock | str | PathLike):
                raise InputError(f"Expected a Stock or a path, not {type(given).__name__}.")
            stock = given if isinstance(given, Stock) else read_stock(given, name=name, **options)
            found.entries[name] = Entry({"data": stock})
    return found


def _in_table(
    source: Path | pd.DataFrame, name: str, stock_column: str | None, options: Mapping[str, Any]
) -> Found:
    found = Found(name)
    for stock, part in stocks_in_table(source, stock_column, options).items():
        with found.trying(stock):
            found.entries[stock] = Entry({"data": part.stock()}, part.labels())
            _add_official(found, stock, part.official)
    return found


def _in_folder(folder: Path, options: Mapping[str, Any]) -> Found:
    found = Found(folder.resolve().name)
    data = folder / DATA if (folder / DATA).is_dir() else folder
    official = _paths_by_name(folder / OFFICIAL) if (folder / OFFICIAL).is_dir() else {}
    for name, paths in _paths_by_name(data).items():
        if data == folder and name.casefold() in (CATALOG, OFFICIAL):
            continue
        with found.trying(name):
            stock = read_stock(_only(paths), name=name, **options)
            found.entries[name] = Entry({"data": stock})
            if name in official:
                _add_official(found, name, partial(_official_in, official[name]))
    if unmatched := [name for name in official if name not in found.entries | found.skipped]:
        found.note(f"These have an official status but no data: {listed(unmatched)}.")
    return found


def _paths_by_name(folder: Path) -> dict[str, list[Path]]:
    """Return the files and subfolders by stock, without hidden files, locks and documents."""
    paths: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        is_document = path.suffix.lower() in NOT_DATA or path.stem.casefold() == "readme"
        is_result = (path / "results" / "format.json").is_file()
        if not (path.name.startswith((".", "~$")) or is_document or is_result):
            paths.setdefault(path.name if path.is_dir() else path.stem, []).append(path)
    return paths


def _only(paths: list[Path]) -> Path:
    if len(paths) > 1:
        raise InputError(f"{listed(path.name for path in paths)} have one name. Keep one of them.")
    return paths[0]


def _official_in(paths: list[Path]) -> pd.DataFrame:
    return read_official(_only(paths))


def _catalog_in(folder: Path) -> Path | None:
    by_name = {name.casefold(): paths for name, paths in _paths_by_name(folder).items()}
    return _only(by_name[CATALOG]) if CATALOG in by_name else None


def _in_study(path: Path, options: Mapping[str, Any]) -> Found:
    if options:
        raise InputError(f"`{min(options)}` is for data files. In a study, set it in [data].")
    with reading(path):
        tables = study_tables(read_tables(path)[0])
        stocks = as_table("[stocks]", tables.pop("stocks", {}))
        if not stocks:
            raise InputError(
                "A league needs a [stocks] table. To compare models on one, use `run`."
            )
    shared = {name: tables.pop(name) for name in SECTIONS if name in tables}
    found = Found(str(tables["name"]), study=tables, folder=path.parent)
    for name, overrides in stocks.items():
        with found.trying(name):
            found.entries[name] = Entry(overlaid(shared, as_table("A stock", overrides)))
    return found


def _add_catalog(found: Found, catalog: Mapping[str, dict[str, str]]) -> None:
    if not catalog.keys() & (found.entries | found.skipped).keys():
        raise InputError(
            f"The catalog has none of the stocks. It has {listed(catalog, 3)}, and the data have "
            f"{listed(found.entries, 3) or 'none'}."
        )
    for name, labels in catalog.items():
        if entry := found.entries.get(name):
            found.entries[name] = replace(entry, labels=entry.labels | labels)
        else:
            found.skipped.setdefault(name, "It is in the catalog, but has no data.")
    if absent := [name for name in found.entries if name not in catalog]:
        found.note(f"These are not in the catalog, so it gives them no class: {listed(absent)}.")


def _add_official(found: Found, name: str, read: Callable[[], pd.DataFrame | None]) -> None:
    """Add a stock's official status. If that is bad, the stock's hindcasts can still be scored."""
    try:
        with warnings_about(name):
            found.entries[name].official = read()
    except InputError as error:
        found.note(f"{name} is not compared with its official status. {error}")
