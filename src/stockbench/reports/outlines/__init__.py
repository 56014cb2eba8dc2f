"""What the report of each kind of study holds, and in what order.

For a new kind of study, write a module here with a subclass of `Outline`, and list it in
`OUTLINES`. Its tables go in tables/ and its plots in figures/. Every format then works for it.
"""

from stockbench.comparison import Comparison, Comparisons
from stockbench.errors import InputError
from stockbench.leagues import League
from stockbench.reports.outlines.base import Outline
from stockbench.reports.outlines.comparison import ComparisonOutline
from stockbench.reports.outlines.league import LeagueOutline
from stockbench.reports.outlines.simulation import SimulationOutline
from stockbench.reports.outlines.stocks import StocksOutline
from stockbench.simulation import Simulation

__all__ = ["OUTLINES", "Outline", "outline_class"]

OUTLINES: dict[type, type[Outline]] = {
    Comparison: ComparisonOutline,
    Comparisons: StocksOutline,
    League: LeagueOutline,
    Simulation: SimulationOutline,
}
"""The outline for each class of result."""


def outline_class(result: object) -> type[Outline]:
    for result_class, outline in OUTLINES.items():
        if isinstance(result, result_class):
            return outline
    *others, last = (result_class.__name__ for result_class in OUTLINES)
    raise InputError(f"Expected a {', '.join(others)} or {last}, not {type(result).__name__}.")
