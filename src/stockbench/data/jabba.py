"""A folder of JABBA's input files: catch, cpue and se, each with a row for each year."""

import re
import warnings
from pathlib import Path

import pandas as pd

from stockbench.data.cells import Faults, check_years, is_prose, read_numbers
from stockbench.data.columns import SYNONYMS, plain
from stockbench.data.delimited import read_delimited
from stockbench.data.long_format import LARGEST_LOG_SE
from stockbench.errors import InputError, StockbenchWarning, listed, reading

KINDS = ("catch", "cpue", "se")


def read_jabba(
    folder: Path, encoding: str | None, decimal: str | None, catch_only: bool
) -> pd.DataFrame:
    """The files as one long table."""
    paths = _find(folder, ["catch"] if catch_only else ["catch", "cpue"])
    tables = {}
    for kind, path in paths.items():
        if kind == "catch" or not catch_only:
            with reading(path):
                tables[kind] = _by_year(
                    read_delimited(path, encoding=encoding, decimal=decimal), path
                )
    with reading(paths["catch"]):
        catch = _catch_rows(tables["catch"])
    if catch_only:
        return catch
    index = tables["cpue"]
    with reading(paths["cpue"]):
        _check_index(index, catch["time"])
    rows = _stacked(index, "survey", "index")
    if "se" in tables:
        with reading(paths["se"]):
            se = _matched(tables["se"], index, paths["se"])
        rows = rows.merge(_stacked(se, "survey", "se"), "left")
    return pd.concat([rows, catch], ignore_index=True)


def _find(folder: Path, needed: list[str]) -> dict[str, Path]:
    """By such names as catch.csv, catchSWO.csv and swo_catch.csv."""
    files = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.casefold() == ".csv" and not path.name.startswith(".")
    )
    found: dict[str, Path] = {}
    for kind in KINDS:
        in_name = re.compile(rf"(^|[\W_])(?i:{kind})(?![a-z])")
        matches = [path for path in files if path.stem.casefold() == kind]
        matches = matches or [path for path in files if in_name.search(path.stem)]
        matches = [path for path in matches if path not in found.values()]
        if len(matches) > 1:
            names = listed(path.name for path in matches)
            raise InputError(f"{folder}: {names} could each be {kind}.csv. Give one that name.")
        if matches:
            found[kind] = matches[0]
        elif kind in needed:
            raise InputError(
                f"{folder}: there is no {kind}.csv. A folder of JABBA's files needs catch.csv and "
                "cpue.csv, and may have se.csv; one of Lowestoft files needs survey.dat."
                + (" If there is no index, give catch_only=True." if kind == "cpue" else "")
            )
    if unread := [path.name for path in files if path not in found.values()]:
        message = f"{folder}: these files were not read: {listed(unread)}."
        warnings.warn(message, StockbenchWarning, stacklevel=4)
    return found


def _by_year(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The year's column is the one so named, or else the first."""
    if cells.columns[0] == "" and any(plain(name) in SYNONYMS["time"] for name in cells.columns):
        cells = cells.iloc[:, 1:]  # R's row names.
    prose = [k > 0 and is_prose(own) for k, (_, own) in enumerate(cells.items())]
    if any(prose):
        message = (
            f"{path}: these columns hold text, and were not read: {listed(cells.columns[prose])}."
        )
        warnings.warn(message, StockbenchWarning, stacklevel=4)
        cells = cells.loc[:, [not skipped for skipped in prose]]
    names = list(cells.columns)
    time = next((name for name in names if plain(name) in SYNONYMS["time"]), names[0])
    if re.fullmatch(r"[\d.]+", time):
        raise InputError("The first line holds data. Add a header, with Year and each name.")
    if len(names) < 2 or "" in names[1:] or len({name.casefold() for name in names}) < len(names):
        raise InputError(
            "It needs a column of years and at least one more, each with a name of its own. "
            f"The headers are: {listed(map(repr, names), most=20)}."
        )
    faults = Faults("line", list(cells.index))
    table = pd.DataFrame({name: read_numbers(cells[name], faults) for name in names})
    years = table.pop(time)
    check_years(years, cells[time], faults)
    for year, rows in years[years.duplicated(False)].groupby(years).groups.items():
        faults.add(rows, f"the year {year:.0f} is repeated. Keep one row for each year.")
    faults.raise_any()
    return table.set_axis(pd.Index(years.astype(int), name="time"))


def _stacked(table: pd.DataFrame, name: str, value: str) -> pd.DataFrame:
    return table.rename_axis(columns=name).stack().dropna().rename(value).reset_index()


def _catch_rows(catch: pd.DataFrame) -> pd.DataFrame:
    if empty := [name for name in catch if catch[name].isna().all()]:
        raise InputError(f"The column {listed(empty)} has no values. Give them, or remove it.")
    rows = _stacked(catch, "fleet", "catch")
    if catch.shape[1] == 1:
        return rows.drop(columns="fleet")
    if totals := [name for name in catch if re.match("(total|sum$|all$)", plain(name))]:
        raise InputError(
            f"The column {totals[0]!r} looks like the sum of the fleets, and would be counted "
            "twice. Keep either it or them."
        )
    return rows


def _check_index(index: pd.DataFrame, catch_years: pd.Series) -> None:
    if empty := [name for name in index if index[name].isna().all()]:
        raise InputError(
            f"The index {listed(map(repr, empty))} has no observations. Remove its column."
        )
    observed = index.dropna(how="all").index
    if not observed.isin(catch_years).any():
        raise InputError(
            f"The index ({observed.min()} to {observed.max()}) and the catch "
            f"({catch_years.min()} to {catch_years.max()}) share no year. Check the years."
        )


def _matched(se: pd.DataFrame, index: pd.DataFrame, path: Path) -> pd.DataFrame:
    """By name, or where the names differ by position, as JABBA always does."""
    if large := [
        f"{name} in {year}" for (year, name), v in se.stack().items() if v > LARGEST_LOG_SE
    ]:
        raise InputError(
            f"The value for {listed(large)} is above {LARGEST_LOG_SE:g}, too large for the "
            "standard error of a log index. Give SE ÷ index."
        )
    if set(se) <= set(index):
        if list(se) != list(index):
            message = f"{path}: its columns are not those of the cpue file in the same order."
            warnings.warn(f"{message} They are matched by name.", StockbenchWarning, stacklevel=4)
        return se
    pairs = list(zip(se, index, strict=False))
    if se.shape[1] != index.shape[1] or any(own != name and own in index for own, name in pairs):
        raise InputError(
            f"Its columns ({listed(se)}) cannot be matched to the indices ({listed(index)}). "
            "Give them the same names."
        )
    renamed = listed(f"{own} for {name}" for own, name in pairs if own != name)
    message = f"{path}: its columns are matched to the indices by position, {renamed}."
    warnings.warn(message, StockbenchWarning, stacklevel=4)
    return se.set_axis(index.columns, axis=1)
