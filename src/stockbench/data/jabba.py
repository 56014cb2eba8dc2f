"""JABBA's input: tables of catch, cpue and se, each with a column for each fleet or index."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from stockbench.data.cells import TOTALS, Faults, is_prose
from stockbench.data.columns import are_strata, find, is_stratum, role_of
from stockbench.data.errors_of_index import log_se
from stockbench.data.long_rows import Table
from stockbench.data.reading.options import Options
from stockbench.data.sheets import Sheet
from stockbench.data.times import read_times, when
from stockbench.errors import InputError, listed, reading, warn

NAMES = {
    "catch": ("catch", "catches", "landings"),
    "index": ("cpue", "index", "indices", "survey"),
    "se": ("se",),
}
ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".rds", ".rda")


def find_files(folder: Path, catch_only: bool) -> dict[str, Path]:
    """By such names as catch.csv, catchSWO.csv and swo_catch.csv. A CSV file goes before others."""
    files = sorted(
        path
        for path in folder.iterdir()
        if path.is_file() and not path.name.startswith((".", "~$"))
    )
    found: dict[str, Path] = {}
    for kind, names in NAMES.items():
        for name, ending in ((name, ending) for ending in ENDINGS for name in names):
            own = [
                path
                for path in files
                if path.suffix.casefold() == ending and path not in found.values()
            ]
            in_name = re.compile(rf"(^|[\W_])(?i:{name})(?![a-z])")
            matches = [path for path in own if path.stem.casefold() == name]
            if len(matches := matches or [path for path in own if in_name.search(path.stem)]) > 1:
                both = listed(path.name for path in matches)
                raise InputError(
                    f"{folder}: {both} could each be {name}{ending}. Give one that name."
                )
            if matches:
                found[kind] = matches[0]
                break
        if kind not in found and (kind == "catch" or (kind == "index" and not catch_only)):
            raise InputError(
                f"{folder}: there is no {names[0]}.csv. A folder of JABBA's files needs catch.csv "
                "and cpue.csv, and may have se.csv; one of Lowestoft files needs survey.dat."
                + (" If there is no index, give catch_only=True." if kind == "index" else "")
            )
    if unread := [
        path.name
        for path in files
        if path.suffix.casefold() == ".csv" and path not in found.values()
    ]:
        warn(f"{folder}: these files were not read: {listed(unread)}.")
    return {"catch": found["catch"]} if catch_only else found


def marked(tables: Mapping[str, Sheet], options: Options, *, in_folder: bool) -> dict[str, Sheet]:
    """The tables, marked if they are JABBA's: then each header is the name of a survey or fleet."""
    if not (in_folder or "se" in tables):
        return dict(tables)
    tables = {kind: _with_named_years(sheet, options) for kind, sheet in tables.items()}
    if not _are_jabbas(tables, options):
        return dict(tables)
    return {kind: replace(sheet, all_series=True) for kind, sheet in tables.items()}


def _are_jabbas(tables: Mapping[str, Sheet], options: Options) -> bool:
    if options.wide == "stratum" or {"survey", "stratum", "season"} & options.columns.keys():
        return False
    names = []
    for kind, sheet in tables.items():
        headers = [name for name in sheet.cells.columns if not find(name, options.ignore)]
        roles = {role_of(header) for header in headers} - {None, "time"}
        if roles - {kind, "index" if kind == "se" else kind}:
            return False
        names += [header for header in headers if role_of(header) != "time"]
    parts = [name for name in names if not TOTALS.fullmatch(name)]
    # Two ages or sizes show that the columns are strata, whatever stands beside them.
    surveys = tables["index"].cells.columns if "index" in tables else []
    of_strata = are_strata(parts) or are_strata([name for name in surveys if is_stratum(name)])
    return "se" in tables or bool(options.wide) or not of_strata


