"""What each failed check says about a model, in ordinary words.

A sentence claims no more than its check shows. It is followed by the check's statistical name,
and by the figure or table that shows the failure.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from stockbench.comparison import Comparison
from stockbench.diagnostics.checklist.skill import JOINT
from stockbench.errors import counted
from stockbench.reports.document import Statement, Topic
from stockbench.reports.numbers import fixed, percent, short, whole
from stockbench.reports.text.phrases import joined

MOST_NAMED = 4
"""A sentence names this many series or surveys, and counts the rest."""


def explain_failed_checks(result: Comparison, model: str) -> Iterator[Statement]:
    """Yield a statement for each way in which a model fails the checklist, in its order."""
    failures = _Failures(result, model)
    yield from _sampling(failures)
    yield from _optimisation(failures)
    yield from _peel_convergence(failures)
    yield from _residuals(failures)
    yield from _revisions(failures)
    yield from _process_error(failures)
    yield from _forecasts(failures)
    for line in failures.unexplained:
        subject = f" for {line.subject}" if line.subject else ""
        yield failures.statement(f"{model} fails a check{subject}.", line.check)


class _Failures:
    """The lines of `Comparison.checks` that one model fails, to be explained one by one."""

    def __init__(self, result: Comparison, model: str) -> None:
        self.result, self.model = result, model
        checks = result.checks
        self.checks = checks[checks["model"] == model]
        self.unexplained = list(self.checks[self.checks["verdict"] == "fail"].itertuples())

    def take(self, code: str) -> list[Any]:
        """Remove and return the lines with this code, or with this prefix if it ends in "_"."""
        taken, left = [], []
        for line in self.unexplained:
            if line.code == code or (code.endswith("_") and line.code.startswith(code)):
                taken.append(line)
            else:
                left.append(line)
        self.unexplained = left
        return taken

    def statement(self, sentence: str, check: str, topics: Iterable[Topic] = ()) -> Statement:
        return Statement(sentence, check, list(topics), table=f"checks_{self.model}")


def _sampling(failures: _Failures) -> Iterator[Statement]:
    signs, tests = [], []
    for line in failures.take("CONV_rhat"):
        signs.append(f"the chains disagree about {line.subject}")
        tests.append(f"R-hat {fixed(line.value, 3)}")
    for line in failures.take("CONV_ess"):
        signs.append(f"there are too few independent draws of {line.subject}")
        tests.append(f"effective sample size {whole(line.value)}")
    for line in failures.take("CONV_gw"):
        signs.append(f"the early and late draws of {line.subject} differ")
        tests.append("Geweke's test")
    for line in failures.take("CONV_hs"):
        signs.append(f"the draws of {line.subject} do not settle")
        tests.append("stationarity test")
    for line in failures.take("CONV_hw"):
        signs.append(f"the mean of {line.subject} is imprecise")
        tests.append("half-width test")
    for line in failures.take("CONV_div"):
        signs.append(f"the sampler broke down in {counted(int(line.value), 'draw')}")
        tests.append("divergences")
    if signs:
        sentence = f"The sampling of {failures.model} may not have converged: {'; '.join(signs)}."
        yield failures.statement(sentence, ", ".join(tests))


def _optimisation(failures: _Failures) -> Iterator[Statement]:
    model = failures.model
    for line in failures.take("OPT_gradient"):
        yield failures.statement(
            f"The search for the best fit of {model} stopped while the fit could still improve.",
            f"gradient {short(line.value)}",
        )
    for line in failures.take("OPT_starts"):
        yield failures.statement(
            f"The best fit of {model} was reached from only "
            f"{counted(int(line.value), 'starting point')}, so a better fit may have been missed.",
            "starts that reached the mode",
        )
    for line in failures.take("OPT_bounds"):
        yield failures.statement(
            f"{model} estimates {line.subject} at the edge of the allowed range, so that edge sets "
            "the estimate, and not the data.",
            "parameters at a bound",
        )


def _peel_convergence(failures: _Failures) -> Iterator[Statement]:
    for line in failures.take("CONV_peels"):
        if line.subject != "narrowly":  # Near misses have a caution that names their years.
            yield failures.statement(
                f"{failures.model} did not converge in {whole(line.value)} of its hindcast fits.",
                "limits of convergence",
            )


def _residuals(failures: _Failures) -> Iterator[Statement]:
    model = failures.model
    count = failures.checks.loc[failures.checks["group"] == "Fit", "subject"].nunique()

    def series_of(lines: list[Any]) -> str:
        if count == 1:
            return "the index"
        if len(lines) == count:
            return "both series" if count == 2 else f"all {count} series"
        if len(lines) == 1:
            return f"the series {lines[0].subject}"
        names = joined((line.subject for line in lines), MOST_NAMED)
        return f"{len(lines)} of the {count} series, {names}"

    def panels(figure: str, lines: list[Any]) -> list[Topic]:
        return [(figure, model, line.subject) for line in lines]

    if runs := failures.take("CPUE_rt_rand"):
        yield failures.statement(
            f"{model} stays above or below the observations for long stretches, so it misses a "
            f"pattern in {series_of(runs)}.",
            "runs test",
            panels("residuals", runs),
        )
    # Autocorrelation in a series that fails the runs test is the same fault, and is not repeated.
    explained = {line.subject for line in runs}
    if lines := [line for line in failures.take("CPUE_acf") if line.subject not in explained]:
        yield failures.statement(
            f"Each error of {model} tends to resemble the one before, so it misses a pattern in "
            f"{series_of(lines)}.",
            "autocorrelation",
        )
    if lines := failures.take("CPUE_rt_outl"):
        outliers = counted(int(sum(line.value for line in lines)), "observation")
        yield failures.statement(
            f"{model} is unusually far from {outliers} in {series_of(lines)}.",
            "three-sigma limit",
            panels("residuals", lines),
        )
    if lines := failures.take("CPUE_norm"):
        yield failures.statement(
            f"The log errors of {model} are not normally distributed for {series_of(lines)}.",
            "Anderson–Darling test",
        )
    if lines := failures.take("CPUE_rmse"):
        errors = _range([line.value for line in lines])
        yield failures.statement(
            f"{model} does not follow the observations closely in {series_of(lines)}.",
            f"log RMSE {errors}, against a limit of {failures.result.thresholds.rmse:g}",
            panels("fits", lines),
        )


def _revisions(failures: _Failures) -> Iterator[Statement]:
    """Explain Mohn's rho and the forecast rho, which are means of earlier ÷ final − 1."""
    model = failures.model
    estimates, forecasts = failures.take("RETRO_"), failures.take("FC_")

    def quantity(line: Any) -> str:
        if line.code.endswith("_index"):
            return f"the {line.subject}"
        name = line.subject
        if failures.result.fits[model].f_definition == "harvest rate":
            name = name.replace("F", "U")
        return {"B": "biomass", "F": "fishing mortality", "U": "the harvest rate"}.get(name, name)

    def revisions(lines: list[Any]) -> str:
        phrases = [
            f"{percent(abs(line.value))} {'higher' if line.value > 0 else 'lower'} for "
            f"{quantity(line)}"
            for line in lines
        ]
        return joined(phrases)

    # A line has a reason, and no rho, when some peel gave no usable value.
    if lines := [line for line in estimates if not line.reason]:
        yield failures.statement(
            f"{model} revises its estimates as data are added: compared with the fit to all "
            f"years, its earlier estimates were on average {revisions(lines)}.",
            "Mohn's rho",
            [("retrospectives", model, line.subject) for line in lines],
        )
    if lines := [line for line in forecasts if not line.reason]:
        yield failures.statement(
            f"The one-step forecasts of {model} differ from its later estimates: compared with the "
            f"fit to all years, they were on average {revisions(lines)}.",
            "forecast rho",
        )
    if lines := [line for line in [*estimates, *forecasts] if line.reason]:
        yield failures.statement(
            f"With the latest data left out, {model} did not always give a usable value for "
            f"{joined(dict.fromkeys(map(quantity, lines)))}.",
            joined(dict.fromkeys(line.check for line in lines)),
        )


