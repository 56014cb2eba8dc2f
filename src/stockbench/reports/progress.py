"""A run's progress and the time that it has left: a bar on a terminal, and else plain lines."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich import progress
from rich.console import Console
from rich.table import Column

from stockbench.engine.tasks import Progress

SECONDS_BETWEEN_LINES = 10


def time_left(elapsed: float, done: int, total: int) -> str:
    return f"about {timedelta(seconds=round(elapsed * (total - done) / done))} left"


def plain_lines(
    say: Callable[[str], None], clock: Callable[[], float] = time.monotonic
) -> Progress:
    start, last = clock(), -float("inf")

    def tell(what: str, done: int, total: int) -> None:
        nonlocal last
        if (now := clock()) - last >= SECONDS_BETWEEN_LINES or done == total:
            last, left = now, f", {time_left(now - start, done, total)}" * (1 < done < total)
            say(f"{done:,} of {total:,} done{left}: {what}")

    return tell


@contextmanager
def shown_on(console: Console) -> Iterator[Progress]:
    if not console.is_terminal:
        yield plain_lines(lambda line: console.print(line, soft_wrap=True))
        return
    label = Column(width=28, no_wrap=True, overflow="ellipsis")
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False, table_column=label),
        progress.BarColumn(bar_width=None),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.fields[left]}"),
        console=console,
        transient=True,
    )
    with bar:
        task, start = bar.add_task("Starting", total=None, left=""), time.monotonic()

        def tell(what: str, done: int, total: int) -> None:
            left = time_left(time.monotonic() - start, done, total)
            bar.update(task, description=what, completed=done, total=total, left=left)

        yield tell
