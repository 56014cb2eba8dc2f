"""The command line. The numerical libraries load only once a command needs them."""

import io
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stockbench.cli.messages import BAD_INPUT, OTHER_FAULT, exit_status, out, plain_messages, say
from stockbench.cli.options import (
    DEFAULT_JOBS,
    OF_A_LEAGUE,
    SEED_HELP,
    Catalog,
    Folder,
    Formats,
    Jobs,
    Models,
    Official,
    ProvisionalCatch,
    Resilience,
    Scheduler,
    Seed,
    Source,
    StockColumn,
    Unit,
    WithDefaults,
)
from stockbench.cli.reading_options import parsed, with_reading_options
from stockbench.cli.running import run_and_report, show
from stockbench.cli.sources import is_league_folder, study_or_data, with_official
from stockbench.engine.processes import head_start
from stockbench.errors import InputError

if TYPE_CHECKING:
    from stockbench import Study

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
    official: Official = None,
    as_league: Annotated[
        bool,
        typer.Option(
            "--league",
            help="Check it as a league. A folder with catalog.csv or data/ needs no flag.",
            rich_help_panel=OF_A_LEAGUE,
        ),
    ] = False,
    models: Models = None,
    with_defaults: WithDefaults = False,
    catalog: Catalog = None,
    stock_column: StockColumn = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Show what was read and what would run, without fitting."""
    with plain_messages():
        if any([as_league, models, with_defaults, catalog, stock_column, is_league_folder(source)]):
            from stockbench.cli.leagues import Request, check_league

            for_one_stock = {
                "--resilience": resilience,
                "--provisional-catch": provisional_catch,
                "--official": official,
            }
            if flags := [flag for flag, value in for_one_stock.items() if value]:
                raise InputError(f"{flags[0]} is for one stock, and not for a league.")
            options = parsed(reading)
            check_league(Request(source, models, with_defaults, catalog, stock_column, options))
            return
        given = study_or_data(source, parsed(reading), provisional_catch)
        from stockbench.comparison import check_study
        from stockbench.reports import terminal
        from stockbench.simulation.checking import check_simulation, purposes
        from stockbench.simulation.study import read_simulation
        from stockbench.study import read_study

        plans: list[Any] = []
        compares, simulates = purposes(given)
        if compares:
            study = with_official(read_study(given, resilience=resilience), official)
            for case in study.cases.values():
                terminal.show_stock(out, case.stock)
                terminal.show_official(out, case.official)
            plans.append(check_study(study))
        elif official:
            raise InputError("--official is for a comparison, and this study has no [data].")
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
    official: Official = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Run a study, or the default models on your data. Run it again to resume."""
    with plain_messages(), head_start(1 if scheduler else jobs, WORKER_IMPORTS):
        given = study_or_data(source, parsed(reading), provisional_catch)
        from stockbench.study import read_study

        study = with_official(read_study(given, resilience=resilience), official)
        study = study.with_options(seed, peels, formats=formats, unit=unit)
        for stock, case in study.cases.items():
            for name, reason in case.left_out.items():
                say(f"{stock} {name} is left out. {reason}".lstrip())
        _run(study, folder or Path("reports", study.folder_name), jobs=jobs, scheduler=scheduler)


@app.command()
@with_reading_options
def league(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER",
            help="A folder with a file for each stock, in it or in data/, and perhaps catalog.csv "
            "and official/. Or one table with a column of stocks, or a study with many.",
        ),
    ],
    folder: Folder = None,
    peels: Annotated[
        int | None,
        typer.Option(min=1, help="Hindcast origins. A short series gets fewer.", show_default="10"),
    ] = None,
    horizon: Annotated[
        int | None,
        typer.Option(min=1, help="Steps to forecast from each origin.", show_default="3"),
    ] = None,
    seed: Seed = None,
    jobs: Jobs = DEFAULT_JOBS,
    scheduler: Scheduler = None,
    formats: Formats = None,
    models: Models = None,
    with_defaults: WithDefaults = False,
    catalog: Catalog = None,
    stock_column: StockColumn = None,
    keep_draws: Annotated[
        bool,
        typer.Option(
            "--keep-draws",
            help="Store each stock's whole comparison too, at tens of MB a stock.",
            rich_help_panel=OF_A_LEAGUE,
        ),
    ] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Hindcast the same models on many stocks, and rank them. Run it again to resume."""
    with plain_messages(), head_start(1 if scheduler else jobs, ["stockbench.leagues"]):
        from stockbench.cli.leagues import Request, run_league

        request = Request(source, models, with_defaults, catalog, stock_column, parsed(reading))
        options = {"seed": seed, "peels": peels, "horizon": horizon, "keep_draws": keep_draws}
        run_league(request, folder, jobs, scheduler, formats, options)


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
        given = study_or_data(source, parsed(reading), provisional_catch)
        from stockbench.simulation import run_simulation, storage
        from stockbench.simulation.study import read_simulation

        study = read_simulation(given, resilience=resilience)
        study = study.with_options(seed, replicates, formats=formats)
        for name, reason in study.case.left_out.items() if study.case else ():
            say(f"{name} is left out. {reason}")
        folder = folder or Path("reports", study.folder_name)
        result = run_and_report(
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
        show(result, write_report(result, into or folder, formats, unit))


def _run(study: "Study", folder: Path, jobs: int, scheduler: str | None = None) -> None:
    from stockbench.comparison import run_study
    from stockbench.comparison.storage import KIND
    from stockbench.study.validation import require_runnable

    require_runnable(study)
    result = run_and_report(partial(run_study, study), folder, jobs, scheduler, KIND)
    raise typer.Exit(exit_status([failure.bad_input for failure in result.failures.values()]))
