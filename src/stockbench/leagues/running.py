"""Running a league into a folder, doing only what is not yet stored there."""

import warnings
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

from stockbench.comparison import NO_FIT, Comparison, StockTasks, run_study
from stockbench.data.reading.official import OfficialSource
from stockbench.engine.rounds import Round, drive
from stockbench.engine.store import Store
from stockbench.engine.tasks import Progress, Task
from stockbench.engine.workers import Workers, workers
from stockbench.errors import (
    InputError,
    RunError,
    counted,
    listed,
    require_count,
    require_known,
    warn,
)
from stockbench.files import file_names
from stockbench.leagues import storage
from stockbench.leagues.gathering import Keys, gather
from stockbench.leagues.plan import LeaguePlan, ModelsLike, plan_league
from stockbench.leagues.result import League
from stockbench.leagues.sources import CatalogSource, StocksLike, find_stocks
from stockbench.leagues.summaries import summary_record, summary_task
from stockbench.study import Study
from stockbench.study.sections import Reading
from stockbench.study.toml_tables import as_table

COMPARISONS = "comparisons"
"""The subfolder in which each stock's whole comparison is stored, if the draws are kept."""


def league(
    stocks: StocksLike,
    models: ModelsLike | None = None,
    *,
    seed: int | None = None,
    jobs: int | Workers = 1,
    folder: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    peels: int | None = None,
    horizon: int | None = None,
    with_defaults: bool = False,
    catalog: CatalogSource | None = None,
    official: Mapping[str, OfficialSource] | None = None,
    stock_column: str | None = None,
    reading: Mapping[str, Any] | None = None,
    keep_draws: bool = False,
    progress: Progress | None = None,
) -> League:
    """Hindcast the same models on many stocks, and rank them.

    A stock that cannot be read or hindcast is listed in the result's `skipped`, a model that fails
    in its `failures`, and the rest finish.

    Parameters
    ----------
    stocks : str, path, DataFrame or dict
        A folder with a file for each stock, in it or in its subfolder `data`, and perhaps
        `catalog.csv` and a subfolder `official`. Or one table with a column of stocks, a study file
        with a `[stocks]` table, or a dict of Stocks by name.
    models : dict, callable, str or path, optional
        Assessments by name; a function that returns them, given a stock and its resilience; or a
        study file with a `[models]` table. By default each stock gets its `default_models`. A
        random walk is added if there is none, and so is the mixture of the models, `ensemble`.
    seed : int, optional
        The same seed gives the same results. By default it is 1, or the study file's.
    jobs : int
        How many processes fit. Any number gives the same results. Above 1, make the call under
        `if __name__ == "__main__":`, with models that can be imported.
    folder : str or path, optional
        Where each model's summary of each stock is stored as it ends, and then the result. A second
        call resumes, and fits only what has changed. By default nothing is kept on disk.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then take the place of `jobs`.
    peels : int, optional
        The number of hindcast origins, by default 10. A short series gets fewer, so that its first
        fit has 8 observed years.
    horizon : int, optional
        How many steps ahead to forecast from each origin, by default 3.
    with_defaults : bool
        Whether the default models run beside `models`.
    catalog : str, path or DataFrame, optional
        A row for each stock: its `id`, and any of `resilience`, `group` and other labels.
    official : dict, optional
        By stock, a file or DataFrame with the columns year, and B/Bmsy or F/Fmsy.
    stock_column : str, optional
        In one table of all the stocks, the header of their column, if it is not "stock".
    reading : dict, optional
        Options of `read_stock`, for every stock alike.
    keep_draws : bool
        Whether to store each stock's whole comparison too, in `folder`/comparisons/STOCK, where
        `load` opens it. That takes tens of MB a stock, and the fits are not timed.
    progress : callable, optional
        Called as each model ends a stock, with its label, the number done and the number in all.

    Returns
    -------
    League

    Examples
    --------
    >>> import stockbench as sb
    >>> shrimp = sb.white_shrimp()
    >>> stocks = {size: shrimp.select(strata=[size]) for size in shrimp.strata}
    >>> table = sb.league(stocks, {"level": sb.LocalLevel()}, peels=3, horizon=1)
    >>> table.models, len(table.stock_scores)
    (['level', 'random_walk'], 6)
    """
    asked = {"peels": peels, "horizon": horizon}
    diagnostics = {name: count for name, count in asked.items() if count is not None}
    for name, count in diagnostics.items():
        require_count(name, count)
    if keep_draws and folder is None:
        raise InputError("`keep_draws` needs a `folder` to keep them in.")
    options = as_table("`reading`", {} if reading is None else reading)
    require_known("option of reading", options, Reading.model_fields)
    with ExitStack() as stack:
        pool = stack.enter_context(workers(jobs, scheduler))
        found = find_stocks(stocks, catalog, official, stock_column, options)
        plan = plan_league(found, models, with_defaults, seed, diagnostics)
        for stock, why in plan.skipped.items():
            warn(f"{stock} is left out of the league. {why}")
        store = Store(stack.enter_context(TemporaryDirectory()) if folder is None else folder)
        stack.enter_context(store.claimed(storage.KIND))
        store.begin()
        if keep_draws:
            _compare_in_full(plan, store, pool, progress)
        else:
            drive(_one_round(plan, store), store, pool, progress)
        keys: Keys = {stock: {} for stock in plan.study.cases}
        for stock, model, task in _summary_tasks(plan, store):
            keys[stock][model] = task.key
        result = gather(plan, store, keys)
        if folder is not None:
            store.finish(storage.record_of(result, keys))
    _announce(result)
    return result


