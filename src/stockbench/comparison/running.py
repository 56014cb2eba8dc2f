"""Running a study into a folder, doing only what is not yet stored there."""

from collections.abc import Generator, Mapping
from os import PathLike
from typing import Any

from stockbench.comparison import advice, storage, sweeps
from stockbench.comparison.assembly import (
    announce,
    assemble_comparison,
    require_a_fit,
)
from stockbench.comparison.many_stocks import Comparisons, Result
from stockbench.comparison.result import Comparison, RunResult
from stockbench.comparison.selection import Selection
from stockbench.comparison.stock_tasks import StockTasks
from stockbench.data.data_warnings import jumps
from stockbench.engine.encoding import to_table
from stockbench.engine.rounds import Round, drive, together
from stockbench.engine.store import Store
from stockbench.engine.tasks import Progress
from stockbench.engine.workers import Workers, workers
from stockbench.errors import warn
from stockbench.storage.provenance import provenance
from stockbench.study.design import ALL_YEARS
from stockbench.study.model_runs import ModelRun
from stockbench.study.reading import Case, Study, StudyLike, read_study
from stockbench.study.validation import require_runnable


def run_study(
    study: StudyLike,
    folder: str | PathLike[str],
    *,
    jobs: int | Workers = 1,
    scheduler: str | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a study, storing each fit as it ends. A fit that is already stored is not made again.

    Parameters
    ----------
    study : str, path, dict or Study
        A study file, its tables as a dict, or what `read_study` returned.
    folder : str or path
        Where the fits and the result are stored.
    jobs : int
        How many processes fit. Any number gives the same results. Above 1, make the call under
        `if __name__ == "__main__":`.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then take the place of `jobs`.
    seed : int, optional
        It takes the place of the study's.
    progress : callable, optional
        Called as each fit ends, with its label, the number done and the number in all.

    Returns
    -------
    Comparison or Comparisons
        The second for a study with a `[stocks]` table.

    Examples
    --------
    >>> import stockbench as sb
    >>> study = {
    ...     "data": {"example": "white_shrimp"},
    ...     "models": {"walk": {"model": "RandomWalk"}},
    ...     "diagnostics": {"peels": 3},
    ... }
    >>> sb.run_study(study, "shrimp").scores["mase"].round(1).to_dict()
    {'walk': 1.0}
    """
    study, store = read_study(study).with_options(seed), Store(folder)
    require_runnable(study)
    prefixes = {stock: f"{stock}: " if study.many else "" for stock in study.cases}
    for stock, case in study.cases.items():
        for line in jumps(case.stock):
            warn(prefixes[stock] + line)
    with workers(jobs, scheduler) as pool, store.claimed(storage.KIND):
        store.begin()
        rounds = {
            stock: _rounds(case, StockTasks(case.design(study.seed), store, prefixes[stock]), study)
            for stock, case in study.cases.items()
        }
        finished = drive(together(rounds), store, pool, progress)
        results = {stock: result for stock, (result, _) in finished.items()}
        keys = {stock: record_keys for stock, (_, record_keys) in finished.items()}
        if not any(result.selections for result in results.values()):
            require_a_fit(
                {
                    f"{stock} {name}".strip(): run
                    for stock, result in results.items()
                    for name, run in result.runs.items()
                }
            )
        store.finish(storage.result_record(results, keys, study.name if study.many else None))
    for stock, result in results.items():
        announce(result.runs, prefixes[stock])
        for name, selection in result.selections.items():
            if not selection.kept:
                warn(
                    f"{prefixes[stock]}No run of {name} came through its selection. See the funnel."
                )
    return Comparisons(study.name, results) if study.many else results[""]


def _rounds(
    case: Case, tasks: StockTasks, study: Study
) -> Generator[Round, None, tuple[Comparison, storage.Keys]]:
    """Yield one stock's rounds: selections, fits and advice. Return its result and its keys."""
    design, catches = tasks.design, case.catches
    advice_tasks = 1 if catches else 0
    most_runs = sum(family.most_compared for family in case.families)
    selections = yield from sweeps.select_runs(
        case, tasks, later=most_runs * (1 + design.peels + advice_tasks)
    )
    model_runs, chosen_on = _model_runs(case, selections)
    yield Round(lambda: map(tasks.whole_then_peels, model_runs), len(model_runs) * advice_tasks)
    runs = {model_run.name: tasks.run_of(model_run) for model_run in model_runs}
    stated_advice = None
    if catches and runs:
        stated_advice = yield from _advice_round(case, tasks, model_runs, runs)
    result = assemble_comparison(
        design,
        runs,
        chosen_on=chosen_on,
        selections=selections,
        stated_advice=stated_advice,
        provenance=provenance(case.stock, study.text, study.report.model_dump(mode="json")),
        assumptions=case.assumptions,
        resilience=case.resilience,
        official=case.official,
    )
    keys = {
        model_run.name: _record_keys(tasks, model_run, runs[model_run.name])
        for model_run in model_runs
    }
    return result, keys


def _advice_round(
    case: Case, tasks: StockTasks, model_runs: list[ModelRun], runs: Mapping[str, RunResult]
) -> Generator[Round, None, advice.Stated]:
    catches, years = case.catches, case.advice.years
    asked = {
        model_run.name: tasks.advice(model_run, catches, years)
        for model_run in model_runs
        if runs[model_run.name].usable
    }
    yield Round(asked.values)
    # Models that have a fit come first in the table.
    answers: dict[str, Any] = dict.fromkeys(sorted(runs, key=lambda name: not runs[name].fit))
    reasons: dict[str, object] = {name: run.failure for name, run in runs.items()}
    for name, task in asked.items():
        stored = tasks.store.record(task.key).document
        if stored["error"]:
            reasons[name] = f"could not be asked: {stored['error']}"
        else:
            answers[name] = to_table(stored["table"])
    return advice.Stated(advice.table(answers, reasons, catches), years)


def _record_keys(tasks: StockTasks, model_run: ModelRun, run: RunResult) -> list[str]:
    """Return the keys of the run's fit, if it has one, and then of the peels that it has."""
    fits, origins = tasks.fits(model_run), {peel.origin for peel in run.peels}
    keys = [fits[ALL_YEARS].key] if run.fit else []
    return keys + [
        fits[when].key for when, origin in tasks.design.origins.items() if origin in origins
    ]


def _model_runs(
    case: Case, selections: Mapping[str, Selection]
) -> tuple[list[ModelRun], dict[str, int]]:
    """Return the runs that are compared in full, and the last year of data that chose each."""
    model_runs, chosen_on, last = [], dict[str, int](), int(case.stock.times[-1])
    for family in case.families:
        year = family.chosen_on
        if family.rules:
            compared = sweeps.model_runs_named(family, selections[family.name].kept)
            year = max(year or 0, min(family.rules.last_year or last, last))
        else:
            compared = [cell.model_run for cell in family.cells()]
        model_runs += compared
        chosen_on |= {model_run.name: year for model_run in compared if year}
    return model_runs, chosen_on
