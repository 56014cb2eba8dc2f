"""Age-structured stocks in the manner of Langan (2021). docs/simulation.md says which values are
the thesis's."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.signal import lfilter
from scipy.special import expit

from stockbench.arrays import Floats
from stockbench.data.synthetic import annual_stock
from stockbench.models import citations
from stockbench.models.history import median_of_sum
from stockbench.models.settings import NonNegative, Positive, Settings
from stockbench.operating.interface import BuiltIn, Replicate
from stockbench.operating.long_runs import Benchmarks, at_msy

Share = Annotated[float, Field(ge=0, le=1)]
UNFISHED_RECRUITS, CATCHABILITY, SETTLING = 10_000.0, 0.001, 30
OGIVE_SLOPE, F_PERSISTENCE, HIGHEST_F = 2.0, 0.85, 8.0
DECLINE_YEARS, DECLINED_TO = 8, 0.33


class Survey(Settings):
    cv: NonNegative
    """Of each age's index."""
    timing: Share
    selected_at: float
    """The age that it half selects."""
    juveniles: bool = False
    """Whether it selects the ages below that, and not those above."""


Years = Annotated[int, Field(ge=DECLINE_YEARS + 2, le=1000)]
Ages = Annotated[int, Field(ge=3, le=100)]
Fishing = tuple[Positive, Annotated[float, Field(gt=0, le=HIGHEST_F)]]
Recruitment = Literal["stable", "declining"]
Surveys = Annotated[Mapping[str, Survey], Field(min_length=1, validate_default=True)]


