"""The command line. The numerical libraries load only once a command needs them."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from rich.console import Console

from stockbench.cli.reading_options import parsed, with_reading_options
from stockbench.engine.processes import head_start
from stockbench.errors import InputError, RunError

if TYPE_CHECKING:
    from stockbench import Study
    from stockbench.results import AnyResult

Made = TypeVar("Made", bound="AnyResult")
BAD_INPUT, OTHER_FAULT = 2, 1
WORKER_IMPORTS = ("stockbench.comparison",)
DEFAULT_JOBS = min(os.cpu_count() or 1, 4)
"""Each process loads the models again, so for one comparison many more would gain little."""

app = typer.Typer(
    help="Compare fish stock assessment platforms on the same data and the same forecasts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

Source = Annotated[
    Path, typer.Argument(metavar="STUDY|DATA", help="A study (.toml), or a file or folder of data.")
]
Jobs = Annotated[int, typer.Option(min=1, help="Processes to fit with.")]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format",
        help="html, docx, csv, xlsx, latex, markdown or all. Repeat for each.",
        show_default="html, docx and csv",
    ),
]
Folder = Annotated[
    Path | None, typer.Option("--out", help="Where to write.", show_default="reports/NAME")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask scheduler's workers.")
]
Unit = Annotated[str | None, typer.Option(help="For catch in the report, such as 'million lb'.")]
Resilience = Annotated[
    str | None,
    typer.Option(
        metavar="CLASS",
        help="The stock's: very-low, low, medium, high or very-high. It sets the default models' "
        "prior on r, and the bounds on Mohn's rho.",
        show_default="the study's, or low to medium",
    ),
]
ProvisionalCatch = Annotated[
    list[float] | None,
    typer.Option(
        metavar="CATCH",
        help="The total catch of the last year, where the index runs past the catch. Repeat for "
        "each year that lacks one.",
        show_default="the last catch is held",
    ),
]
SEED = "The same seed gives the same results."
Seed = Annotated[int | None, typer.Option(min=0, help=SEED, show_default="the study's, or 1")]


@app.callback()
def _survive_a_narrow_encoding() -> None:
    # Redirected output on Windows cannot encode φ or √, and must not crash on them.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@app.command()
def demo(
    folder: Annotated[Path, typer.Option("--out", help="Where to write the report.")] = Path(
        "reports/white_shrimp"
    ),
    seed: Annotated[int, typer.Option(min=0, help=SEED)] = 1,
    jobs: Jobs = DEFAULT_JOBS,
    formats: Formats = None,
    unit: Unit = None,
) -> None:
    """Compare the platforms on SEDAR 87's Gulf white shrimp."""
    with _plain_messages(), head_start(jobs, WORKER_IMPORTS):
        from stockbench.models.presets import demo_study
        from stockbench.study import read_study

        study = read_study(demo_study()).with_options(seed, formats=formats, unit=unit)
        _run(study, folder, jobs=jobs)


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="Where to write them.")]) -> None:
    """Write a commented study file and example data to edit."""
    from stockbench.study import init_study

    with _plain_messages():
        path = init_study(folder)
        _say(f"Wrote {path} and its data. Edit it, and then: stockbench check {path}")


