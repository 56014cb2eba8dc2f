"""What `stockbench league` and `stockbench check` do with many stocks."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from stockbench.cli.flags import with_flags
from stockbench.cli.messages import err, exit_status, first_warnings, plain_messages, say
from stockbench.cli.running import resumable, show
from stockbench.cli.sources import is_study
from stockbench.comparison import check_study
from stockbench.engine.store import Store
from stockbench.engine.tasks import Progress
from stockbench.engine.workers import workers
from stockbench.errors import InputError, counted, listed
from stockbench.files import folder_name
from stockbench.leagues import League, league, storage
from stockbench.leagues.plan import ENSEMBLE, NOT_RUN, LeaguePlan, plan_league
from stockbench.leagues.sources import DATA, find_stocks
from stockbench.reports import progress, write_report
from stockbench.reports.folder import require_free
from stockbench.study.sections import Report


@dataclass(frozen=True)
class Request:
    """A league's stocks and models, as the flags give them. `sb.league` describes each."""

    source: Path
    models: Path | None
    with_defaults: bool
    catalog: Path | None
    stock_column: str | None
    reading: dict[str, Any]

    @property
    def reword(self) -> Callable[[str], str]:
        """How to name the options of reading. In a study they are keys, and otherwise flags."""
        return str if is_study(self.source, self.reading) else with_flags


def run_league(
    request: Request,
    folder: Path | None,
    jobs: int,
    scheduler: str | None,
    formats: list[str] | None,
    options: dict[str, Any],
) -> None:
    """Run a league and report it. `options` are further arguments of `sb.league`."""
    source = request.source
    name = source.resolve().name if source.is_dir() else source.stem
    folder = folder or Path("reports", folder_name(name))
    Report().with_options(formats, None)  # A misspelt format must not cost a whole run.
    _require_apart(source, folder)
    require_free(folder)
    with (
        plain_messages(request.reword),
        workers(1 if scheduler else jobs) as pool,
        resumable(folder),
    ):
        with (
            first_warnings("The report will list the rest.") as unshown,
            progress.shown_on(err) as on_progress,
        ):
            result = league(
                source,
                request.models,
                jobs=pool,
                folder=folder,
                scheduler=scheduler,
                with_defaults=request.with_defaults,
                catalog=request.catalog,
                stock_column=request.stock_column,
                reading=request.reading,
                progress=_saying_when_fitted(on_progress),
                **options,
            )
        # The folder is held while the report is written, so that two runs' reports are not mixed.
        with Store(folder).claimed(storage.KIND):
            page = write_report(result, folder, formats, jobs=pool)
    for message in _not_in_the_report(unshown, result):
        err.print(f"Warning: {request.reword(message)}", soft_wrap=True)
    show(result, page, request.reword)
    # The ensemble fails only where its members did, and a model that was not run is no fault.
    failures = result.failures.drop(index=ENSEMBLE, level="model", errors="ignore")
    failures = failures[~failures["failure"].str.startswith(NOT_RUN)]
    raise typer.Exit(exit_status([*failures["bad_input"], *(True for _ in result.skipped)]))


def _require_apart(source: Path, folder: Path) -> None:
    """Refuse a place for the report that the next run would take for a stock."""
    stocks = source / DATA if (source / DATA).is_dir() else source
    stocks, place = stocks.resolve(), folder.resolve()
    # A league knows a subfolder that holds its own results, and passes over it.
    if source.is_dir() and place.is_relative_to(stocks) and place.parent != stocks:
        raise InputError(
            f"The report would go to {folder}, among the stocks, and be taken for one. Choose "
            "another folder with --out."
        )


def _saying_when_fitted(on_progress: Progress) -> Progress:
    def update(description: str, done: int, total: int) -> None:
        on_progress(description, done, total)
        if done == total:
            err.print("Scoring the stocks, and fitting the model over them.")

    return update


def _not_in_the_report(messages: list[str], result: League) -> list[str]:
    """Return the warnings that the report lacks, with one line for all stocks that share one."""
    reported = {*result.cautions["caution"], *result.notes, *result.skipped.values()}
    reported |= {f"{model} failed on " for model in result.models}
    stocks: dict[str, list[str]] = {}
    for message in messages:
        if not any(text in message for text in reported):
            stock = next((s for s in result.stocks.index if message.startswith(f"{s}: ")), "")
            stocks.setdefault(message.removeprefix(f"{stock}: "), []).append(stock)
    return [f"{listed(names)}: {text}" if any(names) else text for text, names in stocks.items()]


def check_league(request: Request) -> None:
    """Say what a league would run, and raise an InputError for whatever it would skip."""
    with plain_messages(request.reword):
        with first_warnings("To see those of a stock, check its own file."):
            found = find_stocks(
                request.source, request.catalog, None, request.stock_column, request.reading
            )
            plan = plan_league(found, request.models, request.with_defaults, None, {})
        checked = check_study(plan.study)
        for line in [*_described(plan), checked.total]:
            say(line)
        skipped = [f"{stock} would be skipped. {why}" for stock, why in plan.skipped.items()]
        if faults := [*skipped, *checked.refusals]:
            raise InputError("\n".join(faults))


def _described(plan: LeaguePlan) -> list[str]:
    stocks, cases = plan.stocks, plan.study.cases
    lines = [f"A league of {counted(len(stocks), 'stock')}: {listed(stocks.index, 5)}."]
    for label in ("group", "resilience", "length", "peels"):
        counts = stocks[label].value_counts().items()
        lines.append(f"  By {label}: {listed((f'{kind} ({n})' for kind, n in counts), 12)}.")
    with_status = sum(not status.empty for status in plan.official.values())
    lines.append(f"  With an official status: {with_status}.")
    lines.append(f"These models would run: {listed(plan.models, 20)}.")
    run_on = {stock: {run.name for run in case.model_runs()} for stock, case in cases.items()}
    for model in plan.models:
        if absent := [stock for stock in cases if model not in run_on[stock]]:
            why = plan.why_not_run(absent[0], model).removeprefix(NOT_RUN)
            lines.append(
                f"{model} is left out of {listed(absent)}, and gets the worst score there. "
                f"On {absent[0]}: {why}"
            )
    return lines + [f"Note: {note}" for note in plan.notes]
