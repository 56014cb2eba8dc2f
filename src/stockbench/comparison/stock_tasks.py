"""The stored tasks of one stock: its fits, its peels, its selections' steps and its advice."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from stockbench.comparison import advice
from stockbench.comparison.assembly import assemble_comparison, assemble_run
from stockbench.comparison.result import RunResult
from stockbench.data import Stock
from stockbench.diagnostics.hindcast import Peel, peeled
from stockbench.engine.encoding import from_table
from stockbench.engine.store import Record, Store
from stockbench.engine.tasks import Outcome, Task, Work
from stockbench.errors import InputError
from stockbench.models.aggregation import Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.settings import as_plain
from stockbench.storage import descriptions
from stockbench.storage.fits import StoredFit, fit_record, from_peak
from stockbench.storage.peels import peel_of, peel_record
from stockbench.study.design import ALL_YEARS, HindcastDesign
from stockbench.study.model_runs import ModelRun, model_task


@dataclass(frozen=True)
class StockTasks:
    """Makes the tasks of one stock. Each has a key that covers all that decides its result."""

    design: HindcastDesign
    store: Store
    prefix: str = ""
    """Goes before each task's label. In a study of many stocks it is the stock's name."""

    @cached_property
    def data(self) -> dict[str, Any]:
        return descriptions.describe_stock(self.design.stock, Record())

    def whole(self, model_run: ModelRun, *, in_full: bool = True) -> Task:
        """Return the task of the fit to all years. `fit_record` explains `in_full`."""
        fit = self.design.work(model_run, ALL_YEARS)
        work = partial(_recorded, partial(fit_record, in_full=in_full), fit)
        return self.task(
            "fit" if in_full else "brief", model_run, ALL_YEARS, work, self.design.annual
        )

    def fits(self, model_run: ModelRun, *, in_full: bool = True) -> dict[str, Task]:
        """Return the tasks of the fit to all years and of each peel, by name."""
        design, annual = self.design, self.design.annual
        tasks = {ALL_YEARS: self.whole(model_run, in_full=in_full)}
        for when in design.origins:
            work = partial(_recorded, peel_record, design.work(model_run, when))
            tasks[when] = self.task("peel", model_run, when, work, annual, design.horizon)
        return tasks

    def whole_then_peels(self, model_run: ModelRun, *, in_full: bool = True) -> Task:
        """Return the task of the fit to all years, which the peels follow unless it fails."""

        def peels() -> list[Task]:
            return list(self._fits_to_run(model_run, in_full).values())[1:]

        whole = self.whole(model_run, in_full=in_full)
        return replace(whole, then=peels, most_following=self.design.peels)

    def _fits_to_run(self, model_run: ModelRun, in_full: bool) -> dict[str, Task]:
        """Return `fits`, less the peels if the fit to all years failed. That must be stored."""
        tasks = self.fits(model_run, in_full=in_full)
        whole = self.store.record(tasks[ALL_YEARS].key).document
        if whole["error"] or self.design.counts_as_failure(whole["faults"], whole["near_miss"]):
            return {ALL_YEARS: tasks[ALL_YEARS]}
        return tasks

    def run_of(self, model_run: ModelRun) -> RunResult:
        """Read a model's result from the store, once its tasks have run."""
        tasks = self._fits_to_run(model_run, in_full=True)
        records = {when: self.store.record(task.key) for when, task in tasks.items()}
        return _run_of(self.design, model_run, records)

    def screen(self, model_run: ModelRun) -> Task:
        """Return a quick task for SEDAR 87's funnel: a fit that keeps only its statistics."""
        seed, data = (
            self.design.seed_of(model_run, ALL_YEARS),
            self._aggregated(model_run.aggregation),
        )
        return self.task(
            "screen", model_run, ALL_YEARS, partial(_screen, model_run.model, data, seed)
        )

    def peak(self, model_run: ModelRun, peel: int) -> Task:
        """Return the task that finds the yield curve's peak, with `peel` time steps removed."""
        when = f"peel {peel}" if peel else ALL_YEARS
        seed, data = self.design.seed_of(model_run, when), self._aggregated(model_run.aggregation)
        return self.task("peak", model_run, when, partial(_peak, model_run.model, data, seed, peel))

    def checklist(self, model_run: ModelRun) -> Task:
        design = self.design
        keys = {
            when: task.key for when, task in self._fits_to_run(model_run, in_full=False).items()
        }
        records = {when: self.store.record(key) for when, key in keys.items()}
        errors = [record.document["error"] for record in records.values()]
        criteria = (as_plain(design.thresholds), design.life_history, design.require_convergence)
        work = partial(_checklist, design, model_run, records)
        return self.task("checklist", model_run, "checklist", work, keys, errors, criteria)

    def advice(self, model_run: ModelRun, catches: list[float], years: int) -> Task:
        key, stock = self.whole(model_run).key, self.design.stock
        question = (catches, years, self.design.overfished_below)
        work = partial(_advice, model_run.model, self.store.record(key), stock, *question)
        return self.task("advice", model_run, "advice", work, key, *question)

    @cached_property
    def _aggregated_stocks(self) -> dict[Aggregation, Stock | InputError]:
        return {}

    def _aggregated(self, aggregation: Aggregation) -> Stock | InputError:
        """Return the aggregated stock, which is made once for thousands of runs.

        If the aggregation is refused, return the error, so that each task can raise and record it.
        """
        if aggregation not in self._aggregated_stocks:
            try:
                self._aggregated_stocks[aggregation] = aggregation.apply(self.design.stock)
            except InputError as error:
                self._aggregated_stocks[aggregation] = error
        return self._aggregated_stocks[aggregation]

    def task(self, kind: str, model_run: ModelRun, when: str, work: Work, *inputs: Any) -> Task:
        """Return a task on this stock. `inputs` is all else that decides its result."""
        # Labels are left out, so that correcting a unit's name causes no new fit.
        data = {
            name: self.data[name]
            for name in ("file", "seasons", "timing", "later_surveys", "cut_from", "weighed")
        }
        data["provisional_from"] = self.data.get("provisional_from")
        seed = self.design.seed_of(model_run, when)
        return model_task(kind, model_run, when, seed, work, [data, inputs], self.prefix)


