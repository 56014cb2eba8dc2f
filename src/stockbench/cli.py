"""The command line. The numerical libraries load only once a command needs them."""

import io
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console

from stockbench.errors import InputError

if TYPE_CHECKING:
    from stockbench import Assessment, Stock

BAD_INPUT, OTHER_FAULT = 2, 1
DEFAULT_JOBS = min(os.cpu_count() or 1, 4)
"""Each process compiles the models again, so many more would gain little."""

app = typer.Typer(
    help="Compare fish stock assessment platforms on the same data and the same forecasts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

Data = Annotated[Path, typer.Argument(help="A CSV file, or a folder of JABBA or Lowestoft files.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same results.")]
Jobs = Annotated[int, typer.Option(min=1, help="Processes to fit with.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ROLE=HEADER", help="Such as index=kg_per_tow. Repeat for each role or survey."
    ),
]
Seasons = Annotated[str | None, typer.Option(help="In their order in a year, with commas.")]
CatchBy = Annotated[
    str | None, typer.Option(help="Whether a stratum's row has its own catch: stratum or total.")
]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1252, if it is not Unicode.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, where it is ambiguous.")]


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
    seed: Seed = 1,
    jobs: Jobs = DEFAULT_JOBS,
) -> None:
    """Compare the platforms on SEDAR 87's Gulf white shrimp."""
    from stockbench.comparison.presets import DEMO_CHOSEN_ON, DEMO_NOTES, demo_models
    from stockbench.data import white_shrimp

    with _plain_messages():
        _compare(
            demo_models(),
            white_shrimp(),
            10,
            seed,
            jobs,
            folder,
            notes=DEMO_NOTES,
            chosen_on=DEMO_CHOSEN_ON,
        )


@app.command()
def run(
    data: Data,
    folder: Annotated[
        Path | None, typer.Option("--out", help="Where to write.", show_default="reports/NAME")
    ] = None,
    peels: Annotated[
        int | None, typer.Option(min=1, show_default="10, or a quarter of the series")
    ] = None,
    seed: Seed = 1,
    jobs: Jobs = DEFAULT_JOBS,
    columns: Columns = None,
    seasons: Seasons = None,
    catch_by: CatchBy = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Compare the default models on your data."""
    with _plain_messages():
        stock = _read(data, columns, seasons, catch_by=catch_by, encoding=encoding, decimal=decimal)
        from stockbench.comparison.presets import default_models, default_peels

        models, unsuited = default_models(stock)
        for name, reason in unsuited.items():
            out.print(f"{name} is left out. {reason}", soft_wrap=True)
        folder = folder or Path("reports", stock.name)
        _compare(models, stock, peels or default_peels(stock), seed, jobs, folder)


@app.command()
def check(
    data: Data,
    columns: Columns = None,
    seasons: Seasons = None,
    catch_by: CatchBy = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Show what was read and what would run, without fitting."""
    with _plain_messages():
        stock = _read(data, columns, seasons, catch_by=catch_by, encoding=encoding, decimal=decimal)
        from stockbench.comparison.presets import default_models, default_peels, refusals
        from stockbench.reports import terminal

        terminal.show_stock(out, stock)
        models, unsuited = default_models(stock)
        peels = default_peels(stock)
        refused = refusals(models, stock, peels)
        for name, model in models.items():
            if name not in refused:
                out.print(f"{name} would run with {peels} peels: {model!r}", soft_wrap=True)
        for name, reason in unsuited.items():
            out.print(f"{name} is left out. {reason}", soft_wrap=True)
        if refused:
            raise InputError("\n".join(refused.values()))


def _read(data: Path, columns: list[str] | None, seasons: str | None, **options: Any) -> "Stock":
    from stockbench.data import read_stock

    if malformed := [choice for choice in columns or [] if "=" not in choice]:
        raise InputError(f"--columns takes ROLE=HEADER, such as index=cpue, not {malformed[0]!r}.")
    chosen: dict[str, list[str]] = {}
    for role, header in (choice.split("=", 1) for choice in columns or []):
        chosen.setdefault(role, []).append(header)
    return read_stock(
        data,
        columns={role: names if len(names) > 1 else names[0] for role, names in chosen.items()},
        seasons=[name.strip() for name in seasons.split(",")] if seasons else None,
        **options,
    )


def _compare(
    models: Mapping[str, "Assessment"],
    stock: "Stock",
    peels: int,
    seed: int,
    jobs: int,
    folder: Path,
    **remarks: Any,
) -> None:
    from stockbench.comparison import compare
    from stockbench.reports import terminal
    from stockbench.reports.writer import prepare_folder, write_report

    prepare_folder(folder)
    with terminal.progress_bar(err) as progress:
        result = compare(models, stock, peels, seed, progress=progress, jobs=jobs, **remarks)
    report = write_report(result, folder)
    terminal.show_result(out, result)
    out.print(f"Report: {report}", soft_wrap=True)
    if failures := result.failures.values():
        raise typer.Exit(BAD_INPUT if all(each.bad_input for each in failures) else OTHER_FAULT)


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Bad input and warnings as sentences, with no traceback or source line."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: err.print(
            f"Warning: {message}", soft_wrap=True
        )
        try:
            yield
        except InputError as error:
            err.print(f"Error: {error}", soft_wrap=True)
            raise typer.Exit(BAD_INPUT) from None
