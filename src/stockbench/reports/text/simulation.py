"""The cautions, methods and sources of a simulation test, and how to run it again."""

from collections.abc import Iterator

from stockbench.errors import counted, listed
from stockbench.models import citations
from stockbench.reports.document import Block, Bullets, Text
from stockbench.reports.text.methods import describe_platforms, describe_run
from stockbench.simulation import Simulation, ranking

FEW_REPLICATES = 30


def cautions(result: Simulation) -> Iterator[str]:
    yield from result.troubles
    yield from result.notes
    if result.replicates < FEW_REPLICATES:
        yield (
            "So few replicates can show only large differences between models, and the Monte Carlo "
            "errors are themselves rough."
        )
    unusable = result.scores["unusable"]
    for model, shares in unusable[unusable > 0.5].groupby("model", sort=False):
        yield (
            f"Most fits of {model} are unusable in {listed(shares.index.unique('scenario'), 4)}. "
            "Its errors there come from the other fits alone, so it may look better than it is."
        )
    too_low = ranking.overconfident(result.performance)
    for (model, quantity), coverages in too_low.groupby(level=[0, 1]):
        sentence = (
            f"The 95% interval of {model} held {quantity} only {coverages.min():.0%} of the time "
            f"in the scenario {coverages.idxmin()[-1]}"
        )
        if len(coverages) > 1:
            sentence += f", and too seldom in {counted(len(coverages) - 1, 'other scenario')}"
        yield f"{sentence}."
    true_status = result.scores[["truly_overfished", "truly_overfishing"]]
    true_status = true_status.groupby("scenario", sort=False).first()
    one_sided = true_status.index[((true_status - 0.5).abs() > 0.4).all(axis=1)]
    if len(one_sided):
        yield (
            f"In {listed(one_sided, 4)} the true status is the same in nearly every replicate, so "
            "getting it right says little about a model."
        )
    by_scenario = result.trials.groupby("scenario", sort=False)
    if without_msy := [name for name, trials in by_scenario if not trials["MSY_true"].count()]:
        yield f"Only forecasts are tested in {listed(without_msy)}, where there is no true MSY."


def methods(result: Simulation) -> Iterator[Block]:
    yield describe_platforms(
        model for scenario in result.scenarios.values() for model in scenario.models.values()
    )
    yield Text(
        "Every model was fitted afresh to the same replicates, without their last "
        f"{counted(result.horizon, 'year')}. It then forecast the years left out, knowing only "
        "their catch. True MSY is the highest mean catch in long runs of the operating model at "
        "constant effort. Where the operating model is a fitted production model, it is the MSY "
        "of the posterior draw that made the replicate. A model with no production curve has no "
        "MSY or status, and is tested on its forecasts alone."
    )
    yield Text(
        "Each replicate counts once. The Monte Carlo error of a mean is its standard error. That "
        "of a share is its standard error after adding one success and one failure, and that of a "
        "median is Maritz and Jarrett's. Each model is compared with the best by a sign test on "
        "their errors in the same replicates, at 5%, with Bonferroni's correction for the number "
        "of pairs of models in a scenario."
    )


def references(result: Simulation) -> Bullets:
    works = {citations.LANGAN_2021, citations.TSAI_2024}
    for scenario in result.scenarios.values():
        works.update(scenario.references)
        for model in scenario.models.values():
            works.update(model.described()[1])
    return Bullets(sorted(works), "small")


def reproduction(result: Simulation) -> Iterator[Block]:
    yield describe_run(result.seed, result.provenance)
    if study := result.provenance.get("study"):
        yield Text(
            "To run it again, save this as study.toml and run “stockbench simulate study.toml "
            f"--seed {result.seed} --replicates {result.replicates}”.",
            "small",
        )
        yield Text(study.strip(), "code")
