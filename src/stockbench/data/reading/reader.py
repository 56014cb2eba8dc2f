"""`read_stock`, and the list of the formats that it reads."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from stockbench.data.reading.format import Format, Request
from stockbench.data.reading.formats import jabba, lowestoft, plain
from stockbench.data.reading.options import Options
from stockbench.data.reading.recorded_warnings import recorded_warnings
from stockbench.data.stock import Stock
from stockbench.data.units import Units
from stockbench.errors import InputError

FORMATS: list[Format] = [
    lowestoft,
    jabba,  # Takes any other folder.
    plain,  # Takes any other path.
]
"""The first format that recognises a path reads it, so a new one goes above the last two."""


def read_stock(
    path: str | PathLike[str],
    *,
    catch: str | PathLike[str] | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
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
    """Read a stock from a text file, an .xlsx workbook, an R file, or a JABBA or Lowestoft folder.

    The format, and the role of each column, are recognised from the content. An option is needed
    only where a message asks for it. docs/data.md describes the formats.

    Parameters
    ----------
    path : str or path
        The file or folder.
    catch : str or path, optional
        The file, or the sheet of this file, that holds the catch.
    sheet : str, optional
        The sheet, R data frame or R list that holds the index.
    columns : mapping, optional
        The header for each role whose header is not a usual one, such as
        `{"index": "kg_per_tow"}`. The roles are time, season, survey, stratum, index, se, cv,
        fleet, catch and catch_cv. For index, se, cv and catch, a list names a column for each
        series.
    ignore : sequence of str
        Headers of columns to leave unread.
    rows : mapping, optional
        Keep only the rows with these values, such as `{"species": ["cod", "COD GB"]}`.
    wide : {"survey", "stratum"}, optional
        Whether columns of the index that stand side by side are surveys, or strata that add up.
    covariates : sequence of str
        Headers of columns to read as covariates.
    seasons : sequence of str, optional
        The seasons, in their order within a year.
    catch_by : {"stratum", "total"}, optional
        Whether the catch on a stratum's row is that stratum's, or the total repeated.
    catch_only : bool
        Read no index, for a catch-only fit of the production model.
    se_scale : {"log", "index"}, optional
        Whether standard errors are of the log index, or in the unit of the index.
    missing : sequence of float or str, optional
        Numbers and words that mark a missing value. By default −99, −999 and the like do.
    encoding : str, optional
        The encoding of text that is neither Unicode nor Windows-1252, such as "cp1250".
    decimal : {".", ","}, optional
        The decimal mark, where the file does not show it.
    name : str, optional
        The stock's name in reports. By default it is the name of the file or folder.
    units : Units, optional
        The units of the index and the catch. By default they are taken from the headers.
    source : str
        Where the data come from, for reports.

    Returns
    -------
    Stock
        The data. Its `account` says which role each column was given, and its
        `reading_warnings` what was assumed or left out.

    Raises
    ------
    InputError
        If the input has faults or is ambiguous. The message gives the file, the line, and the
        option that settles the question.

    Examples
    --------
    >>> import stockbench as sb
    >>> with open("cod.csv", "w") as file:
    ...     print("Year,Spring,Fall,Catch (t)", file=file)
    ...     print("2020,4.1,3.2,950", file=file)
    ...     print("2021,3.8,NA,870", file=file)
    >>> stock = sb.read_stock("cod.csv")
    >>> stock
    <Stock 'cod': 2020 to 2021; series Fall, Spring; with catch>
    >>> stock.catch.tolist(), stock.units.catch
    ([950.0, 870.0], 't')
    """
    if not isinstance(path, str | PathLike):
        raise InputError(
            f"Expected a path, not {type(path).__name__}. Give a second file as `catch`, and a "
            "table to Stock.from_frame."
        )
    path = Path(path)
    options = Options.from_arguments(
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
    file_format = next(candidate for candidate in FORMATS if candidate.recognises(path))
    with recorded_warnings() as warnings:
        data = file_format.read(Request(path, options, catch, sheet, encoding))
    if not name:
        name = path.resolve().name if path.is_dir() else path.stem
    return Stock(
        data.tables,
        data.calendar,
        name,
        units or data.units,
        source,
        timing=data.timing,
        account=data.account,
        reading_warnings=tuple(warnings),
    )
