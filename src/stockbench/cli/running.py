"""Running a study into a folder, reporting it, and showing the result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from stockbench.cli.messages import err, out, say

if TYPE_CHECKING:
    from stockbench.results import AnyResult

Result = TypeVar("Result", bound="AnyResult")


def run_and_report(
    run: Callable[..., Result], folder: Path, jobs: int, scheduler: str | None, kind: str
) -> Result:
    from stockbench.engine.store import Store
    from stockbench.engine.workers import workers
    from stockbench.reports import progress, write_report
    from stockbench.reports.folder import require_free

    require_free(folder)
    # The folder is held until the report is written, so that two runs' reports are not mixed.
    with Store(folder).claimed(kind), workers(1 if scheduler else jobs) as pool, resumable(folder):
        with progress.shown_on(err) as on_progress:
            result = run(folder, jobs=pool, scheduler=scheduler, progress=on_progress)
        page = write_report(result, folder, jobs=pool)
    show(result, page)
    return result


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Say how to resume, if the run is interrupted or the disk fails."""
    try:
        yield
    except (KeyboardInterrupt, OSError):
        err.print(
            f"The finished fits are kept in {folder}. Run it again to resume.", soft_wrap=True
        )
        raise


def show(result: "AnyResult", page: Path, reword: Callable[[str], str] = str) -> None:
    from stockbench.reports import terminal

    terminal.show_result(out, result, reword)
    say(f"Report: {page}")
