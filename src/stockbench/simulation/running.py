"""Running a simulation test into a folder, doing only what is not yet stored there."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from tempfile import TemporaryDirectory
from typing import Any

from stockbench.comparison import StockTasks, select_runs
from stockbench.data import Stock
from stockbench.data.tidy import to_tidy
from stockbench.engine.rounds import Round, drive
from stockbench.engine.store import Store, digest
from stockbench.engine.tasks import Progress, Task, task_seed
from stockbench.engine.workers import Workers, workers
from stockbench.errors import InputError, RunError, listed, warn
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit, checked_seed
from stockbench.operating import FromFit, OperatingModel, Replicate
from stockbench.simulation import storage
from stockbench.simulation.gathering import Gathering
from stockbench.simulation.result import Setting, Simulation
from stockbench.simulation.study import SimulationLike, SimulationStudy, read_simulation
from stockbench.simulation.trials import trial
from stockbench.storage.fits import StoredFit
from stockbench.storage.provenance import provenance
from stockbench.study.model_runs import ModelRun, model_task, require_models


def simulate(
    models: Mapping[str, Assessment],
    scenarios: Stock | Mapping[str, OperatingModel | Fit],
    replicates: int = 50,
    seed: int | None = None,
    *,
    horizon: int = 3,
    require_convergence: bool = True,
    jobs: int | Workers = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Fit every model to every replicate of every scenario, and set its answers beside the truth.

    Args:
        scenarios: Operating models or fits, by name. Given a stock, each model is fitted to it and
            then serves as an operating model for all.
        horizon: How many years are forecast.
        require_convergence: Whether a fit that did not converge counts as giving no answer. A
            near miss always counts as giving one.
        jobs: As for `compare`.
    """
    require_models(models)
    _require_scenarios(scenarios)
    terms = {"replicates": replicates, "horizon": horizon}
    study = {
        "data" if isinstance(scenarios, Stock) else "scenarios": scenarios,
        "models": models,
        "seed": checked_seed(seed),
        "simulation": terms | {"require_convergence": require_convergence},
    }
    with TemporaryDirectory() as folder:
        return run_simulation(study, folder, jobs=jobs, scheduler=scheduler, progress=progress)


def _require_scenarios(scenarios: object) -> None:
    if isinstance(scenarios, Stock):
        return
    if not isinstance(scenarios, Mapping):
        raise InputError(
            "`scenarios` must be a dict of names and operating models, or a Stock from read_stock "
            f"or Stock.from_frame, not {type(scenarios).__name__}."
        )
    mends = {type: "Call it.", Assessment: "Fit it first.", Stock: "Give it alone, with no dict."}
    for name, own in scenarios.items():
        if not isinstance(own, OperatingModel | Fit):
            mend = "".join(f" {text}" for kind, text in mends.items() if isinstance(own, kind))
            raise InputError(f"The scenario {name!r} is no operating model, nor a fit.{mend}")


