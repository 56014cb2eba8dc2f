"""Reading cells as numbers: decimal marks, thousands separators, and codes for a missing value."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data.reading.cells import text_of
from stockbench.data.reading.faults import Faults
from stockbench.data.reading.options import DECIMAL_MARKS, Options
from stockbench.data.reading.recorded_warnings import warn
from stockbench.errors import listed

NUMBER = re.compile(r"[+-]?((\d++\.?\d*+|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE)
STYLES = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}(?P<gap>[{other} '’])\d{{3}}((?P=gap)\d{{3}})*|\d+)([{mark}]\d*)?"
        rf"|[{mark}]\d+)(e[+-]?\d+)?",
        re.IGNORECASE,
    )
    for mark, other in [(".", ","), (",", ".")]
}
NINES = re.compile(r"9{2,}(\.(9+|0))?")
LARGEST = 1e100
MOST_MISSING_CODES = 2
"""A column with more distinct negative values than this holds a quantity that can be negative."""
FAR_ABOVE = 20
"""A value such as 9999 is suspect if it is this many times the median of the others."""


def _readings(text: str) -> dict[str, float]:
    """Return the text's value under each decimal mark with which it is a valid number."""
    return {
        mark: float(re.sub(rf"[^\de+\-{mark}]", "", text.lower()).replace(",", "."))
        for mark, style in STYLES.items()
        if style.fullmatch(text)
    }


class Numerals:
    """Reads columns of numbers, following the options `decimal` and `missing`."""

    def __init__(self, options: Options) -> None:
        self._decimal = options.decimal
        self._guess_missing = options.missing is None
        codes = options.missing or ()
        self._missing_words = {code.strip().casefold() for code in codes if isinstance(code, str)}
        self._missing_numbers = [float(code) for code in codes if NUMBER.fullmatch(str(code))]

    def read(
        self,
        table: pd.DataFrame,
        faults: Faults,
        signed: Iterable[str] = (),
        semicolons: bool = False,
    ) -> dict[str, Floats]:
        """Return each column's numbers by header. Only the `signed` columns may be negative.

        A column that does not show its decimal mark takes that of the others.
        """
        columns, table_mark = self._columns(table)
        numbers = {}
        for name, column in columns.items():
            mark = self._decimal or column.mark or table_mark
            values = column.values(mark, faults, bool(self._decimal), semicolons)
            numbers[name] = self._checked(name, values, faults, name in signed)
        return numbers

    def preview(self, table: pd.DataFrame) -> dict[str, Floats]:
        """Return each column's likeliest numbers, to judge its role. No fault is reported."""
        columns, table_mark = self._columns(table)
        numbers = {}
        for name, column in columns.items():
            values = column.likeliest(self._decimal or column.mark or table_mark or ".")
            usable = (values == 0) | ((values > 1e-30) & (values < 1e30))
            numbers[name] = np.where(
                usable & ~np.isin(values, self._missing_numbers), values, np.nan
            )
        return numbers

    def _columns(self, table: pd.DataFrame) -> tuple[dict[str, "_Column"], str | None]:
        """Return the columns by header, and the table's decimal mark if it shows just one."""
        columns = {str(name): _Column(cells, self._missing_words) for name, cells in table.items()}
        marks = {mark for column in columns.values() for mark in column.proven_marks}
        return columns, marks.pop() if len(marks) == 1 else None

    def _checked(self, name: str, values: Floats, faults: Faults, signed: bool) -> Floats:
        """Return the values with NaN for missing codes and for values that are faults."""
        values = np.where(np.isin(values, self._missing_numbers), np.nan, values)
        if self._guess_missing:
            _handle_nines(name, values, faults)
        checks = [(np.abs(values) > LARGEST, "which is infinite, or nearly so")]
        if not signed and len(np.unique(values[values < 0])) > MOST_MISSING_CODES:
            faults.add(
                np.flatnonzero(values < 0),
                f"column {name!r} has negative values, which no index, error or catch can have. "
                f"To leave it out, give ignore={[name]!r}; if it is a covariate, "
                f"covariates={[name]!r}. If it holds logs, convert them.",
            )
            values[values < 0] = np.nan
        elif not signed:
            checks.append((values < 0, "a negative value"))
        for wrong, cause in checks:
            for row in np.flatnonzero(wrong)[:100]:
                faults.add(
                    [row],
                    f"column {name!r} has '{values[row]:.15g}', {cause}. If it marks a missing "
                    "value, leave it empty or give it in `missing`.",
                )
            values[wrong] = np.nan
        return values