class AgeStructured(BuiltIn):
    """Baranov's catch equation and Beverton and Holt's recruitment, surveyed in weight by age."""

    references: ClassVar = (citations.LANGAN_2021,)

    first_year: int
    years: Years
    ages: Ages
    natural_mortality: Positive
    later_mortality: Positive | None = None
    """From the middle year on."""
    fishing_mortality: Fishing
    """The lowest and the highest, on the ages that are fully selected."""
    recruitment: Recruitment = "stable"
    surveys: Surveys
    error_factor: NonNegative = 1.0
    shared_error: Share = 0.5
    """The share of a survey's log variance that its ages have in common in a year."""
    growth: Positive
    """Von Bertalanffy's k."""
    mature_at: float
    fished_at: float
    steepness: Annotated[float, Field(gt=0.2, le=1)] = 0.9
    recruitment_sd: NonNegative = 0.5
    recruitment_persistence: Annotated[float, Field(ge=0, lt=1)] = 0.4

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.fishing_mortality[0] > self.fishing_mortality[1]:
            raise ValueError("`fishing_mortality` is the lowest and then the highest")
        return self

    def benchmarks(self) -> Benchmarks:
        """From long runs with the natural mortality and recruitment of the last fitted year."""
        return _benchmarks(self)

    def replicate(self, horizon: int, rng: np.random.Generator) -> Replicate:
        life, count = _Life(self), self.years + horizon
        fishing = _wandering(*self.fishing_mortality, count, rng)
        luck = _persistent(self.recruitment_persistence, SETTLING + count, rng)
        numbers, path = life.unfished, []
        for year, normal in enumerate(luck, start=-SETTLING):
            f, conditions = fishing[max(year, 0)], life.conditions(year)
            after, *amounts = life.year(numbers, f, np.array([normal]), *conditions)
            if year >= 0:
                path.append((numbers, conditions[0] + f * life.fished, *amounts))
            numbers = after
        at_age, mortality, catch, spawners, fished = map(np.array, zip(*path, strict=True))
        index, expected = zip(
            *(
                self._with_errors(life.surveyed(own, at_age, mortality), own.cv, rng)
                for own in self.surveys.values()
            ),
            strict=True,
        )
        labels = [*map(str, range(1, self.ages)), f"{self.ages}+"]
        series = [(survey, age) for survey in self.surveys for age in labels]
        stock, unerring = (
            replace(
                annual_stock(
                    type(self).__name__, self.first_year, series, np.hstack(values), catch
                ),
                weighed=True,
            )
            for values in (index, expected)
        )
        true, last = self.benchmarks(), self.years - 1
        truth = {
            "MSY": true.MSY,
            "B_Bmsy": spawners[last] / true.Bmsy,
            "U_Umsy": catch[last] / fished[last] / true.Umsy,
        }
        return Replicate(stock, unerring.total().index, truth)

    def _with_errors(
        self, means: Floats, cv: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """By year and age: what is surveyed, and values whose sum is the median of its sum."""
        variance = np.log1p((cv * self.error_factor) ** 2)
        shared, own = variance * self.shared_error, variance * (1 - self.shared_error)
        errors = rng.normal(0, shared**0.5, (len(means), 1)) + rng.normal(0, own**0.5, means.shape)
        median = median_of_sum(means, own, axis=1) * np.exp(-shared / 2)
        shares = means / means.sum(axis=1, keepdims=True)
        return means * np.exp(errors - variance / 2), shares * median


class _Life:
    """Schedules by age, and one year of the stock."""

    def __init__(self, model: AgeStructured) -> None:
        self._model, self._age = model, np.arange(1, model.ages + 1)
        self.weight = (1 - np.exp(-model.growth * self._age)) ** 3
        self.spawning = self.weight * self._ogive(model.mature_at)
        self.fished = self._ogive(model.fished_at)

    @cached_property
    def unfished(self) -> Floats:
        survival = np.exp(-self._model.natural_mortality)
        numbers = UNFISHED_RECRUITS * survival ** (self._age - 1)
        numbers[-1] /= 1 - survival
        return numbers

    def conditions(self, year: int) -> tuple[float, float]:
        """Natural mortality, and the factor on recruitment."""
        model = self._model
        later = model.later_mortality if year >= model.years // 2 else None
        declined = np.clip(1 + (year + 1 - model.years) / DECLINE_YEARS, 0, 1)
        level = DECLINED_TO**declined if model.recruitment == "declining" else 1.0
        return later or model.natural_mortality, level

    def year(
        self, numbers: Floats, f: Floats, normal: Floats, m: float, level: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """As `long_runs.Year`. Status follows the spawners."""
        model, fishing = self._model, np.multiply.outer(f, self.fished)
        alive = numbers * np.exp(-m - fishing)
        catch = ((numbers - alive) * fishing / (m + fishing)) @ self.weight
        spawners, h, sd = numbers @ self.spawning, model.steepness, model.recruitment_sd
        share = spawners / (self.unfished @ self.spawning)
        recruits = UNFISHED_RECRUITS * 4 * h * share / (1 - h + (5 * h - 1) * share)
        after = np.roll(alive, 1, axis=-1)
        after[..., -1] += alive[..., -1]
        after[..., 0] = level * recruits * np.exp(sd * normal[..., 0] - sd**2 / 2)
        return after, catch, spawners, numbers @ (self.weight * self.fished)

    def surveyed(self, survey: Survey, numbers: Floats, mortality: Floats) -> Floats:
        selected = self._ogive(survey.selected_at)
        if survey.juveniles:
            # A gentle slope, so that the old ages are scarce and not absent.
            selected = expit((survey.selected_at - self._age) / OGIVE_SLOPE)
        return CATCHABILITY * numbers * np.exp(-mortality * survey.timing) * self.weight * selected

    def _ogive(self, half: float) -> Floats:
        return expit(OGIVE_SLOPE * (self._age - half))


@cache
def _benchmarks(model: AgeStructured) -> Benchmarks:
    life = _Life(model)
    m, level = life.conditions(model.years - 1)
    return at_msy(partial(life.year, m=m, level=level), life.unfished, HIGHEST_F)


def _persistent(persistence: float, count: int, rng: np.random.Generator) -> Floats:
    """A stationary AR(1) of variance 1."""
    shocks = rng.standard_normal(count)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return lfilter([1], [1, -persistence], shocks)


def _wandering(lowest: float, highest: float, count: int, rng: np.random.Generator) -> Floats:
    """An AR(1) in logs, stretched to touch both."""
    path = _persistent(F_PERSISTENCE, count, rng)
    return lowest * (highest / lowest) ** ((path - path.min()) / np.ptp(path))
