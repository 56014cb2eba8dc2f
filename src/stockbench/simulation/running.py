"""Running a simulation test into a folder, doing only what is not yet stored there."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from tempfile import TemporaryDirectory
from typing import Any

from stockbench.comparison import StockTasks, select_runs
from stockbench.data import Stock
from stockbench.data.stored_form import to_tidy
from stockbench.engine.rounds import Round, drive
from stockbench.engine.store import Store, digest
from stockbench.engine.tasks import Progress, Task, task_seed
from stockbench.engine.workers import Workers, workers
from stockbench.errors import InputError, RunError, listed, warn
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit, checked_seed
from stockbench.operating import FromFit, OperatingModel, Replicate
from stockbench.simulation import storage
from stockbench.simulation.result import ScenarioSummary, Simulation
from stockbench.simulation.study import SimulationLike, SimulationStudy, read_simulation
from stockbench.simulation.tables import TableBuilder
from stockbench.simulation.trials import run_trial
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

    A fit that fails is counted, with its reason, and the others go on.

    Parameters
    ----------
    models : mapping of str to Assessment
        The models to test, by name.
    scenarios : mapping of str to OperatingModel or Fit, or Stock
        The operating models, by name. A fit serves as one. Given a stock instead, each of `models`
        is fitted to it, and then serves as an operating model for all of them.
    replicates : int, default 50
        The number of stocks simulated for each scenario.
    seed : int, optional
        The same seed gives the same replicates and fits. By default one is drawn at random.
    horizon : int, default 3
        The number of years that are withheld from each fit, and forecast from their catch.
    require_convergence : bool, default True
        Whether a fit that did not converge counts as giving no answer. A near miss always counts
        as giving one.
    jobs : int, default 1
        The number of processes that share the fits. The results are the same for any number.
        Above 1, call this under `if __name__ == "__main__":`, with models that can be imported.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then take the place of `jobs`.
    progress : callable, optional
        Called as each fit ends, with its label, the number done, and the number in all.

    Returns
    -------
    Simulation
        Every trial, the measures of performance, and a verdict.

    Raises
    ------
    InputError
        If an argument cannot be used, or every model refuses every replicate.
    RunError
        If every fit fails, and some for another reason.

    Examples
    --------
    >>> import stockbench as sb
    >>> scenarios = {"pella": sb.operating.PellaTomlinson(observation_sd=0.2)}
    >>> result = sb.simulate({"walk": sb.RandomWalk()}, scenarios, replicates=3, seed=1)
    >>> result.trials["outcome"].tolist()
    ['sound', 'sound', 'sound']
    >>> result.performance.loc["pella", "walk"].columns.tolist()
    ['value', 'mc_error', 'n']
    """
    require_models(models)
    _require_scenarios(scenarios)
    source_table = "data" if isinstance(scenarios, Stock) else "scenarios"
    study = {
        source_table: scenarios,
        "models": models,
        "seed": checked_seed(seed),
        "simulation": {
            "replicates": replicates,
            "horizon": horizon,
            "require_convergence": require_convergence,
        },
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
    for name, scenario in scenarios.items():
        if isinstance(scenario, OperatingModel | Fit):
            continue
        message = f"The scenario {name!r} is neither an operating model nor a fit."
        if isinstance(scenario, type):
            message += f" It is a class. Call it, as in {scenario.__name__}()."
        elif isinstance(scenario, Assessment):
            message += " Fit it first."
        elif isinstance(scenario, Stock):
            message += " Give a stock as `scenarios` itself, and not inside a dict."
        raise InputError(message)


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
    """Run the simulation test of a study, and store it in a folder.

    Fits that the folder already holds are not made again. So an interrupted run resumes, and
    asking for more replicates adds to those that are stored.

    Parameters
    ----------
    study : path or mapping
        A study file, or its tables as a dict. docs/simulation.md describes them.
    folder : path
        Where the fits and the result are stored. `load` opens it again.
    jobs : int, default 1
        The number of processes that share the fits, as for `simulate`.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then take the place of `jobs`.
    seed : int, optional
        Replaces the study's seed.
    replicates : int, optional
        Replaces the study's number of replicates.
    progress : callable, optional
        Called as each fit ends, with its label, the number done, and the number in all.

    Returns
    -------
    Simulation
        Every trial, the measures of performance, and a verdict.

    Raises
    ------
    InputError
        If the study or the folder cannot be used, or every model refuses every replicate.
    RunError
        If every fit fails, and some for another reason.
    """
    study = read_simulation(study).with_options(seed, replicates)
    store = Store(folder)
    with workers(jobs, scheduler) as pool, store.claimed(storage.KIND):
        store.begin()
        result = drive(_rounds(study, store), store, pool, progress)
        _require_a_fit(result)
        store.finish(storage.record_of(result))
    for line in [*result.troubles, *result.notes]:
        warn(line)
    return result


def _rounds(study: SimulationStudy, store: Store) -> Generator[Round, None, Simulation]:
    """Yield the rounds of selections, of fits to the real data and of trials. Return the result."""
    study, notes = yield from _make_selections(study, store)
    operating_models, left_out = yield from _fit_operating_models(study, store)

    # Replicates are simulated again on each pass, so that they are never all in memory.
    def replicates() -> Iterator[tuple[str, int, Replicate, dict[str, Task]]]:
        for number in range(1, study.settings.replicates + 1):
            for scenario, operating_model in operating_models.items():
                replicate = study.replicate(scenario, operating_model, number)
                yield scenario, number, replicate, _trial_tasks(study, scenario, number, replicate)

    yield Round(lambda: (task for *_, tasks in replicates() for task in tasks.values()))
    builder = TableBuilder()
    for scenario, number, replicate, tasks in replicates():
        documents = {model: store.record(task.key).document for model, task in tasks.items()}
        builder.add(scenario, number, replicate, documents)
    summaries = {
        scenario: ScenarioSummary(
            operating_model.describe(),
            operating_model.references,
            {run.name: run.model for run in study.scenarios[scenario].model_runs},
        )
        for scenario, operating_model in operating_models.items()
    }
    stock = None
    if study.case:
        stock = study.case.stock
        notes += study.case.assumptions
    return Simulation(
        study.name,
        summaries,
        **builder.tables(summaries),
        seed=study.seed,
        horizon=study.settings.horizon,
        require_convergence=study.settings.require_convergence,
        left_out=left_out,
        notes=notes,
        provenance=provenance(stock, study.text, study.report.model_dump(mode="json")),
    )


def _make_selections(
    study: SimulationStudy, store: Store
) -> Generator[Round, None, tuple[SimulationStudy, list[str]]]:
    """Make each selection once, on the real data, as a comparison does.

    Return the study with only the runs that were kept, and a note on each selection.
    """
    if not study.case:
        return study, []
    tasks = StockTasks(study.case.design(study.seed), store)
    selections = yield from select_runs(study.case, tasks, study.fits)
    kept = {name: selection.kept for name, selection in selections.items()}
    notes = []
    for name, runs in kept.items():
        if runs:
            notes.append(
                f"The selection of {name} kept {listed(runs)} on the real data. It is not made "
                "again in each replicate, so the error of choosing is not counted."
            )
        else:
            notes.append(f"No run of {name} came through its selection, so it is not tested.")
    scenarios = {
        name: scenario
        for name, scenario in study.scenarios_after_selection(kept).items()
        if scenario.model_runs
    }
    return replace(study, scenarios=scenarios), notes


def _fit_operating_models(
    study: SimulationStudy, store: Store
) -> Generator[Round, None, tuple[dict[str, OperatingModel], dict[str, str]]]:
    """Fit to the real data each model that is to serve as an operating model.

    Return every scenario's operating model, and the reason for each scenario that has none.
    """
    sources: dict[str, Any] = {name: scenario.source for name, scenario in study.scenarios.items()}
    if not study.case:
        return sources, {}
    tasks = StockTasks(study.case.design(study.seed), store)
    to_fit = {name: source for name, source in sources.items() if isinstance(source, ModelRun)}
    # Two scenarios may name the same run, which is then fitted once.
    task_of_run = {run.name: tasks.whole(run) for run in to_fit.values()}
    yield Round(task_of_run.values, study.fits)
    left_out = {}
    for name, run in to_fit.items():
        record = store.record(task_of_run[run.name].key)
        if error := record.document["error"]:
            left_out[name] = f"{run.name} could not be fitted to the data: {error}"
            del sources[name]
        else:
            fit = StoredFit(record, study.case.stock)
            fit.model = run.model
            sources[name] = FromFit(fit, study.case.stock, run.aggregation)
    if not sources:
        raise InputError("\n".join(["There is no scenario to simulate.", *left_out.values()]))
    return sources, left_out


def _trial_tasks(
    study: SimulationStudy, scenario: str, number: int, replicate: Replicate
) -> dict[str, Task]:
    """Return each model's task for one replicate.

    A task's key holds a digest of the data, so any change to an operating model is noticed.
    """
    when, horizon = f"{scenario}, replicate {number}", study.settings.horizon
    data = digest(to_tidy(replicate.stock)[0] + replicate.expected.to_numpy(dtype=float).tobytes())
    tasks = {}
    for run in study.scenarios[scenario].model_runs:
        seed = task_seed(study.seed, run.name, when)
        work = partial(run_trial, run, replicate, horizon, seed)
        tasks[run.name] = model_task("trial", run, when, seed, work, [data, horizon])
    return tasks


def _require_a_fit(result: Simulation) -> None:
    """Raise an error with each model's first reason, if every trial failed."""
    trials = result.trials
    if (trials["outcome"] == "failed").all():
        first_trials = trials.drop_duplicates("model")
        reasons = "\n".join(first_trials["model"] + ": " + first_trials["reason"])
        error_class = InputError if trials["bad_input"].all() else RunError
        raise error_class(f"No model could be fitted to any replicate.\n{reasons}")
