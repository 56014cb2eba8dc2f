"""What a study would run, and why any of it could not, without fitting."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from stockbench.comparison import notes
from stockbench.comparison.contest import Contest, Entrant
from stockbench.comparison.result import ALL_YEARS
from stockbench.comparison.study import sweeps
from stockbench.comparison.study.grids import Family
from stockbench.comparison.study.reading import Case, Study, StudyLike, read_study
from stockbench.data.oddities import jumps
from stockbench.diagnostics.origins import FEWEST_OBSERVATIONS
from stockbench.errors import InputError, listed, reading

MOST_TRIED = 60
"""Runs of a grid that are tried against the data."""


@dataclass(frozen=True, repr=False)
class Plan:
    study: Study
    models: pd.DataFrame
    """By stock and model: its `runs`, the `fits` that are certain, and the most `further` ones."""
    lines: list[str]
    refusals: list[str]
    """Why a model cannot run on its data."""

    @property
    def fits(self) -> int:
        return int(self.models["fits"].sum())

    @property
    def further_fits(self) -> int:
        """At most: how many depends on what each step of a selection leaves."""
        return int(self.models["further"].sum())

    @property
    def total(self) -> str:
        further = f", and up to {self.further_fits:,} more in and after selection"
        return f"{self.fits:,} fits will run{further * bool(self.further_fits)}."

    def __repr__(self) -> str:
        return "\n".join([*self.lines, *self.refusals, self.total])


def check_study(study: StudyLike) -> Plan:
    """Read a study, try its models against its data, and count its fits."""
    study = read_study(study)
    require_runnable(study)
    rows, lines, refusals = {}, [], []
    for stock, case in study.cases.items():
        contest, prefix = case.contest(study.seed), f"{stock}: " * study.many
        lines += [f"Warning: {prefix}{line}" for line in jumps(case.stock)]
        for family in case.families:
            fits, further = family.most_compared * (1 + contest.peels), 0
            if family.rules:
                first, later = sweeps.most_fits(family, family.rules, contest.peels)
                fits, further = first, later + fits
            rows[stock, family.name] = (family.size, fits, further)
            line, refused = _tried(family, contest)
            lines += [prefix + line] * bool(line)
            refusals += [prefix + reason for reason in refused]
        absent = [f"{name} is left out. {why}" for name, why in case.left_out.items()]
        foreseen = [note for note in _notes(case, contest) if note not in absent]
        lines += [prefix + line for line in absent]
        lines += [f"Note: {prefix}{note}" for note in foreseen]
    labels = pd.MultiIndex.from_tuples(list(rows), names=["stock", "model"])
    table = pd.DataFrame(list(rows.values()), labels, ["runs", "fits", "further"])
    return Plan(study, table, lines, refusals)


def _notes(case: Case, contest: Contest) -> Iterator[str]:
    """Those that the result will have, and what each model will do with a zero."""
    yield from case.assumptions
    origins, stock = list(contest.origins.values()), case.stock
    yield from notes.on_the_data(stock, contest.scored, origins, FEWEST_OBSERVATIONS)
    if (zeros := stock.index == 0).any(axis=None):
        models = {family.name: next(family.cells()).entrant.model for family in case.families}
        treated = [
            f"{name} {model.zero_treatment}."
            for name, model in models.items()
            if model.zero_treatment
        ]
        where = f"The index is zero for {stock.describe_cells(zeros)}."
        yield " ".join([where, "A summed index of zero is never scored.", *treated])


def require_runnable(study: Study) -> None:
    """What would otherwise be found only after hours of fitting."""
    for name, case in study.cases.items():
        with reading(f"[stocks.{name}]" if name else None):
            _require_distinct_runs(case)
            contest = case.contest(study.seed)
            with reading("[advice]"):
                _ = case.catches
            with reading("[report]"):
                case.stock.units.catch_in(study.report.unit)
            _ = contest.origins
            for family in case.families:
                _require_selectable(family, contest)


def _require_distinct_runs(case: Case) -> None:
    names: set[str] = set()
    for family in case.families:
        views = set()
        for cell in family.cells():
            entrant = cell.entrant
            if entrant.name in names:
                raise InputError(
                    f"Two runs are named {entrant.name!r}. Remove the repeated value from the "
                    "grid, or give the values labels of their own in a table."
                )
            names.add(entrant.name)
            if entrant.aggregation not in views:
                views.add(entrant.aggregation)
                with reading(f"The aggregation of {entrant.name}"):
                    entrant.aggregation.apply(case.stock)
                if entrant.aggregation.annual and case.diagnostics.annual is False:
                    raise InputError(f"{entrant.name} works on years, so `annual` cannot be false.")
        if family.rules and family.rules.rule == "checklist" and len(views) > 1:
            raise InputError(
                f"[selection.{family.name}]: DIC ranks models only on one set of data, and this "
                "grid has several aggregations. Give each its own model."
            )


def _require_selectable(family: Family, contest: Contest) -> None:
    if not (rules := family.rules):
        return
    with reading(f"[selection.{family.name}]"):
        seen = sweeps.selecting(contest, rules)
        if rules.rule == "checklist":
            _ = seen.origins
        elif not seen.stock.has_catch:
            raise InputError("rule='sedar87' judges catchability and MSY, so it needs a catch.")


def _tried(family: Family, contest: Contest) -> tuple[str, list[str]]:
    step = 1 if not family.rules else -(-family.size // MOST_TRIED) | 1
    tried = [cell.entrant for cell in islice(family.cells(), 0, None, step)]
    refused = [reason for entrant in tried if (reason := _refusal(entrant, contest))]
    if len(refused) == len(tried):
        return "", refused[: 3 if family.rules else None]
    if not family.axes and not family.rules:
        return f"{family.name} would run with {contest.peels} peels: {tried[0].model!r}", []
    runs = f"{family.name} is a grid of {family.size:,} runs, such as {tried[-1].name}"
    if not family.rules:
        return f"{runs}. Each would run with {contest.peels} peels.", refused
    line = (
        f"{runs}. The rule {family.rules.rule!r} keeps up to {family.most_compared}, which would "
        f"run with {contest.peels} peels."
    )
    if refused:
        line += f" Of {len(tried)} tried on the data, {len(refused)} would be dropped: {refused[0]}"
    return line, []


def _refusal(entrant: Entrant, contest: Contest) -> str:
    """Tried on all years and then at every origin."""
    if reason := contest.refusal(entrant, ALL_YEARS):
        return f"{entrant.name} cannot run. {reason}"
    refused = {when: why for when in contest.origins if (why := contest.refusal(entrant, when))}
    if not refused:
        return ""
    first, *later = refused
    where = "at the first origin" if first == next(iter(contest.origins)) else "at an origin"
    others = f" Nor can it on the data {listed(later, 4)}." if later else ""
    return f"{entrant.name} cannot run {where}, on the data {first}. {refused[first]}{others}"
