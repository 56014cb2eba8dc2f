"""A run's progress and the time left: a bar on a terminal, and plain lines anywhere else."""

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
    write: Callable[[str], None], clock: Callable[[], float] = time.monotonic
) -> Progress:
    """Return a progress callback that writes a line now and then, and one at the end."""
    start, last_written = clock(), -float("inf")

    def update(description: str, done: int, total: int) -> None:
        nonlocal last_written
        now = clock()
        if now - last_written < SECONDS_BETWEEN_LINES and done != total:
            return
        last_written = now
        line = f"{done:,} of {total:,} done"
        if 1 < done < total:
            line += f", {time_left(now - start, done, total)}"
        write(f"{line}: {description}")

    return update


@contextmanager
def shown_on(console: Console) -> Iterator[Progress]:
    """Yield a progress callback that suits the console."""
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

        def update(description: str, done: int, total: int) -> None:
            left = time_left(time.monotonic() - start, done, total)
            bar.update(task, description=description, completed=done, total=total, left=left)

        yield update
