"""One table, long or wide, as rows of time, labels and values."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import errors_of_index
from stockbench.data.cells import TOTALS, Faults, is_numeral, read_labels, text_of
from stockbench.data.columns import COVARIATE_PREFIX, LABEL_ROLES, find, plain, role_of, unit_of
from stockbench.data.limits import require_within
from stockbench.data.reading.options import Options, as_list
from stockbench.data.reshaping import VALUES
from stockbench.data.roles import assign_roles
from stockbench.data.sheets import Sheet
from stockbench.data.times import read_times
from stockbench.errors import require_known, warn

UNIT_HEADERS = {
    "index": ("indextype", "indexunit", "indexunits", "unit", "units"),
    "catch": ("catchunit", "catchunits", "unit", "units"),
}


class Table:
    """A sheet with its rows chosen and its columns' roles known. `others` are the roles that
    another table fills, and `catch` is its catch by year."""

    def __init__(
        self,
        sheet: Sheet,
        options: Options,
        holds: str,
        others: set[str],
        catch: pd.Series | None = None,
    ) -> None:
        self.sheet, self.options, self._holds = sheet, options, holds
        cells, self._filters = _filtered(sheet.cells.rename(columns={VALUES: holds}), options.rows)
        self._ignored = [find(name, list(cells.columns)) or name for name in options.ignore]
        require_known("column", self._ignored, cells.columns)
        self.cells = cells.drop(columns=self._ignored)
        self.roles = assign_roles(self.cells, options, holds, others, sheet.all_series, catch)
        self.separate_se: dict[str, Floats] = {}
        """By the index's header, the standard errors of its log that another table gives."""
        if (
            others
            and holds == "catch"
            and not self.roles.has("index")
            and "cv" in self.roles.single
        ):
            self.roles.single.setdefault("catch_cv", self.roles.single["cv"])
        self.roles.drop(others)
        used = {*self.roles.headers, *self._filters}
        self.unread = [
            header
            for header in self.cells.columns
            if header not in used and not (options.catch_only and role_of(header))
        ]
        self.faults = Faults(sheet.row_word, list(self.cells.index), list(sheet.faults))

    def series(self, role: str) -> list[str]:
        """Those that have a column each, without any total."""
        return [name for name in self.roles.spread.get(role, {}) if not TOTALS.fullmatch(name)]

    @cached_property
    def values(self) -> dict[str, Floats]:
        """By header, each column that holds numbers."""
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
        values = self.options.numerals.read(cells, self.faults, signed, self.sheet.semicolons)
        for header, own in percent.items():
            values[header] = errors_of_index.as_share(header, values[header], own, self.faults)
        return values

    def rows(self, kinds: Mapping[str, str]) -> pd.DataFrame:
        """`kinds` has what the columns of a wide index or catch are: surveys, strata or fleets."""
        single, spread, base = self.roles.single, self.roles.spread, self._labelled()
        require_within("cells when its gaps are filled", len(base) * sum(map(len, spread.values())))
        own = {
            role: self._column(header)
            for role, header in single.items()
            if role.startswith(COVARIATE_PREFIX)
        }
        if "index" in single:
            own |= self._index(
                single["index"], {role: single[role] for role in ("se", "cv") if role in single}
            )
        if "catch" in single:
            own |= self._catch(single["catch"])
        parts = [base.assign(**own)]
        for name, (label, header) in self._index_columns(kinds["index"]).items():
            errors = {
                role: own
                for role in ("se", "cv")
                for of, own in spread.get(role, {}).items()
                if of.casefold() == name.casefold()
            }
            parts.append(base.assign(**{kinds["index"]: label}, **self._index(header, errors)))
        for name, header in spread.get("catch", {}).items():
            named = {kinds["catch"]: name} if len(spread["catch"]) > 1 else {}
            parts.append(base.assign(**named, **self._catch(header)))
        return pd.concat(parts, ignore_index=True)

    def account(self, kinds: Mapping[str, str]) -> list[str]:
        """The role of each column, in words."""
        names = {header: name for own in self.roles.spread.values() for name, header in own.items()}
        roles, lines = dict.fromkeys(self._filters, "chooses the rows") | self.roles.headers, []
        for header in dict.fromkeys(self.cells.columns):
            unread = "not read" + self.why_unread(header)
            role = roles.get(header, unread).replace(COVARIATE_PREFIX, "covariate ")
            if header in names:
                role += f" of the {kinds['catch' if role == 'catch' else 'index']} {names[header]}"
            lines.append(f"{header or '(no header)'}: {role}")
        return lines + [f"{header}: ignored" for header in self._ignored]

    def why_unread(self, header: str) -> str:
        """In brackets, what the column was taken for."""
        return f" ({self.roles.left_out[header]})" if header in self.roles.left_out else ""

    def _labelled(self) -> pd.DataFrame:
        cells, single = self.cells, self.roles.single
        labels = {role: read_labels(cells[single[role]]) for role in LABEL_ROLES if role in single}
        named = [own for role, own in labels.items() if role != "season"]
        require_within("series", len(set(zip(*named, strict=True))))
        # Rows that differ only in a column that is not read are not one row given twice.
        unread = [
            str(row) for row in cells.loc[:, cells.columns.isin(self.unread)].to_numpy().tolist()
        ]
        times = read_times(cells[single["time"]], self.faults)
        return times.assign(
            line=cells.index, unread=unread, **dict.fromkeys(LABEL_ROLES[1:], "") | labels
        )

    def _column(self, header: str) -> Floats:
        if header not in self.values:  # It has a second role, as a year that is a covariate too.
            return self.options.numerals.read(self.cells[[header]], self.faults)[header]
        return self.values[header]

    def _index(self, header: str, errors: Mapping[str, str]) -> dict[str, Any]:
        index, given = (
            self._column(header),
            {role: (own, self._column(own)) for role, own in errors.items()},
        )
        se = errors_of_index.log_se(index, given, self.options.se_scale, self.faults)
        se = self.separate_se.get(header, se)
        return {"index": index, "se": se, "index_unit": self._unit("index", header)}

    def _catch(self, header: str) -> dict[str, Any]:
        cv = self._column(own) if (own := self.roles.single.get("catch_cv")) else np.nan
        return {
            "catch": self._column(header),
            "catch_cv": cv,
            "catch_unit": self._unit("catch", header),
        }

    def _index_columns(self, kind: str) -> dict[str, tuple[str, str]]:
        """By name, the label and header of each. A total of strata is checked later."""
        named, listed = self.roles.spread.get("index", {}), "index" in self.options.columns
        listed |= self.sheet.all_series
        if kind == "stratum":
            return {name: (name, header) for name, header in named.items()}
        totals = (
            named.keys() - set(self.series("index")) if len(named) > 2 and not listed else set()
        )
        for name in totals:
            warn(
                f"Column {named[name]!r} is taken for a total or mean of the others, and is not "
                "read."
            )
        # Surveys that are listed, or that stand alone beside the year, go by their whole headers.
        whole = listed or set(self.roles.headers.values()) == {"time", "index"}
        return {
            name: (header if whole else name, header)
            for name, header in named.items()
            if name not in totals
        }

    def _unit(self, role: str, header: str) -> str | list[str]:
        """By row, if a column gives it. One named only "unit" is of what the table is for."""
        names = UNIT_HEADERS[role][: None if role == self._holds else -2]
        for k, column in enumerate(self.cells.columns):
            if plain(column) in names and column not in self.roles.headers:
                labels = read_labels(self.cells.iloc[:, k])
                if not all(map(is_numeral, labels)):  # VAST's Unit is a code.
                    return [unit_of(text, strict=True) or text for text in labels]
        return unit_of(header, strict=header not in self.roles.single.values())


def _filtered(cells: pd.DataFrame, rows: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    used, headers = [], list(cells.columns)
    for given, wanted in rows.items():
        require_known("column", [header := find(str(given), headers) or given], headers)
        labels = read_labels(cells.iloc[:, headers.index(header)])
        folded = pd.Index([label.casefold() for label in labels], dtype=object)
        values = {text_of(own).casefold(): own for own in as_list(wanted)}
        require_known(
            f"{header} called",
            [own for key, own in values.items() if key not in folded],
            dict.fromkeys(labels),
        )
        cells = cells[folded.isin(values)]
        used.append(header)
    return cells, used
