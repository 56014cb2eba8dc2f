"""What reading gives: a stock's data, before it is given a name and a source."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from stockbench.data.calendar import Calendar
from stockbench.data.pooling import Tables
from stockbench.data.units import Units


@dataclass(frozen=True)
class StockData:
    """The data that a file, a folder or a DataFrame holds.

    Attributes
    ----------
    tables : Tables
        The index, the catch, their errors and the covariates.
    calendar : Calendar
        The seasons, if there are any.
    units : Units
        The units that the input states.
    account : tuple of str
        Lines that tell the analyst how the input was understood, such as each column's role.
    timing : mapping
        By survey, when it begins and ends as fractions of the year, where the input says.
    """

    tables: Tables
    calendar: Calendar
    units: Units
    account: tuple[str, ...]
    timing: Mapping[str, tuple[float, float]] = field(default_factory=dict)
