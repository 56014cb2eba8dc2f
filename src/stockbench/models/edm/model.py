"""Gaussian-process empirical dynamic modelling."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, ClassVar, Self, TypeVar, cast

import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError, StockbenchWarning, listed
from stockbench.models import citations
from stockbench.models.assessment import Assessment
from stockbench.models.edm.regression import stored_state as states
from stockbench.models.edm.regression.estimation import estimate
from stockbench.models.edm.regression.fit import EDMFit
from stockbench.models.edm.regression.layout import UnsuitedToRegression
from stockbench.models.edm.regression.problem import Problem
from stockbench.models.edm.regression.selection import rank
from stockbench.models.edm.settings import (
    REGRESSION_SETTINGS,
    STATE_SPACE_PRIORS,
    Choice,
    Criterion,
    EDMSettings,
)
from stockbench.models.edm.state_space.fit import StateSpaceFit
from stockbench.models.edm.state_space.problem import StateSpaceProblem
from stockbench.models.edm.state_space.tempering import Draws
from stockbench.models.fit import checked_seed, generator
from stockbench.threads import one_blas_thread

Value = TypeVar("Value")

STATE_SPACE_DESCRIPTION = (
    "Gaussian-process empirical dynamic model in state-space form: growth is an unknown function "
    "of the biomass left after the catch, and each survey sees that biomass with error."
)


class GPEDM(EDMSettings, Assessment):
    """The next index is an unknown function of lagged escapements, index − q·catch.

    The function has a Gaussian-process prior, correlated by ρ between strata. With
    `form="state_space"` the function acts on a biomass that the surveys see with error. docs/edm.md
    describes each setting.
    """

    description: ClassVar[str] = (
        "Gaussian-process empirical dynamic model: the next index is an unknown function of the "
        "index left after earlier catches (Tsai et al. 2024; SEDAR 87)."
    )

    references = (citations.MUNCH_2017, citations.TSAI_2024, citations.SEDAR_87)
    run_labels: ClassVar = {
        "q": lambda q: {"shared": "bshareT", "separate": "bshareF"}.get(str(q)),
        "lags": "E{}".format,
        "scaling": str,
        "transform": "ytrans{}".format,
        "linear_prior": lambda used: "ricker" if used else "",
        "covariates": lambda covariates: None if covariates else "",
    }

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return tuple(self.covariates or ())

    @property
    def needs_biomass(self) -> bool:  # type: ignore[override]
        return self.needs_state_space

    @property
    def zero_treatment(self) -> str:
        if self.transform == "none" and self.q is None and not self.needs_state_space:
            return "takes a zero as it is"
        return "refuses a zero" if self.bars_state_space else "treats a zero as missing"

    def in_words(self) -> list[tuple[str, str, bool]]:
        unused = ["lags", "transform"] if self.choose else []
        if self.needs_state_space:
            unused += [
                *REGRESSION_SETTINGS,
                "choose",
                "covariates",
                "future_covariates",
                "convention",
            ]
            unused += [] if self.q is None else ["q"]
        else:
            unused += [*STATE_SPACE_PRIORS, "catchability_of", "evaluations"]
        return [setting for setting in super().in_words() if setting[0] not in unused]

    def described(self) -> tuple[str, tuple[str, ...]]:
        if not self.needs_state_space:
            return super().described()
        return STATE_SPACE_DESCRIPTION, self.references

    def restore(self, stock: Stock, seed: int, state: Mapping[str, Any]) -> EDMFit | StateSpaceFit:
        if "points" in state:
            problem = StateSpaceProblem(self, stock, state["reason"])
            return StateSpaceFit(self, problem, Draws(state["points"], state["evaluations"]), seed)
        settings = self._with(*state["chosen"]) if self.choose else self
        return EDMFit(self, states.estimate_of(Problem(settings, stock), state), seed)

    def check(self, stock: Stock) -> None:
        if self.choose:
            self._each_candidate(self.choose, lambda model: model.check(stock))
        else:
            self._problem(stock)

    def fit(self, stock: Stock, seed: int | None = None) -> EDMFit | StateSpaceFit:
        seed = checked_seed(seed)
        settings, notes = self._chosen(self.choose, stock) if self.choose else (self, [])
        with one_blas_thread():
            problem = settings._problem(stock)
            if isinstance(problem, StateSpaceProblem):
                return StateSpaceFit(self, problem, problem.sample(generator("fit", seed)), seed)
            found = estimate(problem, generator("fit", seed))
            return EDMFit(self, replace(found, notes=[*notes, *found.notes]), seed)

    def select(
        self,
        stock: Stock,
        lags: Sequence[int] = (1, 2, 3, 4, 5),
        transforms: Sequence[str] = ("none", "log", "gr1", "gr2"),
        by: Criterion = "RMSE_loo",
    ) -> pd.DataFrame:
        """Rank every pairing of lags and transform, with the other settings as they are.

        Scores are on the log index, over the rows that all can predict. The best is first.
        """
        if not len(lags) or not len(transforms):
            raise InputError("Give at least one value in `lags` and in `transforms`.")
        if self.needs_state_space:
            raise InputError("`select` ranks regressions. Compare state-space fits by hindcasts.")
        fits = {key: self._with(*key)._quiet_mode(stock) for key in product(lags, transforms)}
        return rank(fits, by)

    def _problem(self, stock: Stock) -> Problem | StateSpaceProblem:
        if self.needs_state_space:
            return StateSpaceProblem(self, stock)
        try:
            return Problem(self, stock)
        except UnsuitedToRegression as error:
            if self.bars_state_space:
                raise InputError(
                    f"{error} The state-space form takes such data, but not with "
                    f"{self.bars_state_space}."
                ) from None
            return StateSpaceProblem(self, stock, error.reason)

    def _with(self, lags: int, transform: str) -> Self:
        return self.replace(lags=lags, transform=transform, choose=None, form="regression")

    def _quiet_mode(self, stock: Stock) -> EDMFit:
        with warnings.catch_warnings():
            # They are a column of the ranking, and the chosen fit issues its own.
            warnings.simplefilter("ignore", StockbenchWarning)
            return cast(EDMFit, self.replace(method="optimise").fit(stock))

    def _each_candidate(
        self, choice: Choice, use: Callable[[Self], Value]
    ) -> tuple[dict[tuple[int, str], Value], dict[tuple[int, str], str]]:
        """What came of those that suit the data, and why the others do not."""
        found, refused = {}, {}
        for key in product(choice.lags, map(str, choice.transforms)):
            try:
                found[key] = use(self._with(*key))
            except InputError as error:
                refused[key] = str(error)
        if not found:
            raise InputError(f"Nothing in `choose` suits the data. {next(iter(refused.values()))}")
        return found, refused

    def _chosen(self, choice: Choice, stock: Stock) -> tuple[Self, list[str]]:
        fits, refused = self._each_candidate(choice, lambda model: model._quiet_mode(stock))
        lags, transform = rank(fits, choice.by).index[0]
        notes = [
            f"Of the {len(fits)} tried, lags={lags} with transform={transform!r} has the lowest "
            f"{choice.by}. Intervals and R² do not allow for that choice."
        ]
        if refused:
            names = listed(f"{count} with {name!r}" for count, name in refused)
            notes.append(f"Left out of the choice: {names}. {next(iter(refused.values()))}")
        return self._with(int(lags), transform), notes
