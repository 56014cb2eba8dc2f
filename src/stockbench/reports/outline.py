"""What a report says, and in what order."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from stockbench.comparison import Comparisons, disagreement
from stockbench.errors import listed
from stockbench.reports import concerns, methods
from stockbench.reports.document import Block, Bullets, Document, Section, Text
from stockbench.reports.tables import checks, data, models, scores, selection, status
from stockbench.reports.view import View, span

if TYPE_CHECKING:
    from stockbench.reports.pictures import Pictures

MOST_PEELED = 10
Blocks = Iterator[Block | None]


def of_comparison(view: View, pictures: "Pictures | None" = None) -> Document:
    result, stock = view.result, view.stock
    cares = concerns.of_every_model(result)
    sections = [
        Section.of(
            "Summary",
            [
                Text(result.verdict, "verdict"),
                status.summary(view),
                Bullets(concerns.headlines(result) + result.notes, "small"),
            ],
        ),
        Section.of("What needs care", [Bullets(concerns.of_selections(result) + cares)]),
        Section.of(
            "Data",
            [*(pictures.data() if pictures else ()), data.indices(view), data.landings(view)],
        ),
        *(
            Section.of(f"Selection of {name}", _selection(view, name, pictures))
            for name in result.selections
        ),
    ]
    if result.runs:
        sections += [
            Section.of("Forecast skill", _skill(view, pictures)),
            Section.of("Reference points and status", _status(view, pictures)),
            Section.of("Catch options", _advice(view)),
            Section.of(
                "Diagnostics", [checks.grid(view), *(pictures.diagnostics() if pictures else ())]
            ),
            Section.of("Models", _platforms(view)),
            *(Section.of(name, _model(view, name, pictures), level=2) for name in view.detailed),
        ]
    sections += [
        Section.of("Methods", methods.methods(result)),
        Section.of("References", [methods.references(result)]),
        Section.of("Reproducing the run", methods.reproduction(result)),
    ]
    source = f" Data: {stock.source.rstrip('.')}." * bool(stock.source)
    return Document(
        stock.name, f"Comparison of assessment platforms, {span(stock)}.{source}", sections
    )


def of_stocks(results: Comparisons, unit: str | None, folders: dict[str, str]) -> Document:
    """`folders` have each stock's own report."""
    sections = [Section.of("Summary", [status.across_stocks(results, unit)])]
    for name, result in results.items():
        link = Text(f"The report on {name}", link=f"{folders[name]}/report.html")
        sections.append(
            Section.of(
                name, [Text(result.verdict), Bullets(concerns.headlines(result), "small"), link]
            )
        )
    return Document(
        results.name, f"Comparison of assessment platforms on {len(results)} stocks.", sections
    )


def _selection(view: View, name: str, pictures: "Pictures | None") -> Blocks:
    own = view.result.selections[name]
    yield Text(
        f"Of {len(own.runs):,} runs, {len(own.kept)} went on to be compared"
        + (f": {listed(own.kept, 20)}." if own.kept else ".")
    )
    yield selection.funnel(view, name, own)
    yield from pictures.sweep(name) if pictures else ()
    yield selection.ranking(view, name, own)
    peeled = own.retrospective
    reached = set(peeled[~peeled.index.isin([0], "peel")].index.unique("run"))
    order = [run for run in dict.fromkeys([*own.kept, *own.runs.index]) if run in reached]
    if shown := order[: max(MOST_PEELED, len(own.kept))]:
        part = f"leading {len(shown)} of the " * (len(shown) < len(order))
        what = f"the {part}{len(order)} runs of {name} that were peeled"
        yield status.peeled_msy(view, f"msy_peels_{name}", peeled.loc[shown], what)


def _skill(view: View, pictures: "Pictures | None") -> Blocks:
    yield from (scores.scores(view), scores.differences(view))
    yield from pictures.skill() if pictures else ()
    yield from (scores.against_the_lowest(view), scores.by_horizon(view), scores.coverage(view))
    yield from (scores.by_survey(view), scores.held_catch(view), *scores.ensembles(view))


def _status(view: View, pictures: "Pictures | None") -> Blocks:
    result = view.result
    yield status.reference_points(view)
    usable = view.reference_points[view.reference_points.index.isin(result.usable, "model")]
    apart, threshold = disagreement.table(usable, result.overfished_below), result.overfished_below
    yield Bullets(disagreement.in_words(apart, usable["lower"].notna().any(), threshold))
    yield Bullets(status.why_missing(view), "small")
    yield from pictures.status() if pictures else ()
    yield from (status.benchmarks(view, platform) for platform in view.platforms)
    peeled = result.msy_retrospective
    yield status.peeled_msy(
        view,
        "msy_retrospective",
        peeled[peeled.index.isin(view.detailed, "run")],
        "the compared models",
    )
    yield from (status.by_year(view, name, fit) for name, fit in view.detailed_fits.items())


def _advice(view: View) -> Blocks:
    yield status.advice(view)
    yield Bullets(list(status.advice_notes(view)), "small")
    yield from (status.kobe_matrix(view, name, fit) for name, fit in view.detailed_fits.items())


def _platforms(view: View) -> Blocks:
    if len(view.detailed) < len(view.result.runs):
        yield Text(
            f"Of the {len(view.result.runs)} models, the {len(view.detailed)} with the lowest CRPS "
            "have figures, a table of status by year, and a section below. The tables folder has "
            "the numbers of all."
        )
    if not view.platforms:
        yield Text("No model could be fitted.")
    yield models.fit_ranking(view)
    for platform in view.platforms:
        yield from (models.parameters(view, platform), models.statistics(view, platform))


def _fits_that_gave(alike: list[str], exactly: list[str]) -> str:
    others = len(alike) - len(exactly)
    return f"{listed(exactly)}; the like in {others} more" if others else listed(exactly)


def _model(view: View, name: str, pictures: "Pictures | None") -> Blocks:
    run = view.result.runs[name]
    yield Text(run.model.described()[0] or run.model.platform)
    if run.failure:
        yield Text(f"✗ It {run.failure}")
    yield Bullets(run.fit.notes if run.fit else [])
    yield Bullets(
        [
            f"Caution ({_fits_that_gave(fits, run.warnings[message])}): {message}"
            for message, fits in concerns.cautions_by_kind(run).items()
        ],
        "small",
    )
    yield models.settings(view, name, run)
    if run.fit:
        yield from pictures.of_model(name) if pictures else ()
        yield from (checks.checklist(view, name), checks.convergence(name, run.fit))
        yield from models.own(view, name, run.fit)
