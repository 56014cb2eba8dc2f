"""Fitting every model to the whole series and to each peel, in memory."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from stockbench.comparison.contest import Contest, Entrant, announce, require_a_fit
from stockbench.comparison.result import ALL_YEARS, Comparison
from stockbench.comparison.tasks import Outcome, Progress, Task, Work, attempt
from stockbench.comparison.workers import Workers, workers
from stockbench.data import Stock
from stockbench.diagnostics.checklist import Thresholds
from stockbench.diagnostics.retrospective import RHO_BOUNDS
from stockbench.errors import InputError, require_known
from stockbench.models.assessment import Assessment
from stockbench.models.fit import checked_seed
from stockbench.models.future import require_count
from stockbench.models.requirements import require_stock


def compare(
    models: Mapping[str, Assessment],
    stock: Stock,
    peels: int = 10,
    seed: int | None = None,
    *,
    horizon: int = 3,
    life_history: str = "short",
    notes: Mapping[str, Sequence[str]] | None = None,
    progress: Progress | None = None,
    jobs: int | Workers = 1,
    thresholds: Thresholds | Mapping[str, Any] | None = None,
    chosen_on: Mapping[str, int] | None = None,
    annual: bool | None = None,
    require_convergence: bool = True,
    scheduler: str | None = None,
) -> Comparison:
    """Fit each model, refit it at each of the last `peels` origins, and score its forecasts.

    A model that fails is recorded with its reason in `failures`, and the others finish.

    Args:
        horizon: How many steps ahead to forecast from each origin.
        life_history: "short" or "long", which sets the bounds on Mohn's rho.
        notes: The analyst's remarks for the report, by model.
        jobs: How many processes share the fits, with the same results for any number. Above 1,
            call this under `if __name__ == "__main__":`, with models that can be imported.
        thresholds: Those of the checklist.
        chosen_on: By model, the last year of the data from which its settings were chosen.
        annual: Whether seasonal data are scored by year, so that peels and horizons are years too.
            By default they are if some model takes only annual data.
        require_convergence: Whether a model fails if any of its fits does not converge.
        scheduler: The address of a Dask scheduler, whose workers then take the place of `jobs`.
    """
    require_stock(stock)
    require_models(models)
    require_count("peels", peels)
    require_count("horizon", horizon)
    require_known("life history", [life_history], RHO_BOUNDS)
    limits = dict(thresholds) if isinstance(thresholds, Thresholds) else thresholds
    for name, value in {"notes": notes, "chosen_on": chosen_on, "thresholds": limits}.items():
        if not isinstance(value, Mapping | None):
            raise InputError(f"`{name}` must be a dict, not {value!r}.")
    require_known("model", [*(notes or {}), *(chosen_on or {})], models)
    for name, year in (chosen_on or {}).items():
        require_count(f"chosen_on[{name!r}]", year)
    remarks = {name: [own] if isinstance(own, str) else own for name, own in (notes or {}).items()}
    entrants = [
        Entrant(name, model, notes=tuple(remarks.get(name, ()))) for name, model in models.items()
    ]
    if annual is None:
        annual = any(entrant.needs_years for entrant in entrants)
    contest = Contest(
        stock,
        peels,
        horizon,
        life_history,
        checked_seed(seed),
        Thresholds(**limits or {}),
        annual and stock.calendar.per_year > 1,
        require_convergence,
    )
    whens, outcomes = [ALL_YEARS, *contest.origins], dict[tuple[str, str], Outcome]()
    works = {(each.name, when): contest.work(each, when) for each in entrants for when in whens}

    with workers(jobs, scheduler) as pool:

        def task(name: str, when: str) -> Task:
            work = works[name, when]
            sent = partial(_pickled, work) if pool.remote else work
            return Task((name, when), f"{name}, {when}", sent, type(models[name]).__module__)

        def keep(task: Task, outcome: Outcome) -> None:
            if pool.remote and outcome.value:
                outcome = replace(outcome, value=pickle.loads(outcome.value))
            elif pool.remote and not outcome.error:
                outcome = attempt(works[task.key])
            outcomes[task.key] = outcome
            if progress:
                progress(task.label, len(outcomes), len(works))

        pool.run([task(*key) for key in works], keep)
    runs = {
        each.name: contest.run_of(each, ((when, outcomes[each.name, when]) for when in whens))
        for each in entrants
    }
    require_a_fit(runs)
    announce(runs)
    return contest.result(runs, chosen_on=dict(chosen_on or {}))


def _pickled(work: Work) -> bytes | None:
    """None for an analyst's Fit that cannot leave its process, and is made again in the caller."""
    value = work()
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None


def require_models(models: Mapping[str, Assessment]) -> None:
    if not isinstance(models, Mapping) or not models:
        raise InputError("`models` must be a dict of names and models, with at least one.")
    for name, model in models.items():
        if not isinstance(name, str) or not isinstance(model, Assessment):
            raise InputError(f"`models` needs names and Assessments, not {name!r}: {model!r}.")
