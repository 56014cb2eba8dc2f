"""How an age-structured stock is fished, surveyed and renewed from year to year."""

from collections import deque
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import expit

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.models.history import median_of_sum
from stockbench.operating.long_runs import Benchmarks, find_benchmarks
from stockbench.operating.state import StockState, YearOutcome, independent_generator

if TYPE_CHECKING:
    from stockbench.operating.ages import AgeStructured, Survey

UNFISHED_RECRUITS = 10_000.0
CATCHABILITY = 0.001
OGIVE_SLOPE = 2.0
BURN_IN_YEARS = 30
"""Years before the data begin, in which the stock is fished at the first year's F."""
F_PERSISTENCE = 0.85
HIGHEST_F = 8.0
"""A catch that needs a higher F than this is capped."""
DECLINE_YEARS, DECLINED_TO = 8, 0.33


class LifeHistory:
    """A stock's weight, maturity and selectivity at age, and its dynamics over one year."""

    def __init__(self, model: "AgeStructured") -> None:
        self._model = model
        self._ages = np.arange(1, model.ages + 1)
        self.weight = (1 - np.exp(-model.growth * self._ages)) ** 3
        self.mature_weight = self.weight * self._ogive(model.mature_at)
        self.selectivity = self._ogive(model.fished_at)
        self.fished_weight = self.weight * self.selectivity
        survival = np.exp(-model.natural_mortality)
        self.unfished_numbers = UNFISHED_RECRUITS * survival ** (self._ages - 1)
        self.unfished_numbers[-1] /= 1 - survival

    def natural_mortality(self, year: int) -> float:
        """Return M in a year that is counted from 0 at the start of the data."""
        model = self._model
        if model.later_mortality is not None and year >= model.years // 2:
            return model.later_mortality
        return model.natural_mortality

    def recruitment_level(self, year: int) -> float:
        """Return the factor on recruitment in a year that is counted from 0 likewise."""
        if self._model.recruitment == "stable":
            return 1.0
        progress = np.clip(1 + (year + 1 - self._model.years) / DECLINE_YEARS, 0, 1)
        return DECLINED_TO**progress

    def survey_selectivity(self, survey: "Survey") -> Floats:
        if survey.juveniles:
            # The slope is gentle, so that the old ages are scarce and not absent.
            return expit((survey.selected_at - self._ages) / OGIVE_SLOPE)
        return self._ogive(survey.selected_at)

    def survivors_and_catch(
        self, numbers: Floats, f: Floats | float, m: float
    ) -> tuple[Floats, Floats]:
        """Return the numbers at the end of the year, and the catch in weight by Baranov."""
        f_at_age = np.multiply.outer(f, self.selectivity)
        survivors = numbers * np.exp(-m - f_at_age)
        return survivors, ((numbers - survivors) * f_at_age / (m + f_at_age)) @ self.weight

    def dynamics(
        self, numbers: Floats, f: Floats | float, normal_errors: Floats, m: float, level: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Run one year as `long_runs.Dynamics` describes, with `level` times the recruitment."""
        survivors, catch = self.survivors_and_catch(numbers, f, m)
        h, sd = self._model.steepness, self._model.recruitment_sd
        spawners = numbers @ self.mature_weight
        depletion = spawners / (self.unfished_numbers @ self.mature_weight)
        recruits = UNFISHED_RECRUITS * 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)
        next_numbers = np.roll(survivors, 1, axis=-1)
        next_numbers[..., -1] += survivors[..., -1]
        next_numbers[..., 0] = level * recruits * np.exp(sd * normal_errors[..., 0] - sd**2 / 2)
        return next_numbers, catch, spawners, numbers @ self.fished_weight

    def benchmarks(self) -> Benchmarks:
        """Return the reference points under the conditions of the last fitted year."""
        year = self._model.years - 1
        dynamics = partial(
            self.dynamics, m=self.natural_mortality(year), level=self.recruitment_level(year)
        )
        return find_benchmarks(dynamics, self.unfished_numbers, HIGHEST_F)

    def _ogive(self, age_at_half: float) -> Floats:
        return expit(OGIVE_SLOPE * (self._ages - age_at_half))


class SurveySampler:
    """All the surveys of a stock. Its arrays have a row for each survey."""

    def __init__(self, model: "AgeStructured", life: LifeHistory) -> None:
        surveys = model.surveys.values()
        self._weight = life.weight
        self._selectivity = np.array([life.survey_selectivity(survey) for survey in surveys])
        self._timing = np.array([[survey.timing] for survey in surveys])
        self._variance = np.log1p([[(survey.cv * model.error_factor) ** 2] for survey in surveys])
        self._shared_variance = self._variance * model.shared_error
        self._age_variance = self._variance * (1 - model.shared_error)

    def draw_errors(self, years: int, rng: np.random.Generator) -> Floats:
        """Draw the errors in the log index, by year, survey and age."""
        errors = []
        for shared, by_age in zip(self._shared_variance.flat, self._age_variance.flat, strict=True):
            errors.append(
                rng.normal(0, shared**0.5, (years, 1))
                + rng.normal(0, by_age**0.5, (years, len(self._weight)))
            )
        return np.stack(errors, axis=1)

    def sample(self, numbers: Floats, z: Floats, log_errors: Floats) -> tuple[Floats, Floats]:
        """Return one year's index, and its true values, whose sum is the median of its sum.

        `numbers` are those at the start of the year, and `z` is the total mortality at age.
        """
        survival = np.exp(-z * self._timing)
        means = CATCHABILITY * numbers * survival * self._weight * self._selectivity
        index = means * np.exp(log_errors - self._variance / 2)
        shares = means / means.sum(axis=1, keepdims=True)
        median = median_of_sum(means, self._age_variance, axis=1)
        return index, shares * (median * np.exp(-self._shared_variance / 2))


class AgeState(StockState):
    """The state of an age-structured stock. It begins in the first year of the data."""

    def __init__(self, model: "AgeStructured", rng: np.random.Generator, horizon: int) -> None:
        ages = [*map(str, range(1, model.ages)), f"{model.ages}+"]
        series = [(survey, age) for survey in model.surveys for age in ages]
        super().__init__(type(model).__name__, model.first_year, series, model.benchmarks())
        self._model = model
        self._life = LifeHistory(model)
        self._surveys = SurveySampler(model, self._life)

        # The order of these draws decides which stock a seed gives, so it must not change.
        years = model.years + horizon
        f_path = _draw_ar1(F_PERSISTENCE, years, rng)
        recruitment_errors = _draw_ar1(model.recruitment_persistence, BURN_IN_YEARS + years, rng)
        survey_errors = self._surveys.draw_errors(years, rng)
        self._later_rng = independent_generator(rng)

        self._f_path_minimum, self._f_path_range = f_path.min(), np.ptp(f_path)
        self._last_drawn = f_path[-1], recruitment_errors[-1]
        f_by_year = self._stretched_f(f_path)
        self._coming_years = deque(
            zip(f_by_year, recruitment_errors[BURN_IN_YEARS:], survey_errors, strict=True)
        )
        self._year, self._numbers = -BURN_IN_YEARS, self._life.unfished_numbers
        for recruitment_error in recruitment_errors[:BURN_IN_YEARS]:
            self._fish_and_recruit(f_by_year[0], recruitment_error)

    def biomass(self) -> float:
        return float(self._numbers @ self._life.mature_weight)

    def fished_biomass(self) -> float:
        return float(self._numbers @ self._life.fished_weight)

    def advance(self, catch: float | None) -> YearOutcome:
        if not self._coming_years:
            self._draw_another_year()
        f, recruitment_error, survey_errors = self._coming_years.popleft()
        if catch is None:
            catch = self._catch_at(f)
        else:
            f, catch = self._f_and_catch(catch)
        z = self._life.natural_mortality(self._year) + f * self._life.selectivity
        index, expected = self._surveys.sample(self._numbers, z, survey_errors)
        self._fish_and_recruit(f, recruitment_error)
        return YearOutcome(catch, index, expected)

    def observe(self) -> Stock:
        return replace(super().observe(), weighed=True)

    def _fish_and_recruit(self, f: float, recruitment_error: float) -> None:
        life, year = self._life, self._year
        m, level = life.natural_mortality(year), life.recruitment_level(year)
        errors = np.array([recruitment_error])
        self._numbers, *_ = life.dynamics(self._numbers, f, errors, m, level)
        self._year += 1

    def _catch_at(self, f: float) -> float:
        m = self._life.natural_mortality(self._year)
        return float(self._life.survivors_and_catch(self._numbers, f, m)[1])

    def _f_and_catch(self, requested: float) -> tuple[float, float]:
        """Solve Baranov's equation for F, and return that with the catch that it takes."""
        largest_catch = self._catch_at(HIGHEST_F)
        if requested >= largest_catch:
            return HIGHEST_F, largest_catch
        return brentq(lambda f: self._catch_at(f) - requested, 0, HIGHEST_F, xtol=1e-14), requested

    def _stretched_f(self, f_path: Floats) -> Floats:
        """Turn values of the AR(1) into F, so that those first drawn just span F's range."""
        lowest, highest = self._model.fishing_mortality
        position = np.clip((f_path - self._f_path_minimum) / self._f_path_range, 0, 1)
        return lowest * (highest / lowest) ** position

    def _draw_another_year(self) -> None:
        """Continue both AR(1) series by a year, and draw that year's survey errors."""
        rng, (f_value, recruitment_error) = self._later_rng, self._last_drawn
        f_value = _continue_ar1(f_value, F_PERSISTENCE, rng)
        recruitment_error = _continue_ar1(
            recruitment_error, self._model.recruitment_persistence, rng
        )
        self._last_drawn = f_value, recruitment_error
        (f,) = self._stretched_f(np.array([f_value]))
        (survey_errors,) = self._surveys.draw_errors(1, rng)
        self._coming_years.append((f, recruitment_error, survey_errors))


def _draw_ar1(persistence: float, count: int, rng: np.random.Generator) -> Floats:
    """Draw a stationary AR(1) series whose variance is 1."""
    shocks = rng.standard_normal(count)
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return lfilter([1], [1, -persistence], shocks)


def _continue_ar1(last: float, persistence: float, rng: np.random.Generator) -> float:
    return persistence * last + np.sqrt(1 - persistence**2) * rng.standard_normal()
