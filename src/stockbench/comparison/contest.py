"""The terms on which models are compared, and how their fits make a result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from stockbench.comparison.result import ALL_YEARS, Comparison, Failure, Run
from stockbench.comparison.tasks import Outcome, Work, task_seed
from stockbench.data import Stock
from stockbench.diagnostics import common_target, hindcast
from stockbench.diagnostics.checklist import Thresholds
from stockbench.errors import InputError, RunError, warn
from stockbench.models.aggregation import AS_IT_IS, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.fit import Fit


@dataclass(frozen=True)
class Entrant:
    name: str
    model: Assessment
    aggregation: Aggregation = AS_IT_IS
    notes: tuple[str, ...] = ()

    @property
    def needs_years(self) -> bool:
        return self.model.seasonal_data == "pooled" or self.aggregation.annual


@dataclass(frozen=True)
class Contest:
    stock: Stock
    peels: int
    horizon: int
    life_history: str
    seed: int
    thresholds: Thresholds
    annual: bool
    require_convergence: bool

    @cached_property
    def scored(self) -> Stock:
        return self.stock.whole_years() if self.annual else self.stock

    @cached_property
    def origins(self) -> dict[str, float]:
        """By the name of the peel."""
        times = hindcast.choose_origins(self.scored, self.peels)
        return {f"until {self.scored.calendar.label(time)}": time for time in times}

    def given_to(self, entrant: Entrant, stock: Stock | None = None) -> Stock:
        return common_target.as_given_to(
            entrant.model, stock or self.stock, self.annual, entrant.aggregation
        )

    def seed_of(self, entrant: Entrant, when: str) -> int:
        return task_seed(self.seed, entrant.name, when)

    def work(self, entrant: Entrant, when: str) -> Work:
        """It gives the Fit to all years, or a Peel."""
        model, seed = entrant.model, self.seed_of(entrant, when)
        if when == ALL_YEARS:
            return partial(_fit_whole, model, self.stock, seed, self.annual, entrant.aggregation)
        terms = (self.origins[when], self.horizon, seed, self.annual, entrant.aggregation)
        return partial(hindcast.peel, model, self.stock, *terms)

    def run_of(self, entrant: Entrant, outcomes: Iterable[tuple[str, Outcome]]) -> Run:
        """From the whole fit and then the peels in order, so that its failure is its first."""
        run = Run(entrant.model, list(entrant.notes), aggregation=entrant.aggregation)
        for when, outcome in outcomes:
            for message in outcome.warnings:
                run.warnings.setdefault(message, []).append(when)
            if outcome.error is not None:
                run.failure = run.failure or Failure(when, outcome.error, outcome.bad_input)
            elif when == ALL_YEARS:
                run.fit = outcome.value
            else:
                run.peels.append(outcome.value)
        if self.require_convergence and not run.failure:
            run.failure = self._unconverged(run)
        return run

    def result(self, runs: dict[str, Run], **more: Any) -> Comparison:
        terms = (self.horizon, self.life_history, self.seed, self.thresholds)
        origins = list(self.origins.values())
        return Comparison(self.stock, runs, origins, *terms, annual=self.annual, **more)

    def _unconverged(self, run: Run) -> Failure | None:
        faults = {ALL_YEARS: run.fit.convergence_faults() if run.fit else []}
        faults |= {when: peel.faults for when, peel in zip(self.origins, run.peels, strict=True)}
        if not (short := [when for when, own in faults.items() if own]):
            return None
        others = f" Nor did {len(short) - 1} more of its {len(faults)} fits." * (len(short) > 1)
        reason = f"it did not converge: {'; '.join(faults[short[0]])}.{others}"
        return Failure(short[0], reason, bad_input=False, scored=True)


def _fit_whole(
    model: Assessment, stock: Stock, seed: int, annual: bool, aggregation: Aggregation
) -> Fit:
    fit = model.fit(common_target.as_given_to(model, stock, annual, aggregation), seed=seed)
    # These may be computed on first use, and their faults and cautions belong to this run.
    fit.reference_points()
    fit.status()
    fit.fitted()
    return fit


def require_a_fit(runs: Mapping[str, Run]) -> None:
    failures = {name: run.failure for name, run in runs.items() if run.failure}
    if all(run.fit is None for run in runs.values()):
        reasons = "\n".join(f"{name}: {failure.reason}" for name, failure in failures.items())
        bad_input = all(failure.bad_input for failure in failures.values())
        raise (InputError if bad_input else RunError)(f"No model could be fitted.\n{reasons}")


def announce(runs: Mapping[str, Run], prefix: str = "") -> None:
    for name, run in runs.items():
        if run.failure:
            warn(f"{prefix}{name} {run.failure}")
        elif run.warnings:
            message = f"{prefix}{name} needs care: see the result's `cautions`, or the report."
            warn(message)
