"""Fitting every model to the whole series and to each peel, in memory."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from stockbench.comparison.assembly import (
    announce,
    assemble_comparison,
    assemble_run,
    require_a_fit,
)
from stockbench.comparison.result import Comparison, RunResult
from stockbench.comparison.status import checked_threshold
from stockbench.data import Stock
from stockbench.data.reading.official import OfficialSource, required_official
from stockbench.diagnostics.checklist import Thresholds
from stockbench.diagnostics.retrospective import RHO_BOUNDS
from stockbench.engine.tasks import Outcome, Progress, Task, Work, attempt
from stockbench.engine.workers import Workers, workers
from stockbench.errors import InputError, require_count, require_known
from stockbench.models import default_set
from stockbench.models.assessment import Assessment
from stockbench.models.fit import checked_seed
from stockbench.models.requirements import require_stock
from stockbench.study.design import ALL_YEARS, HindcastDesign, common_stock
from stockbench.study.model_runs import ModelRun, require_models


def compare(
    models: Mapping[str, Assessment],
    stock: Stock,
    peels: int = 10,
    seed: int | None = None,
    *,
    horizon: int = 3,
    life_history: str | None = None,
    notes: Mapping[str, Sequence[str]] | None = None,
    progress: Progress | None = None,
    jobs: int | Workers = 1,
    thresholds: Thresholds | Mapping[str, Any] | None = None,
    chosen_on: Mapping[str, int] | None = None,
    annual: bool | None = None,
    require_convergence: bool = True,
    scheduler: str | None = None,
    overfished_below: float = 1.0,
    official: OfficialSource | None = None,
) -> Comparison:
    """Fit each model, refit it at each of the last `peels` origins, and score its forecasts.

    A model that fails is recorded with its reason in `failures`, and the others finish.

    Parameters
    ----------
    models : dict
        Assessments by name, such as `default_models` gives.
    stock : Stock
        The data.
    peels : int
        The number of hindcast origins.
    seed : int, optional
        The same seed gives the same results. By default a new one is drawn, and recorded.
    horizon : int
        How many steps ahead to forecast from each origin.
    life_history : {"short", "long"}, optional
        It sets the bounds on Mohn's rho. By default it follows the resilience of
        `default_models`, and is "short" for other models.
    notes : dict, optional
        By model, the analyst's remarks for the report.
    progress : callable, optional
        Called as each fit ends, with its label, the number done and the number in all.
    jobs : int
        How many processes share the fits. Any number gives the same results. Above 1, make the
        call under `if __name__ == "__main__":`, with models that can be imported.
    thresholds : Thresholds or dict, optional
        The thresholds of the checklist.
    chosen_on : dict, optional
        By model, the last year of the data from which its settings were chosen. The verdict warns
        where those data also score the model.
    annual : bool, optional
        Whether seasonal data are scored by year, so that peels and horizons are years too. By
        default they are if some model takes only annual data.
    require_convergence : bool
        Whether a fit that misses the limits of convergence by far is a failure. A near miss is
        flagged, and is never a failure.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then take the place of `jobs`.
    overfished_below : float
        The share of Bmsy below which the stock is called overfished.
    official : str, path or DataFrame, optional
        An official assessment's status, with the columns year, and B/Bmsy or F/Fmsy. It is shown
        beside the models', and no model sees it.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import stockbench as sb
    >>> models = {"edm": sb.GPEDM(lags=2, transform="gr1", q=None), "walk": sb.RandomWalk()}
    >>> result = sb.compare(models, sb.white_shrimp(), peels=3, seed=1)
    >>> result.scores["n"].to_dict()
    {'edm': 3, 'walk': 3}
    >>> result.origins
    [2019, 2020, 2021]
    """
    require_stock(stock)
    require_models(models)
    require_count("peels", peels)
    require_count("horizon", horizon)
    defaults = models if isinstance(models, default_set.DefaultModels) else None
    if life_history is None:
        life_history = default_set.life_history_of(defaults.resilience) if defaults else "short"
    require_known("life history", [life_history], RHO_BOUNDS)
    official_status = None if official is None else required_official(official)
    stock, weighing_notes = common_stock(stock, models.values())
    limits = dict(thresholds) if isinstance(thresholds, Thresholds) else thresholds
    for name, value in {"notes": notes, "chosen_on": chosen_on, "thresholds": limits}.items():
        if not isinstance(value, Mapping | None):
            raise InputError(f"`{name}` must be a dict, not {value!r}.")
    require_known("model", [*(notes or {}), *(chosen_on or {})], models)
    for name, year in (chosen_on or {}).items():
        require_count(f"chosen_on[{name!r}]", year)
    notes_by_model = {
        name: [note] if isinstance(note, str) else note for name, note in (notes or {}).items()
    }
    model_runs = [
        ModelRun(name, model, notes=tuple(notes_by_model.get(name, ())))
        for name, model in models.items()
    ]
    if annual is None:
        annual = any(model_run.needs_years for model_run in model_runs)
    design = HindcastDesign(
        stock,
        peels,
        horizon,
        life_history,
        checked_seed(seed),
        Thresholds(**limits or {}),
        annual and stock.calendar.per_year > 1,
        require_convergence,
        checked_threshold(overfished_below),
    )
    with workers(jobs, scheduler) as pool:
        runs = _runs(design, model_runs, pool, progress)
    require_a_fit(runs)
    announce(runs)
    assumed = default_set.notes_on(defaults, stock, life_history) if defaults else []
    return assemble_comparison(
        design,
        runs,
        chosen_on=dict(chosen_on or {}),
        assumptions=assumed + weighing_notes,
        resilience=defaults.resilience if defaults else None,
        official=official_status,
    )


def _runs(
    design: HindcastDesign, model_runs: list[ModelRun], pool: Workers, progress: Progress | None
) -> dict[str, RunResult]:
    """Run each model's fit to all years and, unless that fails, its peels."""
    outcomes: dict[str, dict[str, Outcome]] = {model_run.name: {} for model_run in model_runs}
    failed: set[str] = set()

    def task(model_run: ModelRun, when: str) -> Task:
        work, label = design.work(model_run, when), f"{model_run.name}, {when}"
        sent = partial(_pickled, work) if pool.remote else work
        return Task((model_run.name, when), label, sent, type(model_run.model).__module__)

    def peels(model_run: ModelRun) -> list[Task]:
        return (
            [] if model_run.name in failed else [task(model_run, when) for when in design.origins]
        )

    def keep(task: Task, outcome: Outcome) -> None:
        name, when = task.key
        model_run = next(model_run for model_run in model_runs if model_run.name == name)
        if pool.remote and outcome.value:
            outcome = replace(outcome, value=pickle.loads(outcome.value))
        elif pool.remote and not outcome.error:
            outcome = attempt(design.work(model_run, when))
        outcomes[name][when] = outcome
        if when == ALL_YEARS and assemble_run(design, model_run, [(when, outcome)]).failure:
            failed.add(name)
        if progress:
            total = len(model_runs) + (len(model_runs) - len(failed)) * len(design.origins)
            progress(task.label, sum(map(len, outcomes.values())), total)

    fit_names = [ALL_YEARS, *design.origins]
    pool.run(
        [
            replace(task(model_run, ALL_YEARS), then=partial(peels, model_run))
            for model_run in model_runs
        ],
        keep,
    )
    return {
        model_run.name: assemble_run(
            design, model_run, ((when, outcomes[model_run.name][when]) for when in fit_names)
        )
        for model_run in model_runs
    }


def _pickled(work: Work) -> bytes | None:
    """Do the work, and pickle its result.

    Return None for an analyst's Fit that cannot be pickled. The main process then makes it again.
    """
    value = work()
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
