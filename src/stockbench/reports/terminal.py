"""Data and results in a terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table as Grid

from stockbench.comparison import Comparison, Comparisons
from stockbench.data import Stock
from stockbench.reports.document import Table
from stockbench.reports.numbers import MISSING, significant
from stockbench.reports.tables import scores, simulation, status
from stockbench.reports.text import cautions
from stockbench.reports.view import View
from stockbench.results import AnyResult
from stockbench.simulation import Simulation


def show_result(console: Console, result: AnyResult) -> None:
    """Print a result's main tables, its verdict and its most serious cautions."""
    if isinstance(result, Simulation):
        _show_simulation(console, result)
    elif isinstance(result, Comparisons):
        _show_stocks(console, result)
    else:
        _show_comparison(console, result)


def _show_simulation(console: Console, result: Simulation) -> None:
    for table in simulation.summaries(result):
        _print_line(console, f"Scenario {table.caption}")
        _print_table(console, table)
    _print_line(console, result.verdict)


def _show_stocks(console: Console, results: Comparisons) -> None:
    _print_table(console, status.across_stocks(results, None))
    for stock, comparison in results.items():
        dated_status = status.status_in_words(View(comparison))
        if dated_status == "status":  # No model gives one, so there is no year to state.
            _print_line(console, f"{stock}:")
        else:
            _print_line(console, f"{stock}: {dated_status}.")
        _show_cautions(console, comparison)


def _show_comparison(console: Console, result: Comparison) -> None:
    for name, selection in result.selections.items():
        console.print(f"Selection of {name}")
        _print_table(console, Table.of("", "", selection.funnel.drop(columns="rule").reset_index()))
    console.print("One-step hindcasts of the log of the summed index")
    view = View(result, result.provenance.get("report", {}).get("unit"))
    _print_table(console, scores.scores(view))
    points = status.headline_points(view)
    if points.rows:
        _print_line(console, points.caption)
        _print_table(console, points)
    _print_line(console, result.verdict)
    _show_cautions(console, result)


def _show_cautions(console: Console, result: Comparison) -> None:
    console.print()
    for line in cautions.headlines(result):
        _print_line(console, f"- {line}")
    for note in result.notes:
        _print_line(console, f"- Note: {note}")


def _print_line(console: Console, line: str) -> None:
    console.print(line, soft_wrap=True)


def show_stock(console: Console, stock: Stock) -> None:
    """Print how a stock's data were read, and a summary of each series."""
    columns = {f"{name}": values for name, values in stock.index.items()}
    columns |= {f"se of {name}": values for name, values in stock.se.items() if values.count()}
    columns |= {f"catch ({name})": values for name, values in stock.catch_by_stratum.items()}
    label, rows = stock.calendar.label, []
    for name, values in columns.items():
        observed = values.dropna()
        span, gaps = MISSING, 0
        if len(observed):
            span = f"{label(observed.index[0])} to {label(observed.index[-1])}"
            gaps = values.loc[observed.index.min() : observed.index.max()].isna().sum()
        summary = [
            significant(value, 4) for value in (observed.min(), observed.mean(), observed.max())
        ]
        rows.append([name, span, len(observed), gaps, (observed == 0).sum(), *summary])
    names = ["Series", "Times", "n", "Gaps", "Zeros", "Least", "Mean", "Most"]
    _print_line(console, stock.name)
    for line in stock.account:
        _print_line(console, f"  {line}")
    for quantity, unit in {"index": stock.units.index, "catch": stock.units.catch}.items():
        if unit:
            _print_line(console, f"  The {quantity} is in {unit}.")
    _print_table(console, Table.of("", "", pd.DataFrame(rows, columns=names)))
    for survey, (start, end) in stock.timing.items():
        _print_line(console, f"{survey} {_timing_in_words(start, end)}.")


def _timing_in_words(start: float, end: float) -> str:
    if end == 0:
        return "is timed at the start of the year"
    if start == end:
        return f"is timed {start:.0%} of the way through the year"
    return f"runs from {start:.0%} to {end:.0%} of the way through the year"


def _print_table(console: Console, table: Table) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for k, name in enumerate(table.headers):
        grid.add_column(name, justify="right" if k >= table.keys else "left", overflow="fold")
    for row in table.text:
        # The true minus sign is missing from the code pages of Windows consoles.
        grid.add_row(*(text.replace("−", "-") for text in row))
    console.print(grid)
