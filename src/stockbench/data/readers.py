"""From a path to a Stock."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from stockbench.data.columns import Columns
from stockbench.data.delimited import read_delimited
from stockbench.data.jabba import read_jabba
from stockbench.data.long_format import read_long
from stockbench.data.lowestoft import is_lowestoft, read_lowestoft
from stockbench.data.stock import Stock, Units
from stockbench.errors import InputError, reading


def read_stock(
    path: str | PathLike[str],
    *,
    columns: Columns | None = None,
    covariates: Sequence[str] = (),
    seasons: Sequence[str] | None = None,
    catch_by: Literal["stratum", "total"] | None = None,
    catch_only: bool = False,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    name: str | None = None,
    units: Units | None = None,
    source: str = "",
) -> Stock:
    """Read a long CSV file, with a row for each time, survey and stratum, or a folder of
    JABBA's or Lowestoft files.

    Args:
        columns: The header for each role whose header is not a usual one, such as
            `{"index": "kg_per_tow"}`. The roles are time, season, survey, stratum, index, se
            (of the log index), cv, fleet, catch and catch_cv. A list for the index names a
            column for each survey.
        covariates: Headers to read as covariates.
        seasons: The seasons in their order within a year.
        catch_by: Whether catch on a stratum's row is that stratum's own, or the total repeated.
        catch_only: Read no index, for a catch-only fit of the production model.
        encoding: Needed for text that is neither UTF-8 nor marked as UTF-16.
        decimal: Needed where a comma could be either a decimal mark or a thousands separator.
        name, units, source: Labels for reports. The name defaults to the file's.
    """
    path = Path(path)
    options: dict[str, Any] = {
        "columns": columns,
        "covariates": covariates,
        "seasons": seasons,
        "catch_by": catch_by,
    }
    timing: dict[str, tuple[float, float]] = {}
    if path.is_dir():
        if given := [option for option, value in options.items() if value]:
            raise InputError(f"{path}: `{given[0]}` applies to a long file, not to a folder.")
        name = name or path.resolve().name
        if is_lowestoft(path):
            frame, timing = read_lowestoft(path, encoding, catch_only)
            options["catch_by"] = "stratum"
        else:
            frame = read_jabba(path, encoding, decimal, catch_only)
    else:
        headers = [header for header in (columns or {}).values() if isinstance(header, str)]
        with reading(path):
            frame = read_delimited(path, encoding=encoding, decimal=decimal, headers=headers)
    with reading(path):
        tables, calendar = read_long(frame, **options, catch_only=catch_only, row_word="line")
    return Stock(tables, calendar, name or path.stem, units or Units(), source, timing=timing)
