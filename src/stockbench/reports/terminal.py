"""Data, progress and results in a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
from rich import box, progress
from rich.console import Console
from rich.table import Table

from stockbench.comparison import Comparison
from stockbench.comparison.runner import Progress
from stockbench.data import Stock
from stockbench.reports import score_tables
from stockbench.reports.formats import MISSING, significant


@contextmanager
def progress_bar(console: Console) -> Iterator[Progress]:
    bar = progress.Progress(
        progress.TextColumn("{task.description:<26}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=console,
    )
    with bar:
        task = bar.add_task("Starting", total=None)
        yield lambda what, done, total: bar.update(
            task, description=what, completed=done, total=total
        )
        bar.update(task, description="Finished", completed=bar.tasks[0].total)


def show_result(console: Console, result: Comparison) -> None:
    console.print("One-step hindcasts of the log of the summed index")
    _show(console, score_tables.scores(result.scores, result.failures))
    console.print(result.verdict, soft_wrap=True)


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
    _show(console, pd.DataFrame(rows, columns=names))
    for survey, (start, end) in stock.timing.items():
        console.print(f"{survey} runs from {start:g} to {end:g} of the year.", soft_wrap=True)


def _show(console: Console, frame: pd.DataFrame) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for k, name in enumerate(frame.columns):
        table.add_column(name, justify="right" if k else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        # The true minus sign is missing from the code pages of Windows consoles.
        table.add_row(*(str(cell).replace("−", "-") for cell in row))
    console.print(table)
