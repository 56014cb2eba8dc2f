"""What a file format must provide, and what it is given.

To add a format, write one module in formats/ with the two functions of `Format`, and add it to
`FORMATS` in reader.py. A format never imports another; what two share belongs in files/ or tables/.
"""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Protocol

from stockbench.data.reading.options import Options
from stockbench.data.reading.stock_data import StockData
from stockbench.errors import InputError

TABLE_OPTIONS = (
    *("columns", "ignore", "covariates", "rows", "seasons", "catch_by", "wide", "se_scale"),
    *("catch", "sheet", "missing"),
)


@dataclass(frozen=True)
class Request:
    """What the analyst asked `read_stock` to read.

    Attributes
    ----------
    path : Path
        The file or folder.
    options : Options
        How to understand its tables. Every format must respect `options.catch_only`.
    catch, sheet, encoding
        The arguments of `read_stock` with these names.
    """

    path: Path
    options: Options
    catch: str | PathLike[str] | None
    sheet: str | None
    encoding: str | None

    def refuse_table_options(self, format_name: str) -> None:
        """Raise an InputError for any option that means nothing in a format of fixed layout."""
        arguments = vars(self.options) | {"catch": self.catch, "sheet": self.sheet}
        for name in TABLE_OPTIONS:
            if arguments[name]:
                raise InputError(f"{self.path}: `{name}` applies to a table, not to {format_name}.")


class Format(Protocol):
    """One way of keeping a stock's data. A module with these two functions is a Format."""

    def recognises(self, path: Path) -> bool:
        """Return whether this file or folder is in this format.

        It is asked about paths of every format, and about paths that do not exist. So it must be
        quick, and must neither warn nor raise. `files.text.peek` gives the start of a file.
        """

    def read(self, request: Request) -> StockData:
        """Read a path that this format has recognised.

        A format of fixed layout parses its files into one long DataFrame, and passes that to
        `frames.read_long_table`, which applies the checks that all data must pass. A fault is
        an InputError that names the file (see `errors.reading`) and the line.
        """
