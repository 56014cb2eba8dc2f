"""From a path to a Stock."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from stockbench.data import jabba, sources
from stockbench.data.columns import Columns
from stockbench.data.long_format import Reading, read_tables
from stockbench.data.lowestoft import read_lowestoft
from stockbench.data.lowestoft_files import is_lowestoft
from stockbench.data.numerals import Numerals
from stockbench.data.reading.options import Options
from stockbench.data.sheets import Sheet, sheet_of
from stockbench.data.stock import Stock, Units
from stockbench.errors import InputError, reading


def read_stock(
    path: str | PathLike[str],
    *,
    catch: str | PathLike[str] | None = None,
    sheet: str | None = None,
    columns: Columns | None = None,
    ignore: Sequence[str] = (),
    rows: Mapping[str, Any] | None = None,
    wide: Literal["survey", "stratum"] | None = None,
    covariates: Sequence[str] = (),
    seasons: Sequence[str] | None = None,
    catch_by: Literal["stratum", "total"] | None = None,
    catch_only: bool = False,
    se_scale: Literal["log", "index"] | None = None,
    missing: Sequence[float | str] | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    name: str | None = None,
    units: Units | None = None,
    source: str = "",
) -> Stock:
    """Read a text file, an .xlsx workbook, an R file, or a folder of JABBA or Lowestoft files.

    docs/data.md describes the formats. An option is needed only where a message asks for it.

    Args:
        catch: The file, or the sheet of this one, that holds the catch.
        sheet: The sheet, R data frame or R list that holds the index.
        columns: The header for each role whose header is not a usual one, such as
            `{"index": "kg_per_tow"}`. The roles are time, season, survey, stratum, index, se, cv,
            fleet, catch and catch_cv. A list names a column for each series.
        ignore: Headers of columns to leave unread.
        rows: Keep only the rows with these values, such as `{"species": ["cod", "COD GB"]}`.
        wide: Whether columns of the index side by side are surveys, or strata that add up.
        covariates: Headers to read as covariates.
        seasons: The seasons in their order within a year.
        catch_by: Whether catch on a stratum's row is that stratum's own, or the total repeated.
        catch_only: Read no index, for a catch-only fit of the production model.
        se_scale: Whether standard errors are of the log index, or in the index's own unit.
        missing: Numbers and words that mark a missing value, in the place of −999 and the like.
        encoding: For text that is not Unicode or Windows-1252.
        decimal: The decimal mark, where the file does not show it.
        name, units, source: Labels for reports. By default the file's name and its headers' units.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(
            f"Expected a path, not {type(path).__name__}. Give a second file as `catch`, and a "
            "table to Stock.from_frame."
        )
    path, timing = Path(path), dict[str, tuple[float, float]]()
    options = Options.given(
        columns=columns,
        ignore=ignore,
        covariates=covariates,
        rows=rows,
        wide=wide,
        se_scale=se_scale,
        seasons=seasons,
        catch_by=catch_by,
        catch_only=catch_only,
        missing=missing,
        decimal=decimal,
    )
    if is_lowestoft(path):
        _refuse_options(path, options, catch=catch, sheet=sheet, missing=missing)
        frame, timing = read_lowestoft(path, encoding, catch_only)
        found = _read_lengthened(path, frame, catch_only)
    else:
        tables = _tables(path, catch, sheet, options, encoding)
        with reading(path):
            found = read_tables(jabba.marked(tables, options, in_folder=path.is_dir()), options)
    name = name or (path.resolve().name if path.is_dir() else path.stem)
    return Stock.of(found, name, units, source, timing)


def _tables(
    path: Path,
    catch: str | PathLike[str] | None,
    sheet: str | None,
    options: Options,
    encoding: str | None,
) -> dict[str, Sheet]:
    """By what each holds: the "index", its "se", or the "catch"."""
    chosen = options.headers
    time = [header.strip().casefold() for header in chosen.get("time", ())]

    def in_file(file: Path, needed: str) -> Sheet:
        with reading(file):
            own = sources.read_sheets(file, encoding, time)
            found = own[0] if len(own) == 1 else sources.by_kind(own, chosen, needed)[needed]
        found.where = file.name if path.is_dir() else str(file)
        return found

    if path.is_dir():
        if given := [option for option, own in {"catch": catch, "sheet": sheet}.items() if own]:
            raise InputError(f"{path}: `{given[0]}` applies to a file, not to a folder.")
        return {
            kind: in_file(file, kind)
            for kind, file in jabba.find_files(path, options.catch_only).items()
        }
    with reading(path):
        sheets = sources.read_sheets(path, encoding, time)
        files = (
            [own for own in (Path(catch), path.parent / catch) if own.is_file()] if catch else []
        )
        if catch and not files and len(sheets) == 1:
            raise InputError(f"There is no such file as {catch}, for the catch. Check the path.")
        of_catch = sources.named(sheets, str(catch))[0] if catch and not files else None
        sheets = (
            sources.named(sheets, sheet)
            if sheet
            else [own for own in sheets if own is not of_catch]
        )
        tables = sources.by_kind(sheets, chosen, options.needed)
    if catch:
        tables["catch"] = of_catch or in_file(files[0], "catch")
    return tables


def _refuse_options(path: Path, options: Options, **others: object) -> None:
    names = ("columns", "ignore", "covariates", "rows", "seasons", "catch_by", "wide", "se_scale")
    stated = {name: getattr(options, name) for name in names} | others
    if given := [name for name, value in stated.items() if value]:
        raise InputError(f"{path}: `{given[0]}` applies to a table, not to Lowestoft files.")


def _read_lengthened(path: Path, frame: pd.DataFrame, catch_only: bool) -> Reading:
    """The long table that Lowestoft files made, in which nothing is left to guess."""
    options = Options(
        columns={role: role for role in ("survey", "stratum") if role in frame},
        catch_by="stratum",
        catch_only=catch_only,
        se_scale="log",
        numerals=Numerals(missing=()),
    )
    with reading(path):
        found = read_tables({options.needed: sheet_of(frame)}, options)
    return replace(found, account=("Lowestoft files: an index by survey and age.",))