def _summary_tasks(plan: LeaguePlan, store: Store) -> Iterator[tuple[str, str, Task]]:
    for stock, case in plan.study.cases.items():
        tasks = StockTasks(case.design(plan.study.seed), store, f"{stock}: ")
        for model_run in case.model_runs():
            yield stock, model_run.name, summary_task(tasks, model_run)


def _one_round(plan: LeaguePlan, store: Store) -> Generator[Round, None, None]:
    yield Round(lambda: (task for _, _, task in _summary_tasks(plan, store)))


def _compare_in_full(
    plan: LeaguePlan, store: Store, pool: Workers, progress: Progress | None
) -> None:
    """Store each stock's comparison and then its summaries, so that one is in memory at a time."""
    study, folders = plan.study, file_names(plan.study.cases)
    for done, (stock, case) in enumerate(study.cases.items(), start=1):
        case = replace(case, official=plan.official.get(stock))
        alone = replace(study, name=stock, cases={"": case})
        comparison = _comparison(alone, store.folder / COMPARISONS / folders[stock], pool)
        tasks = StockTasks(case.design(study.seed), store)
        if comparison is None:
            # There are no draws to keep, and the usual tasks record why each model failed.
            only_this = replace(plan, study=replace(study, cases={stock: case}))
            drive(_one_round(only_this, store), store, pool, None)
        else:
            for model_run in case.model_runs():
                record = summary_record(tasks.design, model_run, comparison.runs[model_run.name])
                store.put(summary_task(tasks, model_run).key, record)
        if progress:
            progress(stock, done, len(study.cases))


def _comparison(study: Study, folder: Path, pool: Workers) -> Comparison | None:
    """Run the study of one stock. Return None if no model can be fitted to it."""
    with warnings.catch_warnings():
        # The league lists every caution and failure itself.
        warnings.filterwarnings("ignore", r".* (needs care: see the result|failed on )")
        try:
            return cast(Comparison, run_study(study, folder, jobs=pool))
        except (InputError, RunError) as error:
            if not str(error).startswith(NO_FIT):
                raise
            return None


def _announce(result: League) -> None:
    for model, failures in result.failures.groupby("model", sort=False):
        stocks = failures.index.get_level_values("stock")
        warn(
            f"{model} failed on {counted(len(stocks), 'stock')}: {listed(stocks)}. See the "
            "league's `failures`, or its report."
        )