def _process_error(failures: _Failures) -> Iterator[Statement]:
    model = failures.model
    topics = [("process_deviations", model)]
    for line in failures.take("ProcB_mu"):
        yield failures.statement(
            f"On average, the stock does {'better' if line.value > 0 else 'worse'} than the "
            f"dynamics of {model} predict, so process error explains part of its trend.",
            "mean process deviation",
            topics,
        )
    for line in failures.take("ProcB_CI"):
        yield failures.statement(
            f"In {percent(line.value)} of years, the stock clearly departs from what the dynamics "
            f"of {model} predict.",
            "process deviations",
            topics,
        )


def _forecasts(failures: _Failures) -> Iterator[Statement]:
    model = failures.model
    plain = failures.take("HX_MASE")
    # The adjusted MASE is the milder test, so it seldom adds a survey to those already named.
    explained = {line.subject for line in plain}
    adjusted = [line for line in failures.take("HX_MASE_adj") if line.subject not in explained]
    for lines, measure in [(plain, "MASE"), (adjusted, "adjusted MASE")]:
        if lines:
            yield _no_skill(failures, lines, measure)
    for line in failures.take("HX_cover"):
        yield failures.statement(
            f"The forecasts of {model} are too confident: their 95% intervals held only "
            f"{percent(line.value)} of the observations one step ahead.",
            "coverage",
            [("calibration", model)],
        )


def _no_skill(failures: _Failures, lines: list[Any], measure: str) -> Statement:
    model, surveys = failures.model, failures.result.stock.surveys
    failed = [line.subject for line in lines if line.subject != JOINT]
    scope = ""
    if failed:
        scope = f", for {joined(failed, MOST_NAMED)}"
        if len(failed) < len(lines):
            scope = f", both overall and for {joined(failed, MOST_NAMED)}"
    elif len(surveys) > 1:
        scope = ", over all surveys together"
    values = [line.value for line in lines]
    check = f"{measure} {_range(values)}"
    if min(values) >= 1:
        outcome = "were no better than repeating the last observation"
    else:  # The analyst has set a limit below 1.
        outcome = "did not improve enough on repeating the last observation"
        check += f", against a limit of {failures.result.thresholds.mase:g}"
    return failures.statement(
        f"The one-step forecasts of {model} {outcome}{scope}.",
        check,
        [("hindcasts", model, survey) for survey in failed or surveys],
    )


def _range(values: list[float]) -> str:
    """Return "0.31 to 0.45", or one number if the two ends look the same."""
    return " to ".join(dict.fromkeys(str(fixed(end)) for end in (min(values), max(values))))
