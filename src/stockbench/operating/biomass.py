"""The operating models of Tsai et al. (2024), rebuilt so that the catch is what is removed."""

from abc import abstractmethod
from collections import deque
from functools import cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stockbench.arrays import Floats
from stockbench.models import citations
from stockbench.models.settings import NonNegative, Positive
from stockbench.operating.interface import BuiltIn
from stockbench.operating.long_runs import Benchmarks, find_benchmarks
from stockbench.operating.state import StockState, YearOutcome, independent_generator

INDEX_EXPONENTS = {"proportional": 1.0, "hyperstable": 0.8, "hyperdepleted": 1.2}
CATCHABILITY = 0.9
FIRST_YEAR = 1991
SURVEY = "survey"
LEAST_ESCAPEMENT = 0.001
"""The share of the stock that is left when a catch is capped."""

ProcessSD = Annotated[
    NonNegative, Field(description="Standard deviation of the yearly process error in log biomass.")
]


class Harvested(BuiltIn):
    """A biomass model whose data are a random window of a long run under changing effort.

    A population is an array whose last axis holds the fished species, and then any other.
    """

    references: ClassVar = (citations.TSAI_2024,)

    harvest: Literal["one_way", "oscillating"] = Field(
        "one_way",
        description='How effort changes over the run: "one_way" rises steadily, and "oscillating" '
        "rises and falls `cycles` times. After the run, effort stays at its last value.",
    )
    effort: tuple[NonNegative, Positive] = Field(
        (0.3, 1.6),
        description="The fishing effort s at the start of the run, and at its peak. The catch is "
        "s·B in PellaTomlinson, and (1 − e^−s)·B in Ricker and PredatorPrey.",
    )
    index: Literal["proportional", "hyperstable", "hyperdepleted"] | Positive = Field(
        "proportional",
        description='The exponent β in index = 0.9·B^β: 1 for "proportional", 0.8 for '
        '"hyperstable", 1.2 for "hyperdepleted", or a number.',
    )
    cycles: Positive = Field(
        1.0, description="How many times an oscillating effort rises and falls in the run."
    )
    years: int = Field(
        32,
        ge=5,
        description="Number of years that are fitted. They are a random window of the run.",
    )
    run_years: int = Field(100, le=1000, description="Length of the whole run, in years.")
    process_sd: ProcessSD = 0.1
    observation_sd: NonNegative = Field(
        0.0, description="Standard deviation of the survey's error in the log index."
    )

    @model_validator(mode="after")
    def _require_window_within_run(self) -> Self:
        if self.years > self.run_years:
            raise ValueError("`years` is a window of `run_years`, and cannot be longer")
        return self

    def benchmarks(self) -> Benchmarks:
        """Return the true reference points, from long runs with process error at constant effort.

        Returns
        -------
        Benchmarks
            MSY, Bmsy, Umsy and the effort that gives them.
        """
        return _cached_benchmarks(self)

    def start(self, rng: np.random.Generator, horizon: int = 0) -> StockState:
        state = BiomassState(self, rng, horizon)
        for _ in range(self.years):
            state.step()
        return state

    @abstractmethod
    def _initial_population(self) -> Floats:
        """Return the population in the first year of the run."""

    @abstractmethod
    def _fish_and_grow(
        self, population: Floats, effort: Floats | float, log_errors: Floats
    ) -> tuple[Floats, Floats]:
        """Return next year's population, and this year's catch."""

    @abstractmethod
    def _extinction_effort(self) -> float:
        """Return an effort under which the stock dies out. It bounds the search for MSY."""

    def _effort_to_take(self, harvest_rate: float) -> float:
        """Return the effort that catches this share of the biomass."""
        return -np.log1p(-harvest_rate)

    def _highest_effort(self) -> float:
        """Return the effort at which a catch is capped. The model's own is never above it."""
        return max(self._effort_to_take(1 - LEAST_ESCAPEMENT), *self.effort)

    def _effort_in(self, run_year: int) -> float:
        """Return the model's own effort in a year that is counted from 0 at the run's start."""
        progress = min(run_year / (self.run_years - 1), 1)
        if self.harvest == "one_way":
            share = progress
        else:
            share = 1 - abs(2 * (progress * self.cycles % 1) - 1)
        return self.effort[0] + share * (self.effort[1] - self.effort[0])

    def _dynamics(
        self, population: Floats, effort: Floats | float, normal_errors: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Run one year, in the form that `long_runs.Dynamics` describes."""
        log_errors = self.process_sd * normal_errors
        next_population, catch = self._fish_and_grow(population, effort, log_errors)
        return next_population, catch, population[..., 0], population[..., 0]


@cache
def _cached_benchmarks(model: Harvested) -> Benchmarks:
    return find_benchmarks(model._dynamics, model._initial_population(), model._extinction_effort())


class BiomassState(StockState):
    """The state of a biomass model. It begins in the first year of a random window of the run."""

    def __init__(self, model: Harvested, rng: np.random.Generator, horizon: int) -> None:
        super().__init__(type(model).__name__, FIRST_YEAR, [SURVEY], model.benchmarks())
        self._model = model
        # The order of these draws decides which stock a seed gives, so it must not change.
        self._run_year = int(rng.integers(model.run_years - model.years + 1))
        self._population = model._initial_population()
        for run_year in range(self._run_year):
            effort, errors = model._effort_in(run_year), rng.standard_normal(2)
            self._population, *_ = model._dynamics(self._population, effort, errors)
        self._coming_errors = self._draw_errors(model.years + horizon, rng)
        self._later_rng = independent_generator(rng)

    def biomass(self) -> float:
        return float(self._population[0])

    def advance(self, catch: float | None) -> YearOutcome:
        model = self._model
        if not self._coming_errors:
            self._coming_errors = self._draw_errors(1, self._later_rng)
        process_errors, survey_factor = self._coming_errors.popleft()
        if catch is None:
            effort = model._effort_in(self._run_year)
            catch = self._catch_at(effort)
        else:
            effort, catch = self._effort_and_catch(catch)
        exponent = INDEX_EXPONENTS[model.index] if isinstance(model.index, str) else model.index
        expected = CATCHABILITY * self._population[:1] ** exponent
        self._population, *_ = model._dynamics(self._population, effort, process_errors)
        self._run_year += 1
        return YearOutcome(catch, expected * survey_factor, expected)

    def _draw_errors(self, years: int, rng: np.random.Generator) -> deque[tuple[Floats, float]]:
        """Draw each year's two standard normal process errors, and the factor on its index."""
        process_errors = rng.standard_normal((years, 2))
        survey_factors = rng.lognormal(0, self._model.observation_sd, years)
        return deque(zip(process_errors, survey_factors, strict=True))

    def _catch_at(self, effort: float) -> float:
        # The process error comes after the catch, so any value gives the same catch.
        return float(self._model._fish_and_grow(self._population, effort, np.zeros(2))[1])

    def _effort_and_catch(self, requested: float) -> tuple[float, float]:
        """Return the effort that comes nearest to taking the requested catch, and what it takes."""
        highest_effort = self._model._highest_effort()
        largest_catch = self._catch_at(highest_effort)
        if requested >= largest_catch:
            return highest_effort, largest_catch
        return self._model._effort_to_take(requested / self.biomass()), requested


class PellaTomlinson(Harvested):
    """Pella–Tomlinson surplus production, with a catch of effort times biomass.

    B′ = (B + g·B·(1 − (B/K)^(m − 1)) − s·B)·e^ε, where m is `shape`, s the effort, ε the process
    error, and g = (msy/K)·m^(m/(m − 1))/(m − 1). The catch s·B is capped at 99.9% of the biomass
    after growth.
    """

    msy: Positive = Field(
        0.404, description="MSY without process error, in the unit of `K` for each year."
    )
    K: Positive = Field(1.0, description="Carrying capacity. The run starts at this biomass.")
    shape: float = Field(
        1.478,
        gt=1,
        description="The shape m of the production curve, for which Bmsy/K = m^(−1/(m − 1)). "
        "Schaefer's curve has m = 2.",
    )

    def _initial_population(self) -> Floats:
        return np.array([self.K])

    def _growth_rate(self) -> float:
        """Return g, the surplus production of each unit of biomass in a stock near 0."""
        return self.msy / self.K * self.shape ** (self.shape / (self.shape - 1)) / (self.shape - 1)

    def _extinction_effort(self) -> float:
        return self._growth_rate()

    def _effort_to_take(self, harvest_rate: float) -> float:
        return harvest_rate

    def _highest_effort(self) -> float:
        # No stock grows by a larger factor, so this effort always meets the cap on the catch.
        return 1 + self._growth_rate()

    def _fish_and_grow(
        self, population: Floats, effort: Floats | float, log_errors: Floats
    ) -> tuple[Floats, Floats]:
        biomass = population[..., 0]
        growth = self._growth_rate() * (1 - (biomass / self.K) ** (self.shape - 1))
        grown = biomass * np.maximum(1 + growth, LEAST_ESCAPEMENT)
        catch = np.minimum(effort * biomass, (1 - LEAST_ESCAPEMENT) * grown)
        return ((grown - catch) * np.exp(log_errors[..., 0]))[..., None], catch


class Ricker(Harvested):
    """Ricker growth of what escapes the fishery, chaotic at the default r.

    The escapement is S = B·e^−s, and B′ = S·exp(r·(1 − S/K) + ε), where s is the effort and ε the
    process error. The catch is B − S.
    """

    r: float = Field(
        4.0, gt=0, le=5, description="Intrinsic rate of growth, per year. The default is chaotic."
    )
    K: Positive = Field(1000.0, description="Carrying capacity. The run starts at half of it.")
    process_sd: ProcessSD = 0.05

    def _initial_population(self) -> Floats:
        return np.array([self.K / 2])

    def _extinction_effort(self) -> float:
        return self.r

    def _fish_and_grow(
        self, population: Floats, effort: Floats | float, log_errors: Floats
    ) -> tuple[Floats, Floats]:
        escapement = population[..., 0] * np.exp(-effort)
        grown = escapement * np.exp(self.r * (1 - escapement / self.K) + log_errors[..., 0])
        return grown[..., None], population[..., 0] - escapement


class PredatorPrey(Harvested):
    """A fished prey and a predator that is never observed, each with Ricker growth.

    With effort s, the prey's escapement is S = B·e^−s, and the catch is B − S. With P the predator,
    a the `interaction`, and independent process errors ε₁ and ε₂:

        B′ = S·exp(prey_r·(1 − S) − a·P + ε₁)
        P′ = P·exp(predator_r·(1 − P) + a·S + ε₂)
    """

    prey_r: float = Field(
        2.2, gt=0, le=5, description="The prey's intrinsic rate of growth, per year."
    )
    predator_r: float = Field(
        1.8, gt=0, le=5, description="The predator's intrinsic rate of growth, per year."
    )
    interaction: float = Field(
        0.1,
        ge=0,
        le=1,
        description="How much a unit of predator lowers the prey's log growth, and a unit of prey "
        "raises the predator's. Each has a carrying capacity of 1.",
    )

    def _initial_population(self) -> Floats:
        return np.array([0.5, 0.5])

    def _extinction_effort(self) -> float:
        return self.prey_r

    def _fish_and_grow(
        self, population: Floats, effort: Floats | float, log_errors: Floats
    ) -> tuple[Floats, Floats]:
        prey, predator = population[..., 0] * np.exp(-effort), population[..., 1]
        prey_growth = self.prey_r * (1 - prey) - self.interaction * predator
        predator_growth = self.predator_r * (1 - predator) + self.interaction * prey
        log_growth = np.stack([prey_growth, predator_growth], axis=-1) + log_errors
        return np.stack([prey, predator], axis=-1) * np.exp(log_growth), population[..., 0] - prey
