"""A report's account of its methods, its sources, and how to run it again."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from stockbench.comparison import Comparison
from stockbench.engine.store import versions
from stockbench.models.assessment import Assessment
from stockbench.models.citations import DIAGNOSTICS
from stockbench.reports.document import Block, Bullets, Text


def platforms(models: Iterable[Assessment]) -> Bullets:
    return Bullets(list(dict.fromkeys(f"{own.platform}. {own.described()[0]}" for own in models)))


def run_with(seed: int, provenance: Mapping[str, Any]) -> Text:
    used = provenance.get("versions") or versions()
    libraries = ", ".join(f"{name} {own}" for name, own in used.items())
    when = f" on {provenance['date']}" if provenance else ""
    return Text(f"Run{when} with seed {seed}, and {libraries}.", "small")


def methods(result: Comparison) -> Iterator[Block]:
    yield platforms(run.model for run in result.runs.values())
    yield Text(
        f"At each of {len(result.origins)} origins, every model was fitted afresh to the data up "
        f"to that origin, and forecast up to {result.horizon} steps (Kell et al. 2016). Of what "
        "followed, it was given the recorded catch and nothing else; a missing catch holds the "
        "one before. Settings that the analyst fixed stay fixed. Forecasts were summed over "
        "strata, draw by draw, and all models were scored on the same pairs of origin and "
        "target, survey by survey. A target that is missing or zero has no logarithm, and is "
        "left out for every model. Scores, HDIs and their widths are on the log scale."
    )
    yield Text(
        "A fit that narrowly misses the limits of convergence is flagged and used. A model with a "
        "fit that raises an error or misses them by far takes no part in the verdict or the "
        "ensembles, so that it cannot gain by skipping a hard year. Its reference points and "
        "advice stand if its fit to all years did not fail."
    )
    if result.annual:
        yield Text(
            "The data are seasonal, and all models are scored on the mean of each year's seasons, "
            "from origins at the ends of years."
        )
    yield Text(
        "MASE is the mean absolute error of the forecast median over that of the last observation "
        "at the origin; the adjusted MASE raises each of those naive errors to 0.1. Intervals for "
        "differences are Diebold and Mariano's, paired by origin, with a variance from the slowest "
        "cosine waves so that runs of good or bad years widen them, and Bonferroni's rule for the "
        "number of models."
    )
    yield Text(
        "The checklist follows SEDAR (2025). Mohn's rho compares each peel with the full fit in "
        "the peel's last year, and the forecast rho one step later; its bounds are those of "
        "Hurtado-Ferro et al. (2015) unless the analyst set others. The runs test and the "
        "autocorrelation are one-sided, on log residuals, and are not corrected for the number "
        "of series. The tests of Geweke (1992) and of Heidelberger and Welch (1983) are "
        "corrected for the number of chains and parameters. Coverage fails when so few hits are "
        "unlikely at 95%."
    )


def references(result: Comparison) -> Bullets:
    cited = {work for run in result.runs.values() for work in run.model.described()[1]}
    return Bullets(sorted(cited | set(DIAGNOSTICS)), "small")


def reproduction(result: Comparison) -> Iterator[Block]:
    stored = result.provenance
    yield run_with(result.seed, stored)
    if stored:
        yield Text(
            f"The data's hash is {stored['data_hash']}. The results folder holds the data, every "
            "fit and its seed: “stockbench report FOLDER” writes this report again without "
            "fitting.",
            "small",
        )
    if stored.get("study"):
        flag = f" --resilience {result.resilience.replace(' ', '-')}" if result.resilience else ""
        yield Text(
            "To fit again, save this as study.toml and run “stockbench run study.toml --seed "
            f"{result.seed} --peels {len(result.origins)}{flag}”.",
            "small",
        )
        yield Text(stored["study"].strip(), "code")
        return
    models = "".join(f"    {name!r}: {run.model!r},\n" for name, run in result.runs.items())
    options = (
        f"horizon={result.horizon}, life_history={result.life_history!r}, annual={result.annual}"
    )
    limits = result.thresholds.model_dump(exclude_defaults=True)
    options += f", thresholds={limits}" * bool(limits)
    if result.overfished_below != 1:
        options += f", overfished_below={result.overfished_below}"
    yield Text(
        "To fit again, with the same stock and any aggregation in the models' settings:", "small"
    )
    yield Text(
        f"from stockbench import *\n\nmodels = {{\n{models}}}\nresult = compare(models, stock, "
        f"peels={len(result.origins)}, seed={result.seed}, {options})",
        "code",
    )
