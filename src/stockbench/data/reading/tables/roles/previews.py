"""A rough reading of a table's columns, from which to judge their roles."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data.reading.cells import find_header, is_prose, text_of
from stockbench.data.reading.options import Options
from stockbench.data.reading.tables.headers import are_strata
from stockbench.data.reading.tables.numerals import Numerals
from stockbench.data.reading.tables.roles import likeness
from stockbench.data.reading.tables.roles.column_roles import Roles, roles_from_options
from stockbench.data.reading.tables.times import parse_time
from stockbench.data.reading.tables.vocabulary import TOTAL_LABEL


class ColumnPreview:
    """A table whose columns are being given roles, with a rough reading of their values."""

    def __init__(self, cells: pd.DataFrame, options: Options, headers_are_series: bool) -> None:
        self.headers = list(cells.columns)
        self.roles = roles_from_options(self.headers, options)
        self.cells = cells.loc[:, ~cells.columns.duplicated()]
        self.options = options
        self.headers_are_series = headers_are_series

    @property
    def free(self) -> list[str]:
        """The headers that have no role yet."""
        taken = self.roles.headers
        return [header for header in self.cells.columns if header and header not in taken]

    @cached_property
    def years(self) -> Floats:
        return _years_in(self.cells[self.roles.single["time"]])

    def values(self, headers: Sequence[str]) -> dict[str, Floats]:
        return Numerals(self.options).preview(self.cells[list(headers)])

    def numeric(self, headers: Sequence[str]) -> list[str]:
        """Return the headers of the columns that hold numbers and do not filter the rows."""
        filters = {find_header(str(name), self.headers) for name in self.options.rows}
        return [
            header
            for header in headers
            if header not in filters and not is_prose(self.cells[header].iloc[:500])
        ]

    def as_years(self, header: str) -> Floats:
        """Return a column as years, whether it holds dates or numbers such as 2000.75."""
        values = self.values([header])[header]
        dates = np.isnan(values) | (values > 1e7)
        values[dates] = _years_in(self.cells[header][dates])
        return values

    def leave_out_years(self, headers: Sequence[str]) -> list[str]:
        """Leave out any column that repeats the years, and return the headers not left out."""
        left_out = self.roles.left_out
        for header in headers:
            if header not in left_out and likeness.are_the_years(self.as_years(header), self.years):
                left_out[header] = "the years"
        return [header for header in headers if header not in left_out]

    @property
    def has_labels(self) -> bool:
        """Whether a column names the survey, stratum or fleet of each row."""
        return bool({"survey", "stratum", "fleet"} & self.roles.single.keys())

    def is_long(self, series: Sequence[str]) -> bool:
        """Return whether labels divide the rows, so that these columns need not be series."""
        if self.headers_are_series:
            return False
        parts = [header for header in series if not TOTAL_LABEL.fullmatch(header)]
        if self.has_labels:
            return "stratum" in self.roles.single or not are_strata(parts)
        return len(series) == 1 and len(self.numeric(self.free)) < len(self.free)


def catch_by_year(cells: pd.DataFrame, roles: Roles, options: Options) -> pd.Series | None:
    """Return the catch by year, near enough to show whether another column is derived from it."""
    if not roles.has("catch"):
        return None
    cells = cells.loc[:, ~cells.columns.duplicated()]
    values = Numerals(options).preview(cells[roles.of("catch")])
    total = pd.Series(np.sum(list(values.values()), axis=0))
    return total.groupby(_years_in(cells[roles.single["time"]])).sum(min_count=1)


def _years_in(cells: pd.Series) -> Floats:
    texts = [text_of(cell) for cell in cells.tolist()]
    times = {text: parse_time(text) for text in set(texts)}
    years = {text: time.year if time else np.nan for text, time in times.items()}
    return np.array([years[text] for text in texts], float)
