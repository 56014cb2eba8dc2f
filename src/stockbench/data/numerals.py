"""Cells as numbers: decimal marks, thousands separators, and codes for a missing value."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data.cells import Faults, text_of
from stockbench.errors import listed, require_known, warn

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
LARGEST, OUTLANDISH = 1e100, 20
MARKS = {".": "points", ",": "commas"}


def _readings(text: str) -> dict[str, float]:
    """Its value under each decimal mark that it allows."""
    return {
        mark: float(re.sub(rf"[^\de+\-{mark}]", "", text.lower()).replace(",", "."))
        for mark, style in STYLES.items()
        if style.fullmatch(text)
    }


@dataclass(frozen=True)
class Numerals:
    """How the analyst says that numbers are written."""

    decimal: str | None = None
    missing: Sequence[float | str] | None = None
    """Codes for a missing value, in the place of the guess that −999 and the like are."""

    def __post_init__(self) -> None:
        require_known("decimal mark", [self.decimal or "."], MARKS)

    def read(
        self,
        table: pd.DataFrame,
        faults: Faults,
        signed: Iterable[str] = (),
        semicolons: bool = False,
    ) -> dict[str, Floats]:
        """Each column. One that does not show its own decimal mark takes that of the others."""
        columns, usual = self._columns(table)
        found = {}
        for name, column in columns.items():
            values = column.values(
                self.decimal or column.mark or usual, faults, bool(self.decimal), semicolons
            )
            found[name] = self._checked(name, values, faults, name in signed)
        return found

    def glance(self, table: pd.DataFrame) -> dict[str, Floats]:
        """Each column's numbers, to judge what it is. Its faults are found if it is then read."""
        columns, usual = self._columns(table)
        codes = [float(code) for code in self.missing or () if NUMBER.fullmatch(str(code))]
        found = {}
        for name, column in columns.items():
            values = column.likeliest(self.decimal or column.mark or usual or ".")
            usable = (values == 0) | ((values > 1e-30) & (values < 1e30))
            found[name] = np.where(usable & ~np.isin(values, codes), values, np.nan)
        return found

    def _columns(self, table: pd.DataFrame) -> tuple[dict[str, "_Column"], str | None]:
        """With the table's decimal mark, if it has just one."""
        columns = {str(name): _Column(cells, self._codes) for name, cells in table.items()}
        shown = {mark for column in columns.values() for mark in column.marks}
        return columns, self.decimal or (shown.pop() if len(shown) == 1 else None)

    @property
    def _codes(self) -> set[str]:
        return {code.strip().casefold() for code in self.missing or () if isinstance(code, str)}

    def _checked(self, name: str, values: Floats, faults: Faults, signed: bool) -> Floats:
        codes = [float(code) for code in self.missing or () if NUMBER.fullmatch(str(code))]
        values = np.where(np.isin(values, codes), np.nan, values)
        suspects = np.unique(values[np.abs(values) >= 99]) if self.missing is None else ()
        for code in [
            own for own in suspects if own < 0 or own > 900 if NINES.fullmatch(f"{abs(own):.15g}")
        ]:
            rows, others = np.flatnonzero(values == code), np.abs(values[values != code])
            if code < 0:
                values[rows] = np.nan
                warn(
                    f"Column {name!r} has {code:.15g} on {faults.where(rows)}, which is read as "
                    "missing."
                )
            elif (others > 0).any() and code > OUTLANDISH * np.nanmedian(others[others > 0]):
                faults.add(
                    rows,
                    f"column {name!r} has {code:.15g}, far above the rest. If it marks a missing "
                    f"value, give missing=[{code:.15g}]; if it is one, missing=[].",
                )
        for wrong, cause in [
            (np.abs(values) > LARGEST, "which is infinite, or as good as"),
            ((values < 0) & (not signed), "a negative value"),
        ]:
            for row in np.flatnonzero(wrong)[:100]:
                faults.add(
                    [row],
                    f"column {name!r} has '{values[row]:.15g}', {cause}. If it marks a missing "
                    "value, leave it empty or give it in `missing`.",
                )
            values[wrong] = np.nan
        return values


class _Column:
    def __init__(self, cells: pd.Series, codes: set[str]) -> None:
        self.name = cells.name
        self._given = np.full(len(cells), np.nan)
        self._rows: dict[str, list[int]] = {}
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
            self._given = cells.to_numpy(dtype=float, copy=True)
        else:
            for row, cell in enumerate(cells.tolist()):
                if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
                    self._given[row] = np.inf if abs(cell) > LARGEST else float(cell)  # type: ignore[operator]
                elif (text := text_of(cell)) and text.casefold() not in codes:
                    self._rows.setdefault(text, []).append(row)
        self._readings = {text: _readings(text.replace("−", "-")) for text in self._rows}
        self.marks: dict[str, str] = {}
        """Each decimal mark that some cell can only be read with, and that cell."""
        for text, own in self._readings.items():
            if len(own) == 1:
                self.marks.setdefault(next(iter(own)), text)

    @property
    def mark(self) -> str | None:
        """Of a column that mixes them, that of most of its cells."""
        only = [next(iter(own)) for own in self._readings.values() if len(own) == 1]
        return max(MARKS, key=only.count) if only else None

    def likeliest(self, mark: str) -> Floats:
        values = self._given.copy()
        for text, rows in self._rows.items():
            readings = self._readings[text]
            values[rows] = readings.get(mark, next(iter(readings.values()), np.nan))
        return values

    def values(self, mark: str | None, faults: Faults, stated: bool, semicolons: bool) -> Floats:
        values, doubtful = self._given, list[str]()
        for text, rows in self._rows.items():
            own, where = self._readings[text], f"column {self.name!r} has {text[:40]!r}"
            if not own and NUMBER.fullmatch(text):
                values[rows] = float(text)
            elif not own:
                mend = "Write a number. If it is missing, leave it empty or give it in `missing`."
                faults.add(rows, f"{where}, which is not a number. {mend}")
            elif mark in own or len(set(own.values())) == 1 < len(own):
                values[rows] = own[mark or "."]
            elif stated and "." in own:  # A decimal point that can be nothing else does no harm.
                values[rows] = own["."]
            elif mark:
                faults.add(
                    rows, f"{where}, but its decimal marks are {MARKS[mark]}. Write all alike."
                )
            elif "," in text:
                faults.add(
                    rows,
                    f"{where}, which could be {own[',']:g} or {own['.']:g}. If the comma is a "
                    "decimal mark, give decimal=','; if it marks thousands, decimal='.'.",
                )
            else:
                values[rows] = own["."]
                doubtful.append(text)
        whole = [text for text in self._rows if re.fullmatch(r"[1-9]\d\d", text)]
        if doubtful and (whole or semicolons):
            warn(
                f"Column {self.name!r} has {listed(doubtful, 2)}. The "
                "point is read as a decimal mark. If it marks thousands, give decimal=','."
            )
        return values
