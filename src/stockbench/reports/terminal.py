"""Data and results in a terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table as Grid

from stockbench.comparison import Comparison, Comparisons
from stockbench.data import Stock
from stockbench.reports import concerns
from stockbench.reports.document import Table
from stockbench.reports.numbers import MISSING, significant
from stockbench.reports.tables import scores, simulation, status
from stockbench.reports.view import View
from stockbench.results import AnyResult
from stockbench.simulation import Simulation


def show_result(console: Console, result: AnyResult) -> None:
    if isinstance(result, Simulation):
        for table in simulation.summaries(result):
            console.print(f"Scenario {table.caption}", soft_wrap=True)
            _show(console, table)
        console.print(result.verdict, soft_wrap=True)
        return
    if isinstance(result, Comparisons):
        _show(console, status.across_stocks(result, None))
        for stock, comparison in result.items():
            _say(console, f"{stock}: {status.status_in_words(View(comparison))}.")
            _show_concerns(console, comparison)
        return
    for name, selection in result.selections.items():
        console.print(f"Selection of {name}")
        _show(console, Table.of("", "", selection.funnel.drop(columns="rule").reset_index()))
    console.print("One-step hindcasts of the log of the summed index")
    view = View(result, result.provenance.get("report", {}).get("unit"))
    _show(console, scores.scores(view))
    if (points := status.headline_points(view)).rows:
        _say(console, points.caption)
        _show(console, points)
    _say(console, result.verdict)
    _show_concerns(console, result)


def _show_concerns(console: Console, result: Comparison) -> None:
    console.print()
    for line in concerns.headlines(result, on_the_page=False):
        _say(console, f"- {line}")
    for note in result.notes:
        _say(console, f"- Note: {note}")


def _say(console: Console, line: str) -> None:
    console.print(line, soft_wrap=True)


def show_stock(console: Console, stock: Stock) -> None:
    columns = {f"{name}": values for name, values in stock.index.items()}
    columns |= {f"se of {name}": values for name, values in stock.se.items() if values.count()}
    columns |= {f"catch ({name})": values for name, values in stock.catch_by_stratum.items()}
    label, rows = stock.calendar.label, []
    for name, values in columns.items():
        seen = values.dropna()
        span = f"{label(seen.index[0])} to {label(seen.index[-1])}" if len(seen) else MISSING
        gaps = values.loc[seen.index.min() : seen.index.max()].isna().sum() if len(seen) else 0
        summary = [significant(value, 4) for value in (seen.min(), seen.mean(), seen.max())]
        rows.append([name, span, len(seen), gaps, (seen == 0).sum(), *summary])
    names = ["Series", "Times", "n", "Gaps", "Zeros", "Least", "Mean", "Most"]
    console.print(stock.name, soft_wrap=True)
    for line in stock.account:
        console.print(f"  {line}", soft_wrap=True)
    for what, unit in {"index": stock.units.index, "catch": stock.units.catch}.items():
        if unit:
            console.print(f"  The {what} is in {unit}.", soft_wrap=True)
    _show(console, Table.of("", "", pd.DataFrame(rows, columns=names)))
    for survey, (start, end) in stock.timing.items():
        console.print(f"{survey} runs from {start:g} to {end:g} of the year.", soft_wrap=True)


def _show(console: Console, table: Table) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for k, name in enumerate(table.headers):
        grid.add_column(name, justify="right" if k >= table.keys else "left", overflow="fold")
    for row in table.text:
        # The true minus sign is missing from the code pages of Windows consoles.
        grid.add_row(*(text.replace("−", "-") for text in row))
    console.print(grid)
