"""The command line. The numerical libraries load only once a command needs them."""

import io
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from stockbench.cli.flags import with_flags
from stockbench.cli.messages import BAD_INPUT, OTHER_FAULT, err, out, plain_messages, say
from stockbench.cli.options import (
    DEFAULT_JOBS,
    SEED_HELP,
    Folder,
    Formats,
    Jobs,
    ProvisionalCatch,
    Resilience,
    Scheduler,
    Seed,
    Source,
    Unit,
)
from stockbench.cli.reading_options import parsed, with_reading_options
from stockbench.engine.processes import head_start
from stockbench.errors import InputError

if TYPE_CHECKING:
    from stockbench import Study
    from stockbench.results import AnyResult

Result = TypeVar("Result", bound="AnyResult")
WORKER_IMPORTS = ("stockbench.comparison",)

app = typer.Typer(
    help="Compare fish stock assessment platforms on the same data and the same forecasts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"stockbench {version('stockbench')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    # Redirected output on Windows cannot encode φ or √, and must not crash on them.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@app.command()
def demo(
    folder: Annotated[Path, typer.Option("--out", help="Where to write the report.")] = Path(
        "reports/white_shrimp"
    ),
    seed: Annotated[int, typer.Option(min=0, help=SEED_HELP)] = 1,
    jobs: Jobs = DEFAULT_JOBS,
    formats: Formats = None,
    unit: Unit = None,
) -> None:
    """Compare the platforms on SEDAR 87's Gulf white shrimp."""
    with plain_messages(), head_start(jobs, WORKER_IMPORTS):
        from stockbench.models.presets import demo_study
        from stockbench.study import read_study

        study = read_study(demo_study()).with_options(seed, formats=formats, unit=unit)
        _run(study, folder, jobs=jobs)


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="Where to write them.")]) -> None:
    """Write a commented study file and example data to edit."""
    from stockbench.study import init_study

    with plain_messages():
        path = init_study(folder)
        say(f"Wrote {path} and its data. Edit it, and then: stockbench check {path}")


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
    with plain_messages():
        given = _study_or_data(source, reading, provisional_catch)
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
                say(line)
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
    with plain_messages(), head_start(1 if scheduler else jobs, WORKER_IMPORTS):
        given = _study_or_data(source, reading, provisional_catch)
        from stockbench.study import read_study

        study = read_study(given, resilience=resilience)
        study = study.with_options(seed, peels, formats=formats, unit=unit)
        for stock, case in study.cases.items():
            for name, reason in case.left_out.items():
                say(f"{stock} {name} is left out. {reason}".lstrip())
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
    """Test the models on a study's scenarios, or on data simulated from each fitted model."""
    with plain_messages(), head_start(1 if scheduler else jobs, WORKER_IMPORTS):
        given = _study_or_data(source, reading, provisional_catch)
        from stockbench.simulation import run_simulation, storage
        from stockbench.simulation.study import read_simulation

        study = read_simulation(given, resilience=resilience)
        study = study.with_options(seed, replicates, formats=formats)
        for name, reason in study.case.left_out.items() if study.case else ():
            say(f"{name} is left out. {reason}")
        folder = folder or Path("reports", study.folder_name)
        result = _run_and_report(
            partial(run_simulation, study), folder, jobs, scheduler, storage.KIND
        )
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

    with plain_messages():
        result = load(folder)
        require_free(into or folder)
        _show(result, write_report(result, into or folder, formats, unit))


def _study_or_data(
    source: Path, reading: dict[str, Any], provisional_catch: list[float] | None
) -> Path | dict[str, Any]:
    """Return a study file's path, or a study made from a data file.

    The data are read first, so that bad ones are refused before the models' libraries load.
    """
    from stockbench.data import read_stock

    options, is_study = parsed(reading), source.suffix.lower() == ".toml"
    if is_study and (options or provisional_catch):
        flag = next(iter(options), "provisional_catch").replace("_", "-")
        raise InputError(f"--{flag} is for a data file. In a study, set it in [data].")
    if is_study:
        return source
    # Only here are the options flags. A study gives them in its [data].
    with plain_messages(reword=with_flags):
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
    result = _run_and_report(partial(run_study, study), folder, jobs, scheduler, KIND)
    if failures := result.failures.values():
        raise typer.Exit(
            BAD_INPUT if all(failure.bad_input for failure in failures) else OTHER_FAULT
        )


def _run_and_report(
    run: Callable[..., Result], folder: Path, jobs: int, scheduler: str | None, kind: str
) -> Result:
    from stockbench.engine.store import Store
    from stockbench.engine.workers import workers
    from stockbench.reports import progress, write_report
    from stockbench.reports.folder import require_free

    require_free(folder)
    # The folder is held until the report is written, so that two runs' reports are not mixed.
    with Store(folder).claimed(kind), workers(1 if scheduler else jobs) as pool:
        try:
            with progress.shown_on(err) as on_progress:
                result = run(folder, jobs=pool, scheduler=scheduler, progress=on_progress)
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
    say(f"Report: {page}")
