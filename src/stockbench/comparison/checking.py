"""What a study would run, and why any of it could not, without fitting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from stockbench.comparison import notes, sweeps
from stockbench.data.data_warnings import jumps
from stockbench.diagnostics.origins import FEWEST_OBSERVATIONS
from stockbench.errors import listed
from stockbench.study.design import ALL_YEARS, HindcastDesign
from stockbench.study.grids import Family
from stockbench.study.model_runs import ModelRun
from stockbench.study.reading import Case, Study, StudyLike, read_study
from stockbench.study.validation import require_runnable

MOST_TRIED = 60
"""The most runs of one grid that are tried against the data."""


@dataclass(frozen=True, repr=False)
class Plan:
    """What a study would run. Printing it shows everything.

    Attributes
    ----------
    study : Study
        The study as it was read.
    models : DataFrame
        By stock and model: its `runs`, the `fits` that are certain, and the most `further` fits.
    lines : list of str
        What would run, and what would be assumed.
    refusals : list of str
        Why a model cannot run on its data. It is empty if all can.
    """

    study: Study
    models: pd.DataFrame
    lines: list[str]
    refusals: list[str]

    @property
    def fits(self) -> int:
        """The number of fits that will certainly run."""
        return int(self.models["fits"].sum())

    @property
    def further_fits(self) -> int:
        """The most fits that selections can add. The number depends on what each step leaves."""
        return int(self.models["further"].sum())

    @property
    def total(self) -> str:
        """The count of fits, as a sentence."""
        certain = f"{self.fits:,} fits will run"
        if not self.further_fits:
            return f"{certain}."
        return f"{certain}, and up to {self.further_fits:,} more in and after selection."

    def __repr__(self) -> str:
        return "\n".join([*self.lines, *self.refusals, self.total])


def check_study(study: StudyLike) -> Plan:
    """Read a study, try its models against its data, and count its fits. Nothing is fitted.

    Parameters
    ----------
    study : str, path, dict or Study
        A study file, its tables as a dict, or what `read_study` returned.

    Returns
    -------
    Plan
        What would run, and in `refusals` why any model could not.
    """
    study = read_study(study)
    require_runnable(study)
    rows, lines, refusals = {}, [], []
    for stock, case in study.cases.items():
        design, prefix = case.design(study.seed), f"{stock}: " if study.many else ""
        lines += [f"Warning: {prefix}{line}" for line in jumps(case.stock)]
        for family in case.families:
            fits, further = family.most_compared * (1 + design.peels), 0
            if family.rules:
                first, later = sweeps.most_fits(family, family.rules, design.peels)
                fits, further = first, later + fits
            rows[stock, family.name] = (family.size, fits, further)
            line, refused = _try_family(family, design)
            if line:
                lines.append(prefix + line)
            refusals += [prefix + reason for reason in refused]
        absent = [f"{name} is left out. {why}" for name, why in case.left_out.items()]
        foreseen = [note for note in _notes(case, design) if note not in absent]
        lines += [prefix + line for line in absent]
        lines += [f"Note: {prefix}{note}" for note in foreseen]
    labels = pd.MultiIndex.from_tuples(list(rows), names=["stock", "model"])
    table = pd.DataFrame(list(rows.values()), labels, ["runs", "fits", "further"])
    return Plan(study, table, lines, refusals)


def _notes(case: Case, design: HindcastDesign) -> Iterator[str]:
    """Yield the notes that the result will have, and what each model will do with a zero."""
    yield from case.assumptions
    origins, stock = list(design.origins.values()), case.stock
    yield from notes.on_the_data(stock, design.scored, origins, FEWEST_OBSERVATIONS)
    if (zeros := stock.index == 0).any(axis=None):
        models = {family.name: next(family.cells()).model_run.model for family in case.families}
        treated = [
            f"{name} {model.zero_treatment}."
            for name, model in models.items()
            if model.zero_treatment
        ]
        where = f"The index is zero for {stock.describe_cells(zeros)}."
        yield " ".join([where, "A summed index of zero is never scored.", *treated])


def _try_family(family: Family, design: HindcastDesign) -> tuple[str, list[str]]:
    """Return a line on what a model would run, and the reasons why any run could not."""
    step = 1
    if family.rules:
        # An odd step meets both values of each setting that has two.
        step = math.ceil(family.size / MOST_TRIED) | 1
    tried = [cell.model_run for cell in islice(family.cells(), 0, None, step)]
    refused = [reason for model_run in tried if (reason := _refusal(model_run, design))]
    if len(refused) == len(tried):
        return "", refused[: 3 if family.rules else None]
    if not family.axes and not family.rules:
        return f"{family.name} would run with {design.peels} peels: {tried[0].model!r}", []
    runs = f"{family.name} is a grid of {family.size:,} runs, such as {tried[-1].name}"
    if not family.rules:
        return f"{runs}. Each would run with {design.peels} peels.", refused
    line = (
        f"{runs}. The rule {family.rules.rule!r} keeps up to {family.most_compared}, which would "
        f"run with {design.peels} peels."
    )
    if refused:
        line += f" Of {len(tried)} tried on the data, {len(refused)} would be dropped: {refused[0]}"
    return line, []


def _refusal(model_run: ModelRun, design: HindcastDesign) -> str:
    """Return why a run would be refused, on all years or at any origin, or ""."""
    if reason := design.refusal(model_run, ALL_YEARS):
        return f"{model_run.name} cannot run. {reason}"
    refused = {when: why for when in design.origins if (why := design.refusal(model_run, when))}
    if not refused:
        return ""
    first, *later = refused
    where = "at the first origin" if first == next(iter(design.origins)) else "at an origin"
    others = f" Nor can it on the data {listed(later, 4)}." if later else ""
    return f"{model_run.name} cannot run {where}, on the data {first}. {refused[first]}{others}"
