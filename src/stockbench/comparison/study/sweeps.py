"""A grid on its way through its selection, as rounds of tasks."""

import re
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockbench.comparison.contest import Contest, Entrant
from stockbench.comparison.rounds import Round
from stockbench.comparison.selection import Funnel, Rules, Selection, flagged
from stockbench.comparison.storage.encoding import number
from stockbench.comparison.storage.fits import to_peak
from stockbench.comparison.study.grids import Cell, Family
from stockbench.comparison.study.jobs import Jobs
from stockbench.comparison.tasks import Task
from stockbench.errors import listed

MEASURES = ("DIC", "mase", "MSY", "B_Bmsy", "U_Umsy")


Sweep = Generator[Round, None, Selection]


def selecting(contest: Contest, rules: Rules) -> Contest:
    """On the data that the selection may see."""
    if rules.last_year is None:
        return contest
    return replace(contest, stock=contest.stock.until(rules.last_year))


def most_fits(family: Family, rules: Rules, peels: int) -> tuple[int, int]:
    """In the first round, and at most in the others."""
    if rules.rule == "checklist":
        return family.size * (1 + peels), 0
    return family.size, min(family.size, 2 * rules.top + rules.top_aggregated) * (1 + rules.peels)


def sweep(family: Family, rules: Rules, jobs: Jobs) -> Sweep:
    way = _by_checklist if rules.rule == "checklist" else _as_sedar_87
    return way(family, rules, replace(jobs, contest=selecting(jobs.contest, rules)))


def entrants_named(family: Family, names: Iterable[str]) -> list[Entrant]:
    found: dict[str, Any] = dict.fromkeys(names)
    found |= {
        cell.entrant.name: cell.entrant for cell in family.cells() if cell.entrant.name in found
    }
    return list(found.values())


def _funnel(family: Family, rules: Rules, measures: Callable[[Entrant], dict[str, Any]]) -> Funnel:
    axes, unwanted, names = family.axes, family.unwanted, []
    columns: dict[str, list[Any]] = {}

    def row(cell: Cell) -> dict[str, Any]:
        levels = {axis: cell.levels.get(axis, "") for axis in axes}
        barred = [
            f"its {name} is {levels[name]}" for name, own in unwanted.items() if levels[name] in own
        ]
        return levels | measures(cell.entrant) | {"unwanted": listed(barred)}

    for cell in family.cells():
        names.append(cell.entrant.name)
        for name, value in row(cell).items():
            columns.setdefault(name, []).append(value)
    return Funnel(pd.DataFrame(columns, pd.Index(names, name="run")), axes, rules)


def _fault(stored: Mapping[str, Any]) -> str:
    if stored["error"]:
        return f"it could not be fitted: {stored['error']}"
    if stored["faults"] and not stored["near_miss"]:
        return f"it did not converge: {'; '.join(stored['faults'])}"
    return ""


def _as_sedar_87(family: Family, rules: Rules, jobs: Jobs) -> Sweep:
    def measures(entrant: Entrant) -> dict[str, Any]:
        stored = jobs.store.record(jobs.screen(entrant).key).document
        parameters, statistics = stored.get("parameters", {}), stored.get("statistics", {})
        q = [number(value) for name, value in parameters.items() if re.match(r"q(\[|$)", name)]
        return {
            **{name: number(statistics.get(name, np.nan)) for name in ("R2_out", "R2_out_scaled")},
            "lowest_q": min(q, default=np.nan),
            "series": stored.get("series", 0),
            "covariate_names": listed(entrant.model.covariate_names),
            "cautions": len(stored["warnings"]),
            "fault": _fault(stored),
        }

    later = most_fits(family, rules, 0)[1]
    yield Round(lambda: (jobs.screen(cell.entrant) for cell in family.cells()), later)
    funnel = _funnel(family, rules, measures)
    funnel.by_fit()
    record_catch, tables = jobs.contest.stock.annual().catch.max(), []
    for peels in filter(None, [range(1), range(1, rules.peels + 1)]):
        left = entrants_named(family, funnel.left.index)
        tasks = {(each.name, peel): jobs.peak(each, peel) for each in left for peel in peels}
        yield Round(tasks.values, 0 if peels[0] else len(left) * rules.peels)
        stored = {key: jobs.store.record(task.key).document for key, task in tasks.items()}
        tables.append(
            flagged({key: to_peak(own.get("peak")) for key, own in stored.items()}, record_catch)
        )
        funnel.by_yield(
            tables[-1], {key: fault for key, own in stored.items() if (fault := _fault(own))}
        )
    table = pd.concat([own for own in tables if len(own)] or tables[:1]).sort_index()
    return funnel.finish("R2_out_scaled", lowest=False, retrospective=table)


def _by_checklist(family: Family, rules: Rules, jobs: Jobs) -> Sweep:
    def measures(entrant: Entrant) -> dict[str, Any]:
        stored = jobs.store.record(jobs.checklist(entrant).key).document
        failed, found = stored.get("failed", []), stored.get("measures", {})
        return {name: number(found.get(name, np.nan)) for name in MEASURES} | {
            "checks_failed": len(failed),
            "failed": " ".join(failed),
            "fault": stored["error"] or stored["fault"],
        }

    def fits() -> Iterable[Task]:
        return (jobs.whole_then_peels(cell.entrant, in_full=False) for cell in family.cells())

    yield Round(fits, family.size)
    yield Round(lambda: (jobs.checklist(cell.entrant) for cell in family.cells()))
    funnel = _funnel(family, rules, measures)
    funnel.by_checklist()
    return funnel.finish("DIC", lowest=True)
