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
from stockbench.comparison.result import Comparison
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
    """Run a study, storing each fit in `folder` as it ends. A fit already there is not made again.

    Args:
        study: A study file, its tables as a dict, or a Study.
        jobs: How many processes fit, with the same results for any number. Above 1, call this
            under `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, whose workers then take the place of `jobs`.
        seed: In the place of the study's.
    """
    study, store = read_study(study).with_options(seed), Store(folder)
    require_runnable(study)
    for name, case in study.cases.items():
        for line in jumps(case.stock):
            warn(f"{name}: " * study.many + line)
    with workers(jobs, scheduler) as pool, store.claimed(storage.KIND):
        store.begin()
        cases = {
            name: _case(
                case, StockTasks(case.design(study.seed), store, f"{name}: " * study.many), study
            )
            for name, case in study.cases.items()
        }
        found = drive(together(cases), store, pool, progress)
        parts = {name: result for name, (result, _) in found.items()}
        if not any(result.selections for result in parts.values()):
            require_a_fit(
                {
                    f"{stock} {name}".strip(): run
                    for stock, own in parts.items()
                    for name, run in own.runs.items()
                }
            )
        keys = {name: own for name, (_, own) in found.items()}
        store.finish(storage.result_record(parts, keys, study.name if study.many else None))
    for stock, result in parts.items():
        announce(result.runs, prefix := f"{stock}: " * study.many)
        for name in [name for name, selection in result.selections.items() if not selection.kept]:
            message = f"{prefix}No run of {name} came through its selection. See the funnel."
            warn(message)
    return Comparisons(study.name, parts) if study.many else parts[""]


def _case(
    case: Case, jobs: StockTasks, study: Study
) -> Generator[Round, None, tuple[Comparison, storage.Keys]]:
    design, catches = jobs.design, case.catches
    most = sum(family.most_compared for family in case.families)
    selections = yield from sweeps.select_runs(
        case, jobs, most * (1 + design.peels + bool(catches))
    )
    model_runs, chosen_on = _model_runs(case, selections)
    tasks = {model_run.name: jobs.fits(model_run) for model_run in model_runs}
    yield Round(lambda: map(jobs.whole_then_peels, model_runs), len(model_runs) * bool(catches))
    runs = {model_run.name: jobs.run_of(model_run) for model_run in model_runs}
    stated = None
    if catches and runs:
        sound = [model_run for model_run in model_runs if runs[model_run.name].usable]
        asked = {each.name: jobs.advice(each, catches, case.advice.years) for each in sound}
        yield Round(asked.values)
        answers: dict[str, Any] = dict.fromkeys(sorted(runs, key=lambda name: not runs[name].fit))
        reasons: dict[str, object] = {name: run.failure for name, run in runs.items()}
        for name, task in asked.items():
            stored = jobs.store.record(task.key).document
            reasons[name] = f"could not be asked: {stored['error']}"
            answers[name] = None if stored["error"] else to_table(stored["table"])
        stated = advice.Stated(advice.table(answers, reasons, catches), case.advice.years)
    keys = {
        name: [own[ALL_YEARS].key] * bool(runs[name].fit)
        + [
            own[when].key
            for when, origin in design.origins.items()
            if origin in {peel.origin for peel in runs[name].peels}
        ]
        for name, own in tasks.items()
    }
    made_from = provenance(case.stock, study.text, study.report.model_dump(mode="json"))
    more: dict[str, Any] = {
        "selections": selections,
        "stated_advice": stated,
        "provenance": made_from,
    }
    more |= {"assumptions": case.assumptions, "resilience": case.resilience}
    return assemble_comparison(design, runs, chosen_on=chosen_on, **more), keys


def _model_runs(
    case: Case, selections: Mapping[str, Selection]
) -> tuple[list[ModelRun], dict[str, int]]:
    """Those that are compared in full, and the last year of the data that chose each."""
    model_runs, chosen_on, last = [], dict[str, int](), int(case.stock.times[-1])
    for family in case.families:
        year = family.chosen_on
        if family.rules:
            own = sweeps.model_runs_named(family, selections[family.name].kept)
            year = max(year or 0, min(family.rules.last_year or last, last))
        else:
            own = [cell.model_run for cell in family.cells()]
        model_runs += own
        chosen_on |= {model_run.name: year for model_run in own if year}
    return model_runs, chosen_on