def _with_named_years(sheet: Sheet, options: Options) -> Sheet:
    """JABBA takes the first column for the years, whatever its header."""
    headers = list(sheet.cells.columns)
    chosen = [find(header, headers) for header in options.headers.get("time", ())]
    if not headers or any(chosen) or "time" in map(role_of, headers):
        return sheet
    if re.fullmatch(r"[\d.]+", headers[0]):
        raise InputError(
            f"{sheet.where}: The first line holds data. Add a header, with Year and each name."
        )
    if not any(map(when, sheet.cells.iloc[:, 0])):
        return sheet
    return replace(sheet, cells=sheet.cells.set_axis(["year", *headers[1:]], axis=1))


def add_errors(index: Table, sheet: Sheet) -> list[str]:
    """Gives each index its column of a table of standard errors, and says which in words."""
    options, surveys = index.options, index.roles.of("index")
    years = read_times(index.cells[index.roles.single["time"]], index.faults)["time"]
    offered = [name for name in index.sheet.cells if name != index.roles.single["time"]]
    with reading(sheet.where):
        se = _matched(_by_year(sheet, options), surveys, offered, sheet.where).reindex(years)
        faults = Faults("year", [f"{year:.0f}" for year in years])
        for name, values in se.items():
            given = {"se": (name, values.to_numpy(np.float64))}
            index.separate_se[name] = log_se(
                index.values[name], given, options.se_scale or "log", faults
            )
        faults.raise_any()
    return [f"{listed(se.columns, 50)} of {sheet.where}: se"]


def _by_year(sheet: Sheet, options: Options) -> pd.DataFrame:
    cells = sheet.cells
    prose = [
        k > 0 and role_of(name) != "time" and is_prose(own)
        for k, (name, own) in enumerate(cells.items())
    ]
    if any(prose):
        warn(
            f"{sheet.where}: these columns hold text, and were not read: "
            f"{listed(cells.columns[prose])}."
        )
        cells = cells.loc[:, [not skipped for skipped in prose]]
    names = list(cells.columns)
    time = next((name for name in names if role_of(name) == "time"), names[0] if names else "")
    others = [name for name in names if name != time]
    if not others or "" in others or len({name.casefold() for name in names}) < len(names):
        raise InputError(
            "It needs a column of years and at least one more, each with a name of its own. "
            f"The headers are: {listed(map(repr, names), most=20)}."
        )
    faults = Faults(sheet.row_word, list(cells.index), list(sheet.faults))
    years = read_times(cells[time], faults)["time"]
    table = pd.DataFrame(options.numerals.read(cells[others], faults, (), sheet.semicolons))
    for year, rows in years[years.duplicated(False)].groupby(years).groups.items():
        faults.add(rows, f"the year {year:.0f} is repeated. Keep one row for each year.")
    faults.raise_any()
    return table.set_axis(pd.Index(years.astype(int), name="time"))


def _matched(se: pd.DataFrame, surveys: list[str], offered: list[str], path: str) -> pd.DataFrame:
    """By name, or where the names differ by position, as JABBA always does. `offered` has all the
    columns of the index's table, whether or not they are read."""
    if set(se) <= set(offered):
        se = se[[name for name in se if name in surveys]]
        if list(se) != surveys:
            message = f"{path}: its columns are not those of the cpue file in the same order."
            warn(f"{message} They are matched by name.")
        return se
    if set(surveys) < set(se):
        warn(f"{path}: these columns were not read: {listed(se.columns.drop(surveys))}.")
        return se[surveys]
    names = surveys if se.shape[1] == len(surveys) else offered
    pairs = list(zip(se, names, strict=False))
    if se.shape[1] != len(names) or any(error != name and error in names for error, name in pairs):
        raise InputError(
            f"Its columns ({listed(se)}) cannot be matched to the indices ({listed(surveys)}). "
            "Give them the same names."
        )
    renamed = listed(f"{error} for {name}" for error, name in pairs if error != name)
    warn(f"{path}: its columns are matched to the indices by position, {renamed}.")
    return se.set_axis(names, axis=1)[surveys]
