"""The report of a comparison on one stock."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from stockbench.comparison import Comparison
from stockbench.data.data_warnings import jumps
from stockbench.errors import listed
from stockbench.reports.document import Block, Bullets, Document, Section, Text
from stockbench.reports.outlines.base import Outline
from stockbench.reports.tables import (
    checks,
    data,
    models,
    raw,
    scores,
    selection,
    status,
    wide_status,
)
from stockbench.reports.text import cautions, methods
from stockbench.reports.view import View, span

if TYPE_CHECKING:
    from stockbench.reports.figures.catalogue import ComparisonFigures

MOST_PEELED_RUNS = 10
"""How many of a sweep's runs have their MSY listed by peel, unless more than this were kept."""
Blocks = Iterator[Block | None]


class ComparisonOutline(Outline):
    result: Comparison

    def __init__(self, result: Comparison, unit: str | None = None) -> None:
        super().__init__(result, unit)
        self.view = View(result, unit)

    def document(self, with_figures: bool) -> Document:
        view, result, stock = self.view, self.result, self.result.stock
        figures = None
        if with_figures:
            from stockbench.reports.figures.catalogue import ComparisonFigures

            figures = ComparisonFigures(view)
        on_data = _warnings_on_data(view)
        sections = [
            Section.of("Summary", _summary(view, on_data)),
            Section.of("What needs care", [Bullets(cautions.all_cautions(result))]),
            Section.of("Data", _data(view, on_data, figures)),
        ]
        for name in result.selections:
            sections.append(Section.of(f"Selection of {name}", _selection(view, name, figures)))
        if result.runs:
            sections += [
                Section.of("Forecast skill", _skill(view, figures)),
                Section.of("Reference points and status", _status(view, figures)),
                Section.of("Catch options", _advice(view)),
                Section.of("Diagnostics", _diagnostics(view, figures)),
                Section.of("Models", _platforms(view)),
            ]
            for name in view.detailed_models:
                sections.append(Section.of(name, _model(view, name, figures), level=2))
        sections += [
            Section.of("Methods", methods.methods(result)),
            Section.of("References", [methods.references(result)]),
            Section.of("Reproducing the run", methods.reproduction(result)),
        ]
        subtitle = f"Comparison of assessment platforms, {span(stock)}."
        if stock.source:
            subtitle += f" Data: {stock.source.rstrip('.')}."
        return Document(stock.name, subtitle, sections)

    def raw_tables(self) -> dict[str, pd.DataFrame]:
        return raw.of_comparison(self.view)


def _warnings_on_data(view: View) -> list[str]:
    on_reading = [f"In reading the data: {line}" for line in view.result.stock.reading_warnings]
    return [*on_reading, *jumps(view.stock)]


def _summary(view: View, on_data: list[str]) -> Blocks:
    yield Text(view.result.verdict, "verdict")
    yield status.summary(view)
    yield wide_status.of_one_stock(view)
    notes = [*on_data, *view.result.notes]
    if view.result.official is not None and view.result.wide_status.empty:
        notes.append("No model gives a usable status to set beside the official one.")
    yield Bullets([*cautions.most_serious(view.result, "below"), *notes], "small")


def _data(view: View, on_data: list[str], figures: "ComparisonFigures | None") -> Blocks:
    yield Bullets(on_data)
    if figures:
        yield from figures.data()
    yield data.indices(view)
    yield data.landings(view)


def _selection(view: View, name: str, figures: "ComparisonFigures | None") -> Blocks:
    sweep = view.result.selections[name]
    outcome = f"Of {len(sweep.runs):,} runs, {len(sweep.kept)} went on to be compared"
    if sweep.kept:
        outcome += f": {listed(sweep.kept, 20)}"
    yield Text(f"{outcome}.")
    yield selection.funnel(view, name, sweep)
    if figures:
        yield from figures.sweep(name)
    yield selection.ranking(view, name, sweep)
    by_peel = sweep.retrospective
    peeled = set(by_peel[~by_peel.index.isin([0], "peel")].index.unique("run"))
    ranked = [run for run in dict.fromkeys([*sweep.kept, *sweep.runs.index]) if run in peeled]
    if shown := ranked[: max(MOST_PEELED_RUNS, len(sweep.kept))]:
        description = f"the {len(ranked)} runs of {name} that were peeled"
        if len(shown) < len(ranked):
            description = f"the leading {len(shown)} of {description}"
        yield status.peeled_msy(view, f"msy_peels_{name}", by_peel.loc[shown], description)


def _skill(view: View, figures: "ComparisonFigures | None") -> Blocks:
    yield scores.scores(view)
    yield scores.differences(view)
    yield scores.chances(view)
    if figures:
        yield from figures.skill()
    yield scores.against_the_lowest(view)
    yield scores.by_horizon(view)
    yield scores.coverage(view)
    yield scores.by_survey(view)
    yield scores.held_catch(view)
    yield from scores.ensembles(view)


def _status(view: View, figures: "ComparisonFigures | None") -> Blocks:
    yield status.reference_points(view)
    yield Bullets(status.disagreements(view))
    yield Bullets(status.why_missing(view), "small")
    if figures:
        yield from figures.status()
    for platform in view.platforms:
        yield status.benchmarks(view, platform)
    by_peel = view.result.msy_retrospective
    by_peel = by_peel[by_peel.index.isin(view.detailed_models, "run")]
    yield status.peeled_msy(view, "msy_retrospective", by_peel, "the compared models")
    for name, fit in view.detailed_fits.items():
        yield status.by_year(view, name, fit)


def _advice(view: View) -> Blocks:
    yield status.advice(view)
    yield Bullets(list(status.advice_notes(view)), "small")
    for name, fit in view.detailed_fits.items():
        yield status.kobe_matrix(view, name, fit)


def _diagnostics(view: View, figures: "ComparisonFigures | None") -> Blocks:
    yield checks.grid(view)
    if figures:
        yield from figures.diagnostics()


def _platforms(view: View) -> Blocks:
    if len(view.detailed_models) < len(view.result.runs):
        yield Text(
            f"Of the {len(view.result.runs)} models, the {len(view.detailed_models)} with the "
            "lowest CRPS have figures, a table of status by year, and a section below. The tables "
            "folder has the results of every model."
        )
    if not view.platforms:
        yield Text("No model could be fitted.")
    yield models.fit_ranking(view)
    for platform in view.platforms:
        yield models.parameters(view, platform)
        yield models.statistics(view, platform)


def _model(view: View, name: str, figures: "ComparisonFigures | None") -> Blocks:
    run = view.result.runs[name]
    yield Text(run.model.described()[0] or run.model.platform)
    if run.failure:
        yield Text(f"✗ It {run.failure}")
    yield Bullets(run.fit.notes if run.fit else [])
    yield Bullets(cautions.with_their_fits(run), "small")
    yield models.settings(view, name, run)
    if run.fit:
        if figures:
            yield from figures.of_model(name)
        yield checks.checklist(view, name)
        yield checks.convergence(name, run.fit)
        yield from models.further_tables(view, name, run.fit)
