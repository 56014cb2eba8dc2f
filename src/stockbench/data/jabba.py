"""JABBA's input: tables of catch, cpue and se, each with a column for each fleet or index."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from stockbench.data.cells import TOTALS, Faults, is_prose
from stockbench.data.columns import are_strata, plain, role_of
from stockbench.data.errors_of_index import log_se
from stockbench.data.numerals import Numerals
from stockbench.data.options import Options
from stockbench.data.sheets import Sheet
from stockbench.data.times import read_times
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


def are_jabbas(tables: Mapping[str, Sheet], options: Options, *, in_folder: bool) -> bool:
    """Whether every column but the year's is a series, and the index's are surveys."""
    if not (in_folder or "se" in tables) or options.wide == "stratum":
        return False
    for kind, sheet in tables.items():
        roles = {role_of(header) for header in sheet.cells.columns} - {None, "time"}
        if roles - {kind, "index" if kind == "se" else kind}:
            return False
    names = [
        header
        for sheet in tables.values()
        for header in sheet.cells.columns
        if role_of(header) != "time"
    ]
    parts = [name for name in names if not TOTALS.fullmatch(name)]
    return "se" in tables or bool(options.wide) or not are_strata(parts)


def refuse_options(path: Path, options: Options, **others: object) -> None:
    own = {
        name: getattr(options, name)
        for name in ("columns", "covariates", "rows", "seasons", "catch_by")
    }
    if given := [name for name, value in (own | others).items() if value]:
        raise InputError(
            f"{path}: `{given[0]}` applies to a long file, not to JABBA's or Lowestoft's."
        )


def as_long(sheets: Mapping[str, Sheet], options: Options) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The tables as one long one, and what each column was read as."""
    tables, faults = {}, []
    for kind, sheet in sheets.items():
        try:
            tables[kind] = _by_year(sheet, options.numerals)
        except InputError as error:
            faults.append(f"{sheet.where}: {error}")
    if faults:
        raise InputError("\n".join(faults))
    account = tuple(
        f"{listed(own.columns, 50)} of {Path(sheets[kind].where).name}: {kind}"
        for kind, own in tables.items()
    )
    parts = []
    if "catch" in tables:
        with reading(sheets["catch"].where):
            parts.append(_catch_rows(tables["catch"]))
    if "index" in tables:
        index = tables["index"]
        with reading(sheets["index"].where):
            _check_index(index)
        rows = _stacked(index, "survey", "index")
        if "se" in tables:
            with reading(sheets["se"].where):
                se = _matched(tables["se"], index, sheets["se"].where)
                se = _on_the_log_scale(se, index, options.se_scale)
            rows = rows.merge(_stacked(se, "survey", "se"), "left")
        parts.insert(0, rows)
    return pd.concat(parts, ignore_index=True), account


def _by_year(sheet: Sheet, numerals: Numerals) -> pd.DataFrame:
    """The year's column is the one so named, or else the first."""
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
    if re.fullmatch(r"[\d.]+", time):
        raise InputError("The first line holds data. Add a header, with Year and each name.")
    others = [name for name in names if name != time]
    if not others or "" in others or len({name.casefold() for name in names}) < len(names):
        raise InputError(
            "It needs a column of years and at least one more, each with a name of its own. "
            f"The headers are: {listed(map(repr, names), most=20)}."
        )
    faults = Faults(sheet.row_word, list(cells.index), list(sheet.faults))
    years = read_times(cells[time], faults)["time"]
    table = pd.DataFrame(numerals.read(cells[others], faults, (), sheet.semicolons))
    for year, rows in years[years.duplicated(False)].groupby(years).groups.items():
        faults.add(rows, f"the year {year:.0f} is repeated. Keep one row for each year.")
    faults.raise_any()
    return table.set_axis(pd.Index(years.astype(int), name="time"))


def _stacked(table: pd.DataFrame, name: str, value: str) -> pd.DataFrame:
    return table.rename_axis(columns=name).stack().dropna().rename(value).reset_index()


def _catch_rows(catch: pd.DataFrame) -> pd.DataFrame:
    if empty := [name for name in catch if catch[name].isna().all()]:
        raise InputError(f"The column {listed(empty)} has no values. Give them, or remove it.")
    totals = {name: "Total" for name in catch if re.match("total|sum$|all$", plain(name))}
    if len(totals) > 1:
        raise InputError(f"The columns {listed(totals)} look like sums of the fleets. Keep one.")
    rows = _stacked(catch.rename(columns=totals), "fleet", "catch")
    return rows.drop(columns="fleet") if catch.shape[1] == 1 else rows


def _check_index(index: pd.DataFrame) -> None:
    if empty := [name for name in index if index[name].isna().all()]:
        raise InputError(
            f"The index {listed(map(repr, empty))} has no observations. Remove its column."
        )


def _on_the_log_scale(se: pd.DataFrame, index: pd.DataFrame, scale: str | None) -> pd.DataFrame:
    faults, beside = Faults("year", list(se.index)), index.reindex(se.index)
    found = {
        name: log_se(
            beside[name].to_numpy(), {"se": (name, own.to_numpy())}, scale or "log", faults
        )
        for name, own in se.items()
    }
    faults.raise_any()
    return pd.DataFrame(found, se.index)


def _matched(se: pd.DataFrame, index: pd.DataFrame, path: str) -> pd.DataFrame:
    """By name, or where the names differ by position, as JABBA always does."""
    if set(se) <= set(index):
        if list(se) != list(index):
            message = f"{path}: its columns are not those of the cpue file in the same order."
            warn(f"{message} They are matched by name.")
        return se
    pairs = list(zip(se, index, strict=False))
    if se.shape[1] != index.shape[1] or any(own != name and own in index for own, name in pairs):
        raise InputError(
            f"Its columns ({listed(se)}) cannot be matched to the indices ({listed(index)}). "
            "Give them the same names."
        )
    renamed = listed(f"{own} for {name}" for own, name in pairs if own != name)
    message = f"{path}: its columns are matched to the indices by position, {renamed}."
    warn(message)
    return se.set_axis(index.columns, axis=1)
