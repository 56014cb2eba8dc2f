"""What the report of a simulation test says, and in what order."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from stockbench.errors import listed
from stockbench.models import citations
from stockbench.models.history import TRUTHS
from stockbench.reports import methods
from stockbench.reports.document import Block, Bullets, Document, Picture, Section, Text, pages
from stockbench.reports.tables import simulation as tables
from stockbench.simulation import Simulation, ranking

SUBJECT = "simulation test of assessment platforms"
FEW_REPLICATES = 30


def of_simulation(result: Simulation, with_pictures: bool = False) -> Document:
    drawn = _pictures(result) if with_pictures else {}
    count = len(result.scenarios)
    sections = [
        Section.of(
            "Summary",
            [
                Text(result.verdict, "verdict"),
                tables.best(result),
                Bullets(list(_concerns(result)), "small"),
            ],
        ),
        Section.of(
            "Scenarios and models",
            [tables.scenarios(result), *drawn.get("data", ()), tables.models(result)],
        ),
        Section.of(
            "Fits that gave no answer",
            [tables.outcomes(result), tables.reasons(result), tables.with_unconverged(result)],
        ),
        Section.of("MSY", [tables.msy(result), *drawn.get("MSY", ())]),
        Section.of(
            "Status",
            [*tables.status(result), *drawn.get("B_Bmsy", ()), *drawn.get("U_Umsy", ())],
        ),
        Section.of("Forecasts", [*tables.forecasts(result), *drawn.get("forecasts", ())]),
        Section.of("Methods", _methods(result)),
        Section.of("References", [_references(result)]),
        Section.of("Reproducing the run", _reproduction(result)),
    ]
    subtitle = (
        f"{SUBJECT.capitalize()}: {len(result.models)} model{'s' * (len(result.models) > 1)} in "
        f"{count} scenario{'s' * (count > 1)}."
    )
    return Document(result.name, subtitle, sections, SUBJECT)


def _concerns(result: Simulation) -> Iterator[str]:
    yield from (*result.troubles, *result.notes)
    if result.replicates < FEW_REPLICATES:
        yield "So few replicates show only large differences, and their errors are rough."
    unusable = result.scores["unusable"]
    for model, own in unusable[unusable > 0.5].groupby("model", sort=False):
        yield (
            f"Most fits of {model} are unusable in {listed(own.index.unique('scenario'), 4)}. The "
            "errors of the rest may flatter it."
        )
    for (model, what), own in ranking.overconfident(result.performance).groupby(level=[0, 1]):
        worst = own.idxmin()[-1]
        others = f", and too seldom in {len(own) - 1} more" * (len(own) > 1)
        yield f"The 95% interval of {model} held {what} in {own.min():.0%} of {worst}{others}."
    truly = result.scores[["truly_overfished", "truly_overfishing"]].groupby("scenario", sort=False)
    if len(alike := truly.first().loc[lambda own: ((own - 0.5).abs() > 0.4).all(axis=1)]):
        yield (
            f"In {listed(alike.index, 4)} the true status is nearly always the same, so a right "
            "call says little."
        )
    trials = result.trials
    if lacking := [
        name for name, own in trials.groupby("scenario", sort=False) if not own["MSY_true"].count()
    ]:
        yield f"Only forecasts are tested in {listed(lacking)}, where there is no true MSY."


def _pictures(result: Simulation) -> dict[str, list[Picture]]:
    from stockbench.reports.figures import simulation as figures

    def paged(name: str, caption: str, plot: Callable[..., Any], names: list[str]) -> list[Picture]:
        return [
            Picture(label, caption, partial(plot, scenarios=own))
            for label, own in pages(name, names)
        ]

    every, trials = list(result.scenarios), result.trials
    bars = "Bars are two Monte Carlo errors."
    found = {
        "data": paged(
            "replicates",
            "The first survey in the first replicates: lines are the truth and points are what "
            "was observed. The years after the dotted line are forecast.",
            figures.plot_replicates,
            every,
        ),
        "forecasts": paged(
            "forecast_errors",
            f"The forecast's error against the true summed index. {bars}",
            figures.plot_forecast_errors,
            every,
        )
        + paged(
            "forecast_coverage",
            f"How often the 95% HDI held the index as surveyed. {bars}",
            figures.plot_forecast_coverage,
            every,
        ),
    }
    for name in TRUTHS:
        found[name] = paged(
            f"errors_{name}",
            f"Estimated over true {name.replace('_', '/')}: the median, the middle half and the "
            "middle 90% of the usable estimates, whose number is in brackets.",
            partial(figures.plot_errors, quantity=name),
            list(trials.dropna(subset=[name, f"{name}_true"])["scenario"].unique()),
        )
    return found


def _methods(result: Simulation) -> Iterator[Block]:
    yield methods.platforms(
        own for each in result.scenarios.values() for own in each.models.values()
    )
    yield Text(
        "Every model was fitted afresh to the same replicates, without their last "
        f"{result.horizon} years, and forecast those given only their catch. True MSY is the "
        "highest mean catch of the operating model's own long runs at constant effort; a fitted "
        "production model has that of its posterior draw. A model with no production curve has "
        "no MSY or status, and is tested on its forecasts alone."
    )
    yield Text(
        "Each replicate counts once. The Monte Carlo error of a mean is its standard error, of a "
        "share the same with a 0 and a 1 added, and of a median Maritz and Jarrett's. A model is "
        "told from the best by a sign test on their errors in the same replicates, at 5% with "
        "Bonferroni's rule for the pairs within a scenario."
    )


def _references(result: Simulation) -> Bullets:
    works = {citations.LANGAN_2021, citations.TSAI_2024}
    for own in result.scenarios.values():
        works.update(own.references, *(model.described()[1] for model in own.models.values()))
    return Bullets(sorted(works), "small")


def _reproduction(result: Simulation) -> Iterator[Block]:
    yield methods.run_with(result.seed, result.provenance)
    if study := result.provenance.get("study"):
        yield Text(
            "To run it again, save this as study.toml and run “stockbench simulate study.toml "
            f"--seed {result.seed} --replicates {result.replicates}”.",
            "small",
        )
        yield Text(study.strip(), "code")
