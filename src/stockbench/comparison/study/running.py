"""Running a study into a folder, doing only what is not yet stored there."""

from collections.abc import Generator, Mapping
from os import PathLike
from typing import Any

from stockbench.comparison import advice
from stockbench.comparison.contest import Entrant, announce, require_a_fit
from stockbench.comparison.result import ALL_YEARS, Comparison
from stockbench.comparison.rounds import Round, drive, together
from stockbench.comparison.selection import Selection
from stockbench.comparison.stocks import Comparisons, Result
from stockbench.comparison.storage import results
from stockbench.comparison.storage.encoding import to_table
from stockbench.comparison.storage.store import Store
from stockbench.comparison.study import sweeps
from stockbench.comparison.study.checking import require_runnable
from stockbench.comparison.study.jobs import Jobs
from stockbench.comparison.study.reading import Case, Study, StudyLike, read_study
from stockbench.comparison.tasks import Progress
from stockbench.comparison.workers import Workers, workers
from stockbench.data.oddities import jumps
from stockbench.errors import warn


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
    with workers(jobs, scheduler) as pool, store.claimed():
        store.begin()
        cases = {
            name: _case(
                case, Jobs(case.contest(study.seed), store, f"{name}: " * study.many), study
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
        store.finish(results.result_record(parts, keys, study.name if study.many else None))
    for stock, result in parts.items():
        announce(result.runs, prefix := f"{stock}: " * study.many)
        for name in [name for name, selection in result.selections.items() if not selection.kept]:
            message = f"{prefix}No run of {name} came through its selection. See the funnel."
            warn(message)
    return Comparisons(study.name, parts) if study.many else parts[""]


def _case(
    case: Case, jobs: Jobs, study: Study
) -> Generator[Round, None, tuple[Comparison, results.Keys]]:
    contest, catches = jobs.contest, case.catches
    grids = {own.name: sweeps.sweep(own, own.rules, jobs) for own in case.families if own.rules}
    most = sum(family.most_compared for family in case.families)
    selections = yield from together(grids, most * (1 + contest.peels + bool(catches)))
    entrants, chosen_on = _entrants(case, selections)
    tasks = {entrant.name: jobs.fits(entrant) for entrant in entrants}
    yield Round(lambda: map(jobs.whole_then_peels, entrants), len(entrants) * bool(catches))
    runs = {entrant.name: jobs.run_of(entrant) for entrant in entrants}
    stated = None
    if catches and runs:
        sound = [entrant for entrant in entrants if runs[entrant.name].usable]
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
            for when, origin in contest.origins.items()
            if origin in {peel.origin for peel in runs[name].peels}
        ]
        for name, own in tasks.items()
    }
    provenance = results.provenance(case.stock, study.text, study.report.model_dump(mode="json"))
    more: dict[str, Any] = {
        "selections": selections,
        "stated_advice": stated,
        "provenance": provenance,
    }
    more |= {"assumptions": case.assumptions, "resilience": case.resilience}
    return contest.result(runs, chosen_on=chosen_on, **more), keys


def _entrants(
    case: Case, selections: Mapping[str, Selection]
) -> tuple[list[Entrant], dict[str, int]]:
    """Those that are compared in full, and the last year of the data that chose each."""
    entrants, chosen_on, last = [], dict[str, int](), int(case.stock.times[-1])
    for family in case.families:
        year = family.chosen_on
        if family.rules:
            own = sweeps.entrants_named(family, selections[family.name].kept)
            year = max(year or 0, min(family.rules.last_year or last, last))
        else:
            own = [cell.entrant for cell in family.cells()]
        entrants += own
        chosen_on |= {entrant.name: year for entrant in own if year}
    return entrants, chosen_on
