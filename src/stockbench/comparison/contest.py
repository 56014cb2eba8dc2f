"""The terms on which models are compared, and how their fits make a result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from stockbench.comparison.result import ALL_YEARS, Comparison, Failure, Run
from stockbench.comparison.tasks import Outcome, Work, task_seed
from stockbench.data import Stock
from stockbench.diagnostics import common_target, hindcast
from stockbench.diagnostics.checklist import Thresholds
from stockbench.errors import InputError, RunError, listed, warn
from stockbench.models.aggregation import AS_IT_IS, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.chains import not_converged
from stockbench.models.fit import Fit
from stockbench.models.weighing import in_weight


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
    overfished_below: float = 1.0

    @cached_property
    def scored(self) -> Stock:
        return self.stock.whole_years() if self.annual else self.stock

    @cached_property
    def origins(self) -> dict[str, float]:
        """By the name of the peel."""
        times = hindcast.choose_origins(self.scored, self.peels)
        return {f"until {self.scored.calendar.label(time)}": time for time in times}

    @cached_property
    def _peeled(self) -> dict[str, Stock]:
        return {
            when: hindcast.peeled(self.stock, origin, self.annual)
            for when, origin in self.origins.items()
        }

    def given_to(self, entrant: Entrant, stock: Stock | None = None) -> Stock:
        return common_target.as_given_to(
            entrant.model, stock or self.stock, self.annual, entrant.aggregation
        )

    def refusal(self, entrant: Entrant, when: str) -> str:
        """Why the model would refuse this fit, as far as is known without fitting. Or empty."""
        try:
            entrant.model.check(self.given_to(entrant, self._peeled.get(when)))
        except InputError as error:
            return str(error)
        return ""

    def fails(self, faults: Sequence[str], near_miss: bool) -> bool:
        """Whether a fit with these convergence faults is a failure."""
        return self.require_convergence and bool(faults) and not near_miss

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
        """From the whole fit and then the peels in order. After a failed whole fit, no further
        outcome is read."""
        run = Run(entrant.model, list(entrant.notes), aggregation=entrant.aggregation)
        unconverged: dict[str, list[str]] = {}
        for when, outcome in outcomes:
            messages = list(outcome.warnings)
            if outcome.error is not None:
                run.failure = run.failure or Failure(when, outcome.error, outcome.bad_input)
            else:
                faults, near_miss = _keep(run, outcome.value)
                if self.fails(faults, near_miss):
                    unconverged[when] = faults
                elif near_miss and not any(faults[0] in message for message in messages):
                    messages.append(not_converged(faults, "", near_miss).strip())
            for message in messages:
                run.warnings.setdefault(message, []).append(when)
            if when == ALL_YEARS and (run.failure or unconverged):
                break
        if unconverged and not run.failure:
            run.failure = self._unconverged(unconverged)
        return run

    def result(self, runs: dict[str, Run], **more: Any) -> Comparison:
        terms = (self.horizon, self.life_history, self.seed, self.thresholds)
        origins = list(self.origins.values())
        more |= {"annual": self.annual, "overfished_below": self.overfished_below}
        return Comparison(self.stock, runs, origins, *terms, **more)

    def _unconverged(self, faults: Mapping[str, list[str]]) -> Failure:
        first, *others = faults
        reason = f"it did not converge: {'; '.join(faults[first])}."
        if others:
            reason += f" Nor did {len(others)} more of its {len(self.origins)} peels."
        return Failure(first, reason, bad_input=False, scored=first != ALL_YEARS)


def _keep(run: Run, made: Fit | hindcast.Peel) -> tuple[list[str], bool]:
    """Add it to the run, and give its convergence faults and whether they are a near miss."""
    if isinstance(made, hindcast.Peel):
        run.peels.append(made)
        return made.faults, made.near_miss
    run.fit = made
    return made.convergence_faults(), made.near_miss()


def common_stock(stock: Stock, models: Iterable[Assessment]) -> tuple[Stock, list[str]]:
    """The data that all these models share, and notes on that: in weight, if one needs it so."""
    weighed, notes, cautions = in_weight(stock)
    if not (notes or cautions):
        return stock, []
    models = list(models)
    if not any(model.needs_biomass for model in models):
        return stock, []
    for model in models if weighed.weighed else ():
        if settings := model.settings_in_index_unit:
            raise InputError(
                f"{type(model).__name__}'s {listed(settings)} is in the unit of the survey's "
                "numbers, but beside a biomass model every model gets the index in weight. Give "
                "it in weight, and weigh the data yourself: stock.biomass(), or `weights` in a "
                "study's [data]."
            )
    return weighed, notes + cautions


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
