"""Data and results in a terminal."""

from collections.abc import Callable, Mapping

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table as Grid

from stockbench.comparison import Comparison, Comparisons
from stockbench.data import Stock
from stockbench.leagues import League
from stockbench.reports.document import Table
from stockbench.reports.numbers import MISSING, ratio, significant
from stockbench.reports.tables import league, scores, simulation, status, wide_status
from stockbench.reports.text import cautions
from stockbench.reports.text import league as league_text
from stockbench.reports.view import View
from stockbench.results import AnyResult
from stockbench.simulation import Simulation

MOST_SKIPPED = 10


def show_result(console: Console, result: AnyResult, reword: Callable[[str], str] = str) -> None:
    """Print a result's main tables, its verdict and its most serious cautions.

    `reword` is applied to the reasons why a league's stocks could not be read.
    """
    if isinstance(result, Simulation):
        _show_simulation(console, result)
    elif isinstance(result, League):
        _show_league(console, result, reword)
    elif isinstance(result, Comparisons):
        _show_stocks(console, result)
    else:
        _show_comparison(console, result)


def _show_simulation(console: Console, result: Simulation) -> None:
    for table in simulation.summaries(result):
        _print_line(console, f"Scenario {table.caption}")
        _print_table(console, table)
    _print_line(console, result.verdict)


def _show_league(console: Console, result: League, reword: Callable[[str], str]) -> None:
    _print_with_caption(console, league.narrow_ranking(result))
    _print_with_caption(console, league.narrow_agreement(result))
    _print_line(console, result.verdict)
    console.print()
    for line in [*_skipped(result.skipped), *(f"Note: {note}" for note in result.notes)]:
        _print_line(console, f"- {reword(line)}")
    for line in league_text.cautions(result):
        _print_line(console, f"- {line}")


def _skipped(reasons: Mapping[str, str]) -> list[str]:
    lines = [f"{stock} was skipped. {why}" for stock, why in reasons.items()]
    if len(lines) > MOST_SKIPPED:
        lines[MOST_SKIPPED:] = [f"The report says why all {len(lines)} were skipped."]
    return lines


def _show_stocks(console: Console, results: Comparisons) -> None:
    _print_table(console, status.across_stocks(results, None))
    _print_with_caption(console, wide_status.across_stocks(results))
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
    view = View(result, result.provenance.get("report", {}).get("unit"))
    _print_with_caption(console, scores.narrow_scores(view))
    _print_with_caption(console, status.headline_points(view))
    _print_with_caption(console, wide_status.of_one_stock(view))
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


def show_official(console: Console, official: pd.DataFrame | None) -> None:
    """Print the years that were read of an official assessment, if there is one."""
    if official is None:
        return
    for quantity, name in wide_status.OFFICIAL_NAMES.items():
        if len(values := official[quantity].dropna()):
            first, last = values.index[[0, -1]]
            years = f"{first} to {last}" if first < last else f"{last}"
            _print_line(
                console, f"The official {name} is for {years}, and ends at {ratio(values[last])}."
            )


def _timing_in_words(start: float, end: float) -> str:
    if end == 0:
        return "is timed at the start of the year"
    if start == end:
        return f"is timed {start:.0%} of the way through the year"
    return f"runs from {start:.0%} to {end:.0%} of the way through the year"


def _print_with_caption(console: Console, table: Table) -> None:
    if table.rows:
        _print_line(console, table.caption)
        _print_table(console, table)


def _print_table(console: Console, table: Table) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for k, name in enumerate(table.headers):
        grid.add_column(name, justify="right" if k >= table.keys else "left", overflow="fold")
    for row in table.text:
        # The true minus sign is missing from the code pages of Windows consoles.
        grid.add_row(*(text.replace("−", "-") for text in row))
    console.print(grid)
