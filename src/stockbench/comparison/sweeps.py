"""Taking a grid through its selection, as rounds of tasks."""

import re
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbench.comparison.selection import Funnel, Selection, flagged
from stockbench.comparison.stock_tasks import StockTasks
from stockbench.engine.encoding import number
from stockbench.engine.rounds import Round, together
from stockbench.engine.tasks import Task
from stockbench.errors import listed
from stockbench.storage.fits import to_peak
from stockbench.study.grids import Cell, Family
from stockbench.study.model_runs import ModelRun
from stockbench.study.reading import Case
from stockbench.study.selection_rules import Rules

MEASURES = ("DIC", "mase", "MSY", "B_Bmsy", "U_Umsy")


Sweep = Generator[Round, None, Selection]


def most_fits(family: Family, rules: Rules, peels: int) -> tuple[int, int]:
    """Return the number of fits in a selection's first round, and the most in its other rounds."""
    if rules.rule == "checklist":
        return family.size * (1 + peels), 0
    return family.size, min(family.size, 2 * rules.top + rules.top_aggregated) * (1 + rules.peels)


def select_runs(
    case: Case, stock_tasks: StockTasks, later: int = 0
) -> Generator[Round, None, dict[str, Selection]]:
    """Make every selection of one stock, and return them by model.

    `later` is the most tasks that the caller will run afterwards, for the count of progress.
    """
    sweeps = {
        family.name: _sweep(family, family.rules, stock_tasks)
        for family in case.families
        if family.rules
    }
    return (yield from together(sweeps, later))


def _sweep(family: Family, rules: Rules, stock_tasks: StockTasks) -> Sweep:
    select = _by_checklist if rules.rule == "checklist" else _as_sedar_87
    return select(
        family, rules, replace(stock_tasks, design=stock_tasks.design.until(rules.last_year))
    )


def model_runs_named(family: Family, names: Iterable[str]) -> list[ModelRun]:
    """Return the runs of a grid that have these names, in that order."""
    by_name: dict[str, Any] = dict.fromkeys(names)
    for cell in family.cells():
        if cell.model_run.name in by_name:
            by_name[cell.model_run.name] = cell.model_run
    return list(by_name.values())


def _funnel(family: Family, rules: Rules, measures: Callable[[ModelRun], dict[str, Any]]) -> Funnel:
    axes, unwanted, names = family.axes, family.unwanted, []
    columns: dict[str, list[Any]] = {}

    def row(cell: Cell) -> dict[str, Any]:
        levels = {axis: cell.levels.get(axis, "") for axis in axes}
        barred = [
            f"its {name} is {levels[name]}"
            for name, values in unwanted.items()
            if levels[name] in values
        ]
        return levels | measures(cell.model_run) | {"unwanted": listed(barred)}

    for cell in family.cells():
        names.append(cell.model_run.name)
        for name, value in row(cell).items():
            columns.setdefault(name, []).append(value)
    return Funnel(pd.DataFrame(columns, pd.Index(names, name="run")), axes, rules)


def _fault(stored: Mapping[str, Any]) -> str:
    if stored["error"]:
        return f"it could not be fitted: {stored['error']}"
    if stored["faults"] and not stored["near_miss"]:
        return f"it did not converge: {'; '.join(stored['faults'])}"
    return ""


def _as_sedar_87(family: Family, rules: Rules, stock_tasks: StockTasks) -> Sweep:
    def measures(model_run: ModelRun) -> dict[str, Any]:
        stored = stock_tasks.store.record(stock_tasks.screen(model_run).key).document
        parameters, statistics = stored.get("parameters", {}), stored.get("statistics", {})
        q = [number(value) for name, value in parameters.items() if re.match(r"q(\[|$)", name)]
        return {
            **{name: number(statistics.get(name, np.nan)) for name in ("R2_out", "R2_out_scaled")},
            "lowest_q": min(q, default=np.nan),
            "series": stored.get("series", 0),
            "covariate_names": listed(model_run.model.covariate_names),
            "cautions": len(stored["warnings"]),
            "fault": _fault(stored),
        }

    later = most_fits(family, rules, 0)[1]
    yield Round(lambda: (stock_tasks.screen(cell.model_run) for cell in family.cells()), later)
    funnel = _funnel(family, rules, measures)
    funnel.by_fit()
    record_catch, tables = stock_tasks.design.stock.annual().catch.max(), []
    # The fit to all years is judged first, so that only the runs that pass are peeled.
    for peels in filter(None, [range(1), range(1, rules.peels + 1)]):
        left = model_runs_named(family, funnel.left.index)
        tasks = {(run.name, peel): stock_tasks.peak(run, peel) for run in left for peel in peels}
        yield Round(tasks.values, 0 if peels[0] else len(left) * rules.peels)
        documents = {
            key: stock_tasks.store.record(task.key).document for key, task in tasks.items()
        }
        tables.append(
            flagged(
                {key: to_peak(document.get("peak")) for key, document in documents.items()},
                record_catch,
            )
        )
        faults = {key: _fault(document) for key, document in documents.items()}
        funnel.by_yield(tables[-1], {key: fault for key, fault in faults.items() if fault})
    table = pd.concat([table for table in tables if len(table)] or tables[:1]).sort_index()
    return funnel.finish("R2_out_scaled", lowest=False, retrospective=table)


def _by_checklist(family: Family, rules: Rules, stock_tasks: StockTasks) -> Sweep:
    def measures(model_run: ModelRun) -> dict[str, Any]:
        stored = stock_tasks.store.record(stock_tasks.checklist(model_run).key).document
        failed, values = stored.get("failed", []), stored.get("measures", {})
        return {name: number(values.get(name, np.nan)) for name in MEASURES} | {
            "checks_failed": len(failed),
            "failed": " ".join(failed),
            "fault": stored["error"] or stored["fault"],
        }

    def fits() -> Iterable[Task]:
        return (
            stock_tasks.whole_then_peels(cell.model_run, in_full=False) for cell in family.cells()
        )

    yield Round(fits, family.size)
    yield Round(lambda: (stock_tasks.checklist(cell.model_run) for cell in family.cells()))
    funnel = _funnel(family, rules, measures)
    funnel.by_checklist()
    return funnel.finish("DIC", lowest=True)
