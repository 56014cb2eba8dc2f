"""One table of cells under their headers."""

from dataclasses import dataclass, field

import pandas as pd

from stockbench.data.reading.cells import tidy_text
from stockbench.data.reading.tables.headers import role_of
from stockbench.errors import InputError


@dataclass
class Table:
    """A table as it was found, before its columns have roles."""

    cells: pd.DataFrame
    """Indexed by line number."""
    name: str = ""
    """The name of its sheet, its R object or its file."""
    where: str = ""
    """How a message names the table. It is empty if the input has only one."""
    title: str = ""
    row_word: str = "line"
    faults: list[str] = field(default_factory=list)
    semicolons: bool = False
    """Semicolons usually go with decimal commas, and so with points between thousands."""
    headers_are_series: bool = False
    """Whether each header is the whole name of a survey or fleet, as in JABBA's tables."""


def table_of_frame(frame: pd.DataFrame) -> Table:
    """Return a DataFrame as a Table. A level of its index that is named for a role is a column."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(frame).__name__}.")
    levels = [
        name for name in frame.index.names if name and role_of(str(name)) and name not in frame
    ]
    if levels:
        frame = frame.reset_index(levels)
    headers = [tidy_text(header) for header in frame.columns]
    return Table(frame.set_axis(headers, axis=1), row_word="row")
