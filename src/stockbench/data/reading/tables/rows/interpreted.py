"""One table, long or wide, as long rows of time, labels and values."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data.long_table import COVARIATE_PREFIX
from stockbench.data.reading.cells import find_header, is_numeral, read_labels, text_of
from stockbench.data.reading.faults import Faults
from stockbench.data.reading.limits import require_within
from stockbench.data.reading.options import Options, as_list
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import LABEL_ROLES, normalised, role_of, unit_of
from stockbench.data.reading.tables.layout.reshaping import UNNAMED_VALUES
from stockbench.data.reading.tables.numerals import Numerals
from stockbench.data.reading.tables.roles.assigning import assign_roles
from stockbench.data.reading.tables.rows.index_errors import cv_as_fraction, log_se
from stockbench.data.reading.tables.table import Table
from stockbench.data.reading.tables.times import read_times
from stockbench.data.reading.tables.vocabulary import TOTAL_LABEL
from stockbench.errors import require_known

UNIT_HEADERS = {
    "index": ("indextype", "indexunit", "indexunits"),
    "catch": ("catchunit", "catchunits"),
}


class InterpretedTable:
    """A table with its rows filtered and the roles of its columns known.

    The last three arguments are those of `assign_roles`.
    """

    def __init__(
        self,
        source: Table,
        options: Options,
        content: str,
        filled_elsewhere: set[str],
        catch: pd.Series | None = None,
    ) -> None:
        self.source, self.options, self._content = source, options, content
        self._numerals = Numerals(options)
        cells = source.cells.rename(columns={UNNAMED_VALUES: content})
        cells, self._filters = _filtered(cells, options.rows)
        self._ignored = [find_header(name, list(cells.columns)) or name for name in options.ignore]
        require_known("column", self._ignored, cells.columns)
        self.cells = cells.drop(columns=self._ignored)
        self.roles = assign_roles(
            self.cells,
            options,
            content=content,
            filled_elsewhere=filled_elsewhere,
            headers_are_series=source.headers_are_series,
            catch=catch,
        )
        self.separate_se: dict[str, Floats] = {}
        """By the index's header, the standard errors of its log that another table gives."""
        catch_alone = content == "catch" and not self.roles.has("index")
        if filled_elsewhere and catch_alone and "cv" in self.roles.single:
            self.roles.single.setdefault("catch_cv", self.roles.single["cv"])
        self.roles.drop(filled_elsewhere)
        used = {*self.roles.headers, *self._filters}
        self.unread = [
            header
            for header in self.cells.columns
            if header not in used and not (options.catch_only and role_of(header))
        ]
        self.faults = Faults(source.row_word, list(self.cells.index), list(source.faults))

    def series(self, role: str) -> list[str]:
        """Return the names of the series that have a column in this role, without any total."""
        return [
            name for name in self.roles.by_series.get(role, {}) if not TOTAL_LABEL.fullmatch(name)
        ]

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The numbers of each column that has a numeric role, by header."""
        roles = {
            header: role
            for header, role in self.roles.headers.items()
            if role not in ("time", *LABEL_ROLES)
        }
        cells, percent = self.cells[list(roles)].copy(), {}
        for header in [header for header, role in roles.items() if role in ("cv", "catch_cv")]:
            percent[header] = np.array([str(cell).endswith("%") for cell in cells[header]], bool)
            cells[header] = [
                cell.removesuffix("%") if isinstance(cell, str) else cell for cell in cells[header]
            ]
        signed = [header for header, role in roles.items() if role.startswith(COVARIATE_PREFIX)]
        values = self._numerals.read(cells, self.faults, signed, self.source.semicolons)
        for header, in_percent in percent.items():
            values[header] = cv_as_fraction(header, values[header], in_percent, self.faults)
        return values

    def rows(self, kinds: Mapping[str, str]) -> pd.DataFrame:
        """Return the table as long rows. `kinds` is what `kinds_of_series` returns."""
        single, by_series = self.roles.single, self.roles.by_series
        base = self._times_and_labels()
        wide_columns = sum(map(len, by_series.values()))
        require_within("cells when its gaps are filled", len(base) * wide_columns)
        columns: dict[str, Any] = {
            role: self._column(header)
            for role, header in single.items()
            if role.startswith(COVARIATE_PREFIX)
        }
        if "index" in single:
            errors: dict[str, str] = {role: single[role] for role in ("se", "cv") if role in single}
            columns |= self._index(single["index"], errors)
        if "catch" in single:
            columns |= self._catch(single["catch"])
        parts = [base.assign(**columns)]
        for name, (label, header) in self._index_columns(kinds["index"]).items():
            errors = {
                role: error_header
                for role in ("se", "cv")
                for series, error_header in by_series.get(role, {}).items()
                if series.casefold() == name.casefold()
            }
            parts.append(base.assign(**{kinds["index"]: label}, **self._index(header, errors)))
        for name, header in by_series.get("catch", {}).items():
            labels = {kinds["catch"]: name} if len(by_series["catch"]) > 1 else {}
            parts.append(base.assign(**labels, **self._catch(header)))
        return pd.concat(parts, ignore_index=True)

    def account(self, kinds: Mapping[str, str]) -> list[str]:
        """Return a line for each column, which gives its role in words."""
        series_names = {
            header: name
            for headers in self.roles.by_series.values()
            for name, header in headers.items()
        }
        roles = dict.fromkeys(self._filters, "chooses the rows") | self.roles.headers
        lines = []
        for header in dict.fromkeys(self.cells.columns):
            reason = self.roles.left_out.get(header)
            unread = f"not read ({reason})" if reason else "not read"
            role = roles.get(header, unread).replace(COVARIATE_PREFIX, "covariate ")
            if header in series_names:
                kind = kinds["catch" if role == "catch" else "index"]
                role += f" of the {kind} {series_names[header]}"
            lines.append(f"{header or '(no header)'}: {role}")
        return lines + [f"{header}: ignored" for header in self._ignored]

    def _times_and_labels(self) -> pd.DataFrame:
        cells, single = self.cells, self.roles.single
        labels = {role: read_labels(cells[single[role]]) for role in LABEL_ROLES if role in single}
        series_labels = [column for role, column in labels.items() if role != "season"]
        require_within("series", len(set(zip(*series_labels, strict=True))))
        # Rows that differ only in a column that is not read are not one row given twice.
        unread = [
            str(row) for row in cells.loc[:, cells.columns.isin(self.unread)].to_numpy().tolist()
        ]
        times = read_times(cells[single["time"]], self.faults)
        return times.assign(
            line=cells.index, unread=unread, **dict.fromkeys(LABEL_ROLES[1:], "") | labels
        )

    def _column(self, header: str) -> Floats:
        if header not in self.values:  # It has two roles, as when the year is also a covariate.
            return self._numerals.read(self.cells[[header]], self.faults)[header]
        return self.values[header]

    def _index(self, header: str, errors: Mapping[str, str]) -> dict[str, Any]:
        """Return the long columns of one index. `errors` has the header of its "se" or "cv"."""
        index = self._column(header)
        given = {role: (name, self._column(name)) for role, name in errors.items()}
        se = log_se(index, given, self.options.se_scale, self.faults)
        se = self.separate_se.get(header, se)
        return {"index": index, "se": se, "index_unit": self._unit("index", header)}

    def _catch(self, header: str) -> dict[str, Any]:
        cv_header = self.roles.single.get("catch_cv")
        cv = self._column(cv_header) if cv_header else np.nan
        return {
            "catch": self._column(header),
            "catch_cv": cv,
            "catch_unit": self._unit("catch", header),
        }

    def _index_columns(self, kind: str) -> dict[str, tuple[str, str]]:
        """Return the label and the header of each series of a wide index, by the series' name."""
        headers = self.roles.by_series.get("index", {})
        if kind == "stratum":  # A total of strata is kept, and checked against them later.
            return {name: (name, header) for name, header in headers.items()}
        all_are_surveys = "index" in self.options.columns or self.source.headers_are_series
        totals: set[str] = set()
        if len(headers) > 2 and not all_are_surveys:
            totals = headers.keys() - set(self.series("index"))
        for name in totals:
            warn(
                f"Column {headers[name]!r} is taken for a total or mean of the others, and is not "
                "read."
            )
        # Surveys that are listed, or that stand alone beside the year, go by their whole headers.
        by_header = all_are_surveys or set(self.roles.headers.values()) == {"time", "index"}
        return {
            name: (header if by_header else name, header)
            for name, header in headers.items()
            if name not in totals
        }

    def _unit(self, role: str, header: str) -> str | list[str]:
        """Return the unit of each row if a column gives it, and otherwise the header's unit."""
        names = list(UNIT_HEADERS[role])
        if role == self._content:  # A column named only Unit is about what the table is for.
            names += ["unit", "units"]
        for k, column in enumerate(self.cells.columns):
            if normalised(column) in names and column not in self.roles.headers:
                labels = read_labels(self.cells.iloc[:, k])
                if not all(map(is_numeral, labels)):  # VAST's Unit is a code.
                    return [unit_of(text, strict=True) or text for text in labels]
        return unit_of(header, strict=header not in self.roles.single.values())


def _filtered(cells: pd.DataFrame, rows: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows that the option `rows` keeps, and the headers that it names."""
    used, headers = [], list(cells.columns)
    for name, wanted in rows.items():
        header = find_header(str(name), headers) or name
        require_known("column", [header], headers)
        labels = read_labels(cells.iloc[:, headers.index(header)])
        folded = pd.Index([label.casefold() for label in labels], dtype=object)
        values = {text_of(value).casefold(): value for value in as_list(wanted)}
        absent = [value for key, value in values.items() if key not in folded]
        require_known(f"{header} called", absent, dict.fromkeys(labels))
        cells = cells[folded.isin(values)]
        used.append(header)
    return cells, used
