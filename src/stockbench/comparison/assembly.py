"""Putting the outcomes of fits together into a Comparison."""

from collections.abc import Iterable, Mapping
from typing import Any

from stockbench.comparison.result import Comparison, Failure, RunResult, league_prior_of
from stockbench.diagnostics import hindcast
from stockbench.engine.tasks import Outcome
from stockbench.errors import InputError, RunError, warn
from stockbench.models.fit import Fit
from stockbench.models.sampling.chains import not_converged
from stockbench.study.design import ALL_YEARS, HindcastDesign
from stockbench.study.model_runs import ModelRun

NO_FIT = "No model could be fitted."


def assemble_run(
    design: HindcastDesign, model_run: ModelRun, outcomes: Iterable[tuple[str, Outcome]]
) -> RunResult:
    """Return one model's result from its outcomes: the fit to all years, then the peels in order.

    If the fit to all years failed, no further outcome is read.
    """
    run = RunResult(model_run.model, list(model_run.notes), aggregation=model_run.aggregation)
    unconverged: dict[str, list[str]] = {}
    for when, outcome in outcomes:
        messages = list(outcome.warnings)
        if outcome.error is not None:
            run.failure = run.failure or Failure(when, outcome.error, outcome.bad_input)
        else:
            faults, near_miss = _keep(run, outcome.value)
            if design.counts_as_failure(faults, near_miss):
                unconverged[when] = faults
            elif near_miss and not any(faults[0] in message for message in messages):
                messages.append(not_converged(faults, "", near_miss).strip())
        for message in messages:
            run.warnings.setdefault(message, []).append(when)
        if when == ALL_YEARS and (run.failure or unconverged):
            break
    if unconverged and not run.failure:
        run.failure = _failure_to_converge(unconverged, len(design.origins))
    return run


def assemble_comparison(
    design: HindcastDesign, runs: dict[str, RunResult], **members: Any
) -> Comparison:
    """Return the Comparison of these runs. `members` are any further fields of it."""
    return Comparison(
        design.stock,
        runs,
        origins=list(design.origins.values()),
        horizon=design.horizon,
        life_history=design.life_history,
        seed=design.seed,
        thresholds=design.thresholds,
        annual=design.annual,
        overfished_below=design.overfished_below,
        league_prior=league_prior_of(runs, design.stock, design.annual),
        **members,
    )


def _failure_to_converge(faults: Mapping[str, list[str]], peels: int) -> Failure:
    first, *others = faults
    reason = f"it did not converge: {'; '.join(faults[first])}."
    if others:
        reason += f" Nor did {len(others)} more of its {peels} peels."
    return Failure(first, reason, bad_input=False, scored=first != ALL_YEARS)


def _keep(run: RunResult, result: Fit | hindcast.Peel) -> tuple[list[str], bool]:
    """Add a fit or a peel to the run. Return its convergence faults, and if it is a near miss."""
    if isinstance(result, hindcast.Peel):
        run.peels.append(result)
        return result.faults, result.near_miss
    run.fit = result
    return result.convergence_faults(), result.near_miss()


def require_a_fit(runs: Mapping[str, RunResult]) -> None:
    """Raise if no model could be fitted, giving the reason for each."""
    failures = {name: run.failure for name, run in runs.items() if run.failure}
    if all(run.fit is None for run in runs.values()):
        reasons = "\n".join(f"{name}: {failure.reason}" for name, failure in failures.items())
        bad_input = all(failure.bad_input for failure in failures.values())
        raise (InputError if bad_input else RunError)(f"{NO_FIT}\n{reasons}")


def announce(runs: Mapping[str, RunResult], prefix: str = "") -> None:
    """Warn of each model that failed or has cautions."""
    for name, run in runs.items():
        if run.failure:
            warn(f"{prefix}{name} {run.failure}")
        elif run.warnings:
            message = f"{prefix}{name} needs care: see the result's `cautions`, or the report."
            warn(message)