def run_simulation(
    study: SimulationLike,
    folder: str | PathLike[str],
    *,
    jobs: int | Workers = 1,
    scheduler: str | None = None,
    seed: int | None = None,
    replicates: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """As `run_study`, for a simulation test. More `replicates` add to those already stored."""
    study, store = read_simulation(study).with_options(seed, replicates), Store(folder)
    with workers(jobs, scheduler) as pool, store.claimed(storage.KIND):
        store.begin()
        result = drive(_rounds(study, store), store, pool, progress)
        _require_a_fit(result)
        store.finish(storage.record_of(result))
    for line in [*result.troubles, *result.notes]:
        warn(line)
    return result


def _rounds(study: SimulationStudy, store: Store) -> Generator[Round, None, Simulation]:
    study, notes = yield from _after_selections(study, store)
    sources, left_out = yield from _operating_models(study, store)

    def replicates() -> Iterator[tuple[str, int, Replicate, dict[str, Task]]]:
        for number in range(1, study.terms.replicates + 1):
            for name, source in sources.items():
                made = study.replicate(name, source, number)
                yield name, number, made, _trials(study, name, number, made)

    yield Round(lambda: (task for *_, own in replicates() for task in own.values()))
    found = Gathering()
    for name, number, made, tasks in replicates():
        documents = {model: store.record(task.key).document for model, task in tasks.items()}
        found.add(name, number, made, documents)
    settings = {
        name: Setting(
            source.describe(),
            source.references,
            {own.name: own.model for own in study.scenarios[name].model_runs},
        )
        for name, source in sources.items()
    }
    stock = study.case.stock if study.case else None
    return Simulation(
        study.name,
        settings,
        **found.tables(settings),
        seed=study.seed,
        horizon=study.terms.horizon,
        require_convergence=study.terms.require_convergence,
        left_out=left_out,
        notes=notes + (study.case.assumptions if study.case else []),
        provenance=provenance(stock, study.text, study.report.model_dump(mode="json")),
    )


def _after_selections(
    study: SimulationStudy, store: Store
) -> Generator[Round, None, tuple[SimulationStudy, list[str]]]:
    """They are made once, on the real data, as a comparison makes them."""
    if not study.case:
        return study, []
    jobs = StockTasks(study.case.design(study.seed), store)
    selections = yield from select_runs(study.case, jobs, study.fits)
    kept = {name: own.kept for name, own in selections.items()}
    notes = [
        f"The selection of {name} kept {listed(runs)} on the real data. It is not made again in "
        "each replicate, so the error of choosing is not counted."
        if runs
        else f"No run of {name} came through its selection, so it is not tested."
        for name, runs in kept.items()
    ]
    scenarios = {name: own for name, own in study.given_selections(kept).items() if own.model_runs}
    return replace(study, scenarios=scenarios), notes


def _operating_models(
    study: SimulationStudy, store: Store
) -> Generator[Round, None, tuple[dict[str, OperatingModel], dict[str, str]]]:
    """With why each of the other scenarios has none."""
    given: dict[str, Any] = {name: own.source for name, own in study.scenarios.items()}
    if not study.case:
        return given, {}
    jobs, left_out = StockTasks(study.case.design(study.seed), store), {}
    fitted = {name: own for name, own in given.items() if isinstance(own, ModelRun)}
    yield Round({own.name: jobs.whole(own) for own in fitted.values()}.values, study.fits)
    for name, model_run in fitted.items():
        record = store.record(jobs.whole(model_run).key)
        if error := record.document["error"]:
            left_out[name] = f"{model_run.name} could not be fitted to the data: {error}"
        else:
            fit = StoredFit(record, study.case.stock)
            fit.model = model_run.model
            given[name] = FromFit(fit, study.case.stock, model_run.aggregation)
    if left_out.keys() == given.keys():
        raise InputError("\n".join(["There is no scenario to simulate.", *left_out.values()]))
    return {name: own for name, own in given.items() if name not in left_out}, left_out


def _trials(study: SimulationStudy, name: str, number: int, made: Replicate) -> dict[str, Task]:
    """Keyed by the data themselves, so that no change to an operating model can go unseen."""
    when, horizon, tasks = f"{name}, replicate {number}", study.terms.horizon, {}
    data = digest(to_tidy(made.stock)[0] + made.expected.to_numpy(dtype=float).tobytes())
    for model_run in study.scenarios[name].model_runs:
        seed = task_seed(study.seed, model_run.name, when)
        work = partial(trial, model_run, made, horizon, seed)
        tasks[model_run.name] = model_task("trial", model_run, when, seed, work, [data, horizon])
    return tasks


def _require_a_fit(result: Simulation) -> None:
    trials = result.trials
    if (trials["outcome"] == "failed").all():
        firsts = trials.drop_duplicates("model")
        reasons = "\n".join(firsts["model"] + ": " + firsts["reason"])
        kind = InputError if trials["bad_input"].all() else RunError
        raise kind(f"No model could be fitted to any replicate.\n{reasons}")