@app.command()
@with_reading_options
def check(
    source: Source,
    resilience: Resilience = None,
    provisional_catch: ProvisionalCatch = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Show what was read and what would run, without fitting."""
    with _plain_messages():
        given = _given(source, reading, provisional_catch)
        from stockbench.comparison import check_study
        from stockbench.reports import terminal
        from stockbench.simulation.checking import check_simulation, purposes
        from stockbench.simulation.study import read_simulation
        from stockbench.study import read_study

        plans: list[Any] = []
        compares, simulates = purposes(given)
        if compares:
            for case in (study := read_study(given, resilience=resilience)).cases.values():
                terminal.show_stock(out, case.stock)
            plans.append(check_study(study))
        if simulates:
            plans.append(check_simulation(read_simulation(given, resilience=resilience)))
        for plan in plans:
            for line in [*plan.lines, plan.total]:
                _say(line)
        if refusals := [line for plan in plans for line in plan.refusals]:
            raise InputError("\n".join(refusals))


@app.command()
@with_reading_options
def run(
    source: Source,
    folder: Folder = None,
    peels: Annotated[
        int | None, typer.Option(min=1, show_default="10, or a quarter of the series")
    ] = None,
    seed: Seed = None,
    jobs: Jobs = DEFAULT_JOBS,
    scheduler: Scheduler = None,
    formats: Formats = None,
    unit: Unit = None,
    resilience: Resilience = None,
    provisional_catch: ProvisionalCatch = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Run a study, or the default models on your data. Run it again to resume."""
    with _plain_messages(), head_start(1 if scheduler else jobs, WORKER_IMPORTS):
        given = _given(source, reading, provisional_catch)
        from stockbench.study import read_study

        study = read_study(given, resilience=resilience)
        study = study.with_options(seed, peels, formats=formats, unit=unit)
        for stock, case in study.cases.items():
            for name, reason in case.left_out.items():
                _say(f"{stock} {name} is left out. {reason}".lstrip())
        _run(study, folder or Path("reports", study.folder_name), jobs=jobs, scheduler=scheduler)


@app.command()
@with_reading_options
def simulate(
    source: Source,
    folder: Folder = None,
    replicates: Annotated[
        int | None, typer.Option(min=1, help="Of each scenario.", show_default="the study's, or 50")
    ] = None,
    seed: Seed = None,
    jobs: Jobs = DEFAULT_JOBS,
    scheduler: Scheduler = None,
    formats: Formats = None,
    resilience: Resilience = None,
    provisional_catch: ProvisionalCatch = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Test the models against known truth: a study's scenarios, or else each model's own fit."""
    with _plain_messages(), head_start(1 if scheduler else jobs, WORKER_IMPORTS):
        given = _given(source, reading, provisional_catch)
        from stockbench.simulation import run_simulation, storage
        from stockbench.simulation.study import read_simulation

        study = read_simulation(given, resilience=resilience)
        study = study.with_options(seed, replicates, formats=formats)
        for name, reason in study.case.left_out.items() if study.case else ():
            _say(f"{name} is left out. {reason}")
        folder = folder or Path("reports", study.folder_name)
        result = _reported(partial(run_simulation, study), folder, jobs, scheduler, storage.KIND)
        if result.troubles:
            faults = result.trials.query("outcome == 'failed' and not bad_input")
            raise typer.Exit(OTHER_FAULT if len(faults) else BAD_INPUT)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(help="The folder of a run.")],
    into: Annotated[
        Path | None, typer.Option("--out", help="Where to write.", show_default="the same folder")
    ] = None,
    formats: Formats = None,
    unit: Unit = None,
) -> None:
    """Write the report again from stored results, without fitting."""
    from stockbench.reports import write_report
    from stockbench.reports.folder import require_free
    from stockbench.results import load

    with _plain_messages():
        result = load(folder)
        require_free(into or folder)
        _show(result, write_report(result, into or folder, formats, unit))


def _given(
    source: Path, reading: dict[str, Any], provisional_catch: list[float] | None
) -> Path | dict[str, Any]:
    """A study's file or tables. Bare data are refused before the models' libraries load."""
    from stockbench.data import read_stock

    options, is_study = parsed(reading), source.suffix.lower() == ".toml"
    if is_study and (options or provisional_catch):
        flag = next(iter(options), "provisional_catch").replace("_", "-")
        raise InputError(f"--{flag} is for bare data. Set it in the study's [data].")
    if is_study:
        return source
    stock = read_stock(source, **options)
    if provisional_catch:
        one = len(provisional_catch) == 1
        stock = stock.with_provisional_catch(provisional_catch[0] if one else provisional_catch)
    return {"data": stock}


def _run(study: "Study", folder: Path, jobs: int, scheduler: str | None = None) -> None:
    from stockbench.comparison import run_study
    from stockbench.comparison.storage import KIND
    from stockbench.study.validation import require_runnable

    require_runnable(study)
    result = _reported(partial(run_study, study), folder, jobs, scheduler, KIND)
    if failures := result.failures.values():
        raise typer.Exit(BAD_INPUT if all(each.bad_input for each in failures) else OTHER_FAULT)


def _reported(
    run: Callable[..., Made], folder: Path, jobs: int, scheduler: str | None, kind: str
) -> Made:
    from stockbench.engine.store import Store
    from stockbench.engine.workers import workers
    from stockbench.reports import progress, write_report
    from stockbench.reports.folder import require_free

    require_free(folder)
    # The folder is held until the report is written, so that two runs' reports are not mixed.
    with Store(folder).claimed(kind), workers(1 if scheduler else jobs) as pool:
        try:
            with progress.shown_on(err) as told:
                result = run(folder, jobs=pool, scheduler=scheduler, progress=told)
            page = write_report(result, folder, jobs=pool)
        except (KeyboardInterrupt, OSError):
            err.print(
                f"The finished fits are kept in {folder}. Run it again to resume.", soft_wrap=True
            )
            raise
    _show(result, page)
    return result


def _show(result: "AnyResult", page: Path) -> None:
    from stockbench.reports import terminal

    terminal.show_result(out, result)
    _say(f"Report: {page}")


def _say(line: str) -> None:
    out.print(line, soft_wrap=True)


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Bad input, warnings and faults of the machine as sentences, with no traceback."""

    def stop(message: object, status: int) -> typer.Exit:
        err.print(f"Error: {message}", soft_wrap=True)
        return typer.Exit(status)

    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: err.print(
            f"Warning: {message}", soft_wrap=True
        )
        try:
            yield
        except InputError as error:
            raise stop(error, BAD_INPUT) from None
        except RunError as error:
            raise stop(error, OTHER_FAULT) from None
        except KeyboardInterrupt:
            raise stop("Interrupted.", OTHER_FAULT) from None
        except OSError as error:
            if error.errno == errno.EPIPE or not error.filename:
                raise
            raise stop(f"{error.filename}: {error.strerror}.", OTHER_FAULT) from None
