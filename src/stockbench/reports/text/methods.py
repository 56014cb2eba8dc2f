"""The methods and sources of a comparison, and how to run it again."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from stockbench.comparison import Comparison
from stockbench.engine.store import versions
from stockbench.models.assessment import Assessment
from stockbench.models.citations import DIAGNOSTICS
from stockbench.reports.document import Block, Bullets, Text


def describe_platforms(models: Iterable[Assessment]) -> Bullets:
    descriptions = (f"{model.platform}. {model.described()[0]}" for model in models)
    return Bullets(list(dict.fromkeys(descriptions)))


def describe_run(seed: int, provenance: Mapping[str, Any]) -> Text:
    used = provenance.get("versions") or versions()
    libraries = ", ".join(f"{name} {version}" for name, version in used.items())
    when = f" on {provenance['date']}" if provenance else ""
    return Text(f"Run{when} with seed {seed}, and {libraries}.", "small")


def methods(result: Comparison) -> Iterator[Block]:
    yield describe_platforms(run.model for run in result.runs.values())
    yield Text(
        f"At each of {len(result.origins)} origins, every model was fitted afresh to the data up "
        f"to that origin, and forecast up to {result.horizon} steps ahead (Kell et al. 2016). Such "
        "a fit to shortened data is called a peel. The model was given the recorded catch after "
        "the origin, and no other later data; a missing catch was taken to equal the one before. "
        "Settings that the analyst fixed were the same in every peel. Forecasts were summed over "
        "strata, draw by draw, and all models were scored on the same observations from the same "
        "origins, survey by survey. An observation that is missing or zero has no logarithm, and "
        "is left out for every model. Scores, highest-density intervals (HDIs) and their widths "
        "are on the log scale."
    )
    yield Text(
        "A fit that narrowly misses the limits of convergence is flagged and used. If any fit of a "
        "model stops with an error or misses those limits by far, the model takes no part in the "
        "verdict or the ensembles, so that it cannot gain by skipping a hard year. Its reference "
        "points and advice are still used if its fit to all years did not fail."
    )
    if result.annual:
        yield Text(
            "The data are seasonal, and all models are scored on the mean of each year's seasons, "
            "from origins at the ends of years."
        )
    yield Text(
        "MASE is the mean absolute error of the forecast median, divided by that of a naive "
        "forecast that repeats the last observation at the origin. The adjusted MASE counts any "
        "naive error below 0.1 as 0.1. Intervals for differences between models are Diebold and "
        "Mariano's, paired by origin, with Bonferroni's correction for the number of models. Their "
        "variance is estimated from the low-frequency cosine components of the differences, so "
        "that runs of good or bad years widen them."
    )
    yield Text(
        "The chances of being best come from a Bayesian model of log MASE. Its data are this "
        "stock's one-step hindcasts, and its prior is each model's record in a league of real "
        "stocks. A model has such a record only if its settings are the defaults."
    )
    if len(result.runs) - len(result.failures) > 1:
        yield Text(
            "An ensemble mixes the models' forecast draws. Its weights are equal, or maximise the "
            "log score of this stock's earlier hindcasts (stacking), or were learned in the league."
        )
    if len(result.wide_status):
        yield Text(
            "On the league's stocks, official assessments often fall outside a model's posterior "
            "interval for status. The wide interval adds the bias and the scatter that were found "
            "there. It measures agreement and not accuracy, since an official status is another "
            "model's answer, with other definitions."
        )
    yield Text(
        "The checklist follows SEDAR (2025). Mohn's rho compares each peel with the fit to all "
        "years in the peel's last year, and the forecast rho compares them one step later. The "
        "bounds on rho are those of Hurtado-Ferro et al. (2015), unless the analyst set others. "
        "The runs test and the test of autocorrelation are one-sided, on log residuals, and are "
        "not corrected for the number of series. The tests of Geweke (1992) and of Heidelberger "
        "and Welch (1983) are corrected for the number of chains and parameters. The check of "
        "coverage fails if the 95% HDIs held so few observations that chance is an unlikely cause."
    )


def references(result: Comparison) -> Bullets:
    cited = {work for run in result.runs.values() for work in run.model.described()[1]}
    return Bullets(sorted(cited | set(DIAGNOSTICS)), "small")


def reproduction(result: Comparison) -> Iterator[Block]:
    stored = result.provenance
    yield describe_run(result.seed, stored)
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
    if limits:
        options += f", thresholds={limits}"
    if result.overfished_below != 1:
        options += f", overfished_below={result.overfished_below}"
    yield Text(
        "To fit again, run this on the same stock. Apply any aggregation that a model's table of "
        "settings lists.",
        "small",
    )
    yield Text(
        f"from stockbench import *\n\nmodels = {{\n{models}}}\nresult = compare(models, stock, "
        f"peels={len(result.origins)}, seed={result.seed}, {options})",
        "code",
    )