def _recorded(to_record: Callable[[Any], Record], work: Work) -> Record:
    return to_record(work())


def _run_of(design: HindcastDesign, model_run: ModelRun, records: dict[str, Record]) -> RunResult:
    def outcome(when: str, record: Record) -> Outcome:
        stored = record.document
        value: StoredFit | Peel | None = None
        if not stored["error"]:
            value = StoredFit(record, design.stock) if when == ALL_YEARS else peel_of(record)
        return Outcome(value, stored["warnings"], stored["error"], stored["bad_input"])

    outcomes = ((when, outcome(when, record)) for when, record in records.items())
    run = assemble_run(design, model_run, outcomes)
    if run.fit:
        run.fit.model = model_run.model
    return run


def _usable(data: Stock | InputError) -> Stock:
    if isinstance(data, InputError):
        raise data
    return data


def _screen(model: Assessment, data: Stock | InputError, seed: int) -> Record:
    fit = model.fit(_usable(data), seed=seed)
    return Record(
        {
            "model": descriptions.describe_model(model),
            "parameters": fit.parameters()["estimate"].to_dict(),
            "statistics": fit.statistics().to_dict(),
            "series": len(fit.stock.series),
            "faults": fit.convergence_faults(),
            "near_miss": fit.near_miss(),
        }
    )


def _peak(model: Assessment, data: Stock | InputError, seed: int, peel: int) -> Record:
    stock = _usable(data)
    if peel >= len(stock.times):
        raise InputError(f"The series is too short for {peel} peels.")
    fit = model.fit(peeled(stock, stock.times[-1 - peel], False) if peel else stock, seed=seed)
    return Record(
        {
            "peak": from_peak(fit.yield_peak()),
            "faults": fit.convergence_faults(),
            "near_miss": fit.near_miss(),
        }
    )


def _checklist(design: HindcastDesign, model_run: ModelRun, records: dict[str, Record]) -> Record:
    run = _run_of(design, model_run, records)
    result = assemble_comparison(design, {model_run.name: run})
    failed = result.checks.query("verdict == 'fail'")["code"]
    return Record(
        {
            "fault": f"it {run.failure}" if run.failure else "",
            "failed": list(dict.fromkeys(failed)),
            "checks": from_table(result.checks),
            "measures": {
                "DIC": run.fit.statistics().get("DIC", float("nan")) if run.fit else float("nan"),
                "mase": result.scores["mase"].iloc[0],
                **result.reference_points["estimate"].droplevel("model").to_dict(),
            },
        }
    )


def _advice(
    model: Assessment,
    record: Record,
    stock: Stock,
    catches: list[float],
    years: int,
    overfished_below: float,
) -> Record:
    fit = StoredFit(record)
    fit.model = model
    # Rebuilding now lets a fault fail the task, so that the next run tries it again. Later, the
    # fault would be stored for good as a note in the table.
    fit.rebuild()
    return Record(
        {"table": from_table(advice.of_model(fit, stock, catches, years, overfished_below))}
    )
