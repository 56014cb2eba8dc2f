"""The tasks of one stock. Each gives a record, under a key of all that decides its result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from stockbench.comparison import advice
from stockbench.comparison.contest import Contest, Entrant
from stockbench.comparison.result import ALL_YEARS, Run
from stockbench.comparison.rounds import stored_task
from stockbench.comparison.storage import descriptions
from stockbench.comparison.storage.encoding import from_table
from stockbench.comparison.storage.fits import StoredFit, fit_record, from_peak
from stockbench.comparison.storage.peels import peel_of, peel_record
from stockbench.comparison.storage.store import Record, Store
from stockbench.comparison.tasks import Outcome, Task, Work
from stockbench.data import Stock
from stockbench.diagnostics.hindcast import peeled
from stockbench.errors import InputError
from stockbench.models.aggregation import Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.settings import as_plain


@dataclass(frozen=True)
class Jobs:
    contest: Contest
    store: Store
    prefix: str = ""
    """Before a task's label: the stock's name, where there are many."""

    @cached_property
    def data(self) -> dict[str, Any]:
        return descriptions.describe_stock(self.contest.stock, Record())

    def whole(self, entrant: Entrant, *, in_full: bool = True) -> Task:
        """The fit to all years."""
        fit = self.contest.work(entrant, ALL_YEARS)
        work = partial(_recorded, partial(fit_record, in_full=in_full), fit)
        return self._task(
            "fit" if in_full else "brief", entrant, ALL_YEARS, work, self.contest.annual
        )

    def fits(self, entrant: Entrant, *, in_full: bool = True) -> dict[str, Task]:
        """The fit to all years and each peel, by their names."""
        contest, annual = self.contest, self.contest.annual
        tasks = {ALL_YEARS: self.whole(entrant, in_full=in_full)}
        for when in contest.origins:
            work = partial(_recorded, peel_record, contest.work(entrant, when))
            tasks[when] = self._task("peel", entrant, when, work, annual, contest.horizon)
        return tasks

    def whole_then_peels(self, entrant: Entrant, *, in_full: bool = True) -> Task:
        """The fit to all years, which the peels follow unless it fails."""

        def peels() -> list[Task]:
            return list(self._made(entrant, in_full).values())[1:]

        whole = self.whole(entrant, in_full=in_full)
        return replace(whole, then=peels, most_following=self.contest.peels)

    def _made(self, entrant: Entrant, in_full: bool) -> dict[str, Task]:
        """Once the fit to all years is stored: `fits`, without the peels if it failed."""
        tasks = self.fits(entrant, in_full=in_full)
        whole = self.store.record(tasks[ALL_YEARS].key).document
        if whole["error"] or self.contest.fails(whole["faults"], whole["near_miss"]):
            return {ALL_YEARS: tasks[ALL_YEARS]}
        return tasks

    def run_of(self, entrant: Entrant) -> Run:
        tasks = self._made(entrant, in_full=True)
        records = {when: self.store.record(task.key) for when, task in tasks.items()}
        return _run_of(self.contest, entrant, records)

    def screen(self, entrant: Entrant) -> Task:
        seed, view = self.contest.seed_of(entrant, ALL_YEARS), self._view(entrant.aggregation)
        return self._task("screen", entrant, ALL_YEARS, partial(_screen, entrant.model, view, seed))

    def peak(self, entrant: Entrant, peel: int) -> Task:
        when = f"peel {peel}" if peel else ALL_YEARS
        seed, view = self.contest.seed_of(entrant, when), self._view(entrant.aggregation)
        return self._task("peak", entrant, when, partial(_peak, entrant.model, view, seed, peel))

    def checklist(self, entrant: Entrant) -> Task:
        contest = self.contest
        keys = {when: task.key for when, task in self._made(entrant, in_full=False).items()}
        records = {when: self.store.record(key) for when, key in keys.items()}
        errors = [record.document["error"] for record in records.values()]
        terms = (as_plain(contest.thresholds), contest.life_history, contest.require_convergence)
        work = partial(_checklist, contest, entrant, records)
        return self._task("checklist", entrant, "checklist", work, keys, errors, terms)

    def advice(self, entrant: Entrant, catches: list[float], years: int) -> Task:
        key, stock = self.whole(entrant).key, self.contest.stock
        terms = (catches, years, self.contest.overfished_below)
        work = partial(_advice, entrant.model, self.store.record(key), stock, *terms)
        provisional = stock.provisional_times.tolist()
        return self._task("advice", entrant, "advice", work, key, *terms, provisional)

    @cached_property
    def _views(self) -> dict[Aggregation, Stock | InputError]:
        return {}

    def _view(self, aggregation: Aggregation) -> Stock | InputError:
        """Made once for thousands of runs. A refusal is raised in each task, which records it."""
        if aggregation not in self._views:
            try:
                self._views[aggregation] = aggregation.apply(self.contest.stock)
            except InputError as error:
                self._views[aggregation] = error
        return self._views[aggregation]

    def _task(self, kind: str, entrant: Entrant, when: str, work: Work, *terms: Any) -> Task:
        # Labels are left out, so that mending a unit's name fits nothing again.
        data = {
            name: self.data[name]
            for name in ("file", "seasons", "timing", "later_surveys", "cut_from", "weighed")
        }
        seed = self.contest.seed_of(entrant, when)
        return stored_task(kind, entrant, when, seed, work, [data, terms], self.prefix)


def _recorded(to_record: Callable[[Any], Record], work: Work) -> Record:
    return to_record(work())


def _run_of(contest: Contest, entrant: Entrant, records: dict[str, Record]) -> Run:
    def outcome(when: str, record: Record) -> Outcome:
        own = record.document
        value = (
            None
            if own["error"]
            else StoredFit(record, contest.stock)
            if when == ALL_YEARS
            else peel_of(record)
        )
        return Outcome(value, own["warnings"], own["error"], own["bad_input"])

    run = contest.run_of(entrant, ((when, outcome(when, own)) for when, own in records.items()))
    if run.fit:
        run.fit.model = entrant.model
    return run


def _usable(view: Stock | InputError) -> Stock:
    if isinstance(view, InputError):
        raise view
    return view


def _screen(model: Assessment, view: Stock | InputError, seed: int) -> Record:
    fit = model.fit(_usable(view), seed=seed)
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


def _peak(model: Assessment, view: Stock | InputError, seed: int, peel: int) -> Record:
    stock = _usable(view)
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


def _checklist(contest: Contest, entrant: Entrant, records: dict[str, Record]) -> Record:
    run = _run_of(contest, entrant, records)
    result = contest.result({entrant.name: run})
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
    # A fault here fails the task, which is tried again, where in the table it would be kept.
    fit.rebuild()
    return Record(
        {"table": from_table(advice.of_model(fit, stock, catches, years, overfished_below))}
    )
