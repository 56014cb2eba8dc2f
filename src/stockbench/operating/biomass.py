"""The operating models of Tsai et al. (2024), rebuilt so that the catch is what is removed."""

from abc import abstractmethod
from functools import cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stockbench.arrays import Floats
from stockbench.data.pooling import WHOLE
from stockbench.data.synthetic import annual_stock
from stockbench.models import citations
from stockbench.models.settings import NonNegative, Positive
from stockbench.operating.interface import BuiltIn, Replicate
from stockbench.operating.long_runs import Benchmarks, at_msy

EXPONENTS = {"proportional": 1.0, "hyperstable": 0.8, "hyperdepleted": 1.2}
CATCHABILITY, FIRST_YEAR, SURVEY = 0.9, 1991, "survey"
LEAST_LEFT = 0.001


class Harvested(BuiltIn):
    """A random window of a long run, in which effort rises or rises and falls."""

    references: ClassVar = (citations.TSAI_2024,)

    harvest: Literal["one_way", "oscillating"] = "one_way"
    effort: tuple[NonNegative, Positive] = (0.3, 1.6)
    index: Literal["proportional", "hyperstable", "hyperdepleted"] | Positive = "proportional"
    cycles: Positive = 1.0
    """How often an oscillating effort rises and falls in the run."""
    years: Annotated[int, Field(ge=5)] = 32
    run_years: Annotated[int, Field(le=1000)] = 100
    process_sd: NonNegative = 0.1
    observation_sd: NonNegative = 0.0

    @model_validator(mode="after")
    def _window_fits(self) -> Self:
        if self.years > self.run_years:
            raise ValueError("`years` is a window of `run_years`, and cannot be longer")
        return self

    @abstractmethod
    def _start(self) -> Floats:
        """The state, whose first part is the biomass that the survey sees."""

    @abstractmethod
    def _step(self, state: Floats, effort: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The next year's state, and this year's catch."""

    @abstractmethod
    def _fatal_effort(self) -> float:
        """One that the stock cannot bear."""

    def benchmarks(self) -> Benchmarks:
        """From long runs, with process error."""
        return _benchmarks(self)

    def replicate(self, horizon: int, rng: np.random.Generator) -> Replicate:
        first = int(rng.integers(self.run_years - self.years + 1))
        state, path = self._start(), []
        for effort in self._efforts(first + self.years + horizon):
            state, catch, biomass, _ = self._year(state, effort, rng.standard_normal(2))
            path.append((biomass, catch))
        biomass, catch = np.transpose(path[first:])
        exponent = EXPONENTS[self.index] if isinstance(self.index, str) else self.index
        expected = CATCHABILITY * biomass[:, None] ** exponent
        index = expected * rng.lognormal(0, self.observation_sd, expected.shape)
        true, last = self.benchmarks(), self.years - 1
        stock, unerring = (
            annual_stock(type(self).__name__, FIRST_YEAR, [(SURVEY, WHOLE)], values, catch)
            for values in (index, expected)
        )
        truth = {
            "MSY": true.MSY,
            "B_Bmsy": biomass[last] / true.Bmsy,
            "U_Umsy": catch[last] / biomass[last] / true.Umsy,
        }
        return Replicate(stock, unerring.index, truth)

    def _efforts(self, count: int) -> Floats:
        """After the run, its last."""
        progress = np.minimum(np.arange(count) / (self.run_years - 1), 1)
        share = (
            progress
            if self.harvest == "one_way"
            else 1 - np.abs(2 * (progress * self.cycles % 1) - 1)
        )
        return self.effort[0] + share * (self.effort[1] - self.effort[0])

    def _year(
        self, state: Floats, effort: Floats, normal: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        after, catch = self._step(state, effort, self.process_sd * normal)
        return after, catch, state[..., 0], state[..., 0]


@cache
def _benchmarks(model: Harvested) -> Benchmarks:
    return at_msy(model._year, model._start(), model._fatal_effort())


class PellaTomlinson(Harvested):
    """Pella–Tomlinson surplus production, with a catch of effort times biomass."""

    msy: Positive = 0.404
    """Without process error."""
    K: Positive = 1.0
    shape: Annotated[float, Field(gt=1)] = 1.478

    def _start(self) -> Floats:
        return np.array([self.K])

    def _fatal_effort(self) -> float:
        """The growth rate of a stock near 0."""
        return self.msy / self.K * self.shape ** (self.shape / (self.shape - 1)) / (self.shape - 1)

    def _step(self, state: Floats, effort: Floats, errors: Floats) -> tuple[Floats, Floats]:
        biomass = state[..., 0]
        growth = self._fatal_effort() * (1 - (biomass / self.K) ** (self.shape - 1))
        grown = biomass * np.maximum(1 + growth, LEAST_LEFT)
        catch = np.minimum(effort * biomass, (1 - LEAST_LEFT) * grown)
        return ((grown - catch) * np.exp(errors[..., 0]))[..., None], catch


class Ricker(Harvested):
    """Ricker growth of what escapes the fishery, chaotic at the default r."""

    r: Annotated[float, Field(gt=0, le=5)] = 4.0
    K: Positive = 1000.0
    process_sd: NonNegative = 0.05

    def _start(self) -> Floats:
        return np.array([self.K / 2])

    def _fatal_effort(self) -> float:
        return self.r

    def _step(self, state: Floats, effort: Floats, errors: Floats) -> tuple[Floats, Floats]:
        left = state[..., 0] * np.exp(-effort)
        grown = left * np.exp(self.r * (1 - left / self.K) + errors[..., 0])
        return grown[..., None], state[..., 0] - left


class PredatorPrey(Harvested):
    """A fished prey and a predator that is never observed, each with Ricker growth."""

    prey_r: Annotated[float, Field(gt=0, le=5)] = 2.2
    predator_r: Annotated[float, Field(gt=0, le=5)] = 1.8
    interaction: Annotated[float, Field(ge=0, le=1)] = 0.1

    def _start(self) -> Floats:
        return np.array([0.5, 0.5])

    def _fatal_effort(self) -> float:
        return self.prey_r

    def _step(self, state: Floats, effort: Floats, errors: Floats) -> tuple[Floats, Floats]:
        prey, predator = state[..., 0] * np.exp(-effort), state[..., 1]
        growth = (
            self.prey_r * (1 - prey) - self.interaction * predator,
            self.predator_r * (1 - predator) + self.interaction * prey,
        )
        grown = np.stack([prey, predator], axis=-1) * np.exp(np.stack(growth, axis=-1) + errors)
        return grown, state[..., 0] - prey