def _handle_nines(name: str, values: Floats, faults: Faults) -> None:
    """Set −99, −999 and the like to NaN, and report a 999 or 9999 that is far above the rest."""
    for code in np.unique(values[(values <= -99) | (values > 900)]):
        if not NINES.fullmatch(f"{abs(code):.15g}"):
            continue
        rows, others = np.flatnonzero(values == code), np.abs(values[values != code])
        if code < 0:
            values[rows] = np.nan
            warn(
                f"Column {name!r} has {code:.15g} on {faults.where(rows)}, which is read as "
                "missing."
            )
        elif (others > 0).any() and code > FAR_ABOVE * np.nanmedian(others[others > 0]):
            faults.add(
                rows,
                f"column {name!r} has {code:.15g}, far above the rest. If it marks a missing "
                f"value, give missing=[{code:.15g}]; if it is a real value, missing=[].",
            )


class _Column:
    """One column's cells. Each distinct text is parsed once, under both decimal marks."""

    def __init__(self, cells: pd.Series, missing_words: set[str]) -> None:
        self.name = cells.name
        self._numbers = np.full(len(cells), np.nan)
        self._rows: dict[str, list[int]] = {}
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
            self._numbers = cells.to_numpy(dtype=float, copy=True)
        else:
            for row, cell in enumerate(cells.tolist()):
                if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
                    self._numbers[row] = np.inf if abs(cell) > LARGEST else float(cell)  # type: ignore[operator]
                elif (text := text_of(cell)) and text.casefold() not in missing_words:
                    self._rows.setdefault(text, []).append(row)
        self._readings = {text: _readings(text.replace("−", "-")) for text in self._rows}
        self.proven_marks = [
            next(iter(readings)) for readings in self._readings.values() if len(readings) == 1
        ]
        """The decimal mark of each text that can be read with only one."""

    @property
    def mark(self) -> str | None:
        """The decimal mark that most cells show, or None if none shows any."""
        return max(DECIMAL_MARKS, key=self.proven_marks.count) if self.proven_marks else None

    def likeliest(self, mark: str) -> Floats:
        values = self._numbers.copy()
        for text, rows in self._rows.items():
            readings = self._readings[text]
            values[rows] = readings.get(mark, next(iter(readings.values()), np.nan))
        return values

    def values(self, mark: str | None, faults: Faults, stated: bool, semicolons: bool) -> Floats:
        """Return the numbers under this decimal mark. `stated` says that the analyst gave it."""
        values, doubtful = self._numbers, list[str]()
        for text, rows in self._rows.items():
            readings, where = self._readings[text], f"column {self.name!r} has {text[:40]!r}"
            if not readings and NUMBER.fullmatch(text):
                values[rows] = float(text)
            elif not readings:
                remedy = "Write a number. If it is missing, leave it empty or give it in `missing`."
                faults.add(rows, f"{where}, which is not a number. {remedy}")
            elif mark in readings or (len(readings) > 1 and readings["."] == readings[","]):
                values[rows] = readings[mark or "."]
            elif stated and "." in readings:  # The point can only be a decimal mark here.
                values[rows] = readings["."]
            elif mark:
                faults.add(
                    rows,
                    f"{where}, but its decimal marks are {DECIMAL_MARKS[mark]}. Write all alike.",
                )
            elif "," in text:
                faults.add(
                    rows,
                    f"{where}, which could be {readings[',']:g} or {readings['.']:g}. If the comma "
                    "is a decimal mark, give decimal=','; if it marks thousands, decimal='.'.",
                )
            else:
                values[rows] = readings["."]
                doubtful.append(text)
        three_digits = [text for text in self._rows if re.fullmatch(r"[1-9]\d\d", text)]
        if doubtful and (three_digits or semicolons):
            warn(
                f"Column {self.name!r} has {listed(doubtful, 2)}. The "
                "point is read as a decimal mark. If it marks thousands, give decimal=','."
            )
        return values
