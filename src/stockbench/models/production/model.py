"""The surplus production model's settings, and how they meet a stock."""

from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import InputError, listed
from stockbench.models import nuts
from stockbench.models.assessment import Assessment
from stockbench.models.fit import checked_seed, generator
from stockbench.models.production.curve import shape_for
from stockbench.models.production.density import log_density
from stockbench.models.production.fit import ProductionFit, monitored
from stockbench.models.production.inputs import Inputs
from stockbench.models.production.priors import LogNormal, Range
from stockbench.models.production.whitening import wave_inputs
from stockbench.models.requirements import (
    log_index,
    notes_on_summing,
    require_annual,
    require_observations,
    require_stock,
)
from stockbench.models.settings import NonNegative, Positive, Proportion

NAME = "SurplusProduction"
FEWEST_YEARS = 5
DEFAULT_CATCH_CV = 0.1


class SurplusProduction(Assessment):
    """A Bayesian state-space Pella–Tomlinson model, after JABBA. See docs/production.md."""

    description: ClassVar[str] = (
        "Bayesian state-space Pella–Tomlinson surplus production model, in the manner of JABBA."
    )

    curve: Literal["schaefer", "fox", "pella"] = "schaefer"
    bmsy_k: Proportion | None = None
    shape_cv: Positive | None = None
    r: LogNormal | Range = LogNormal(0.2, log_sd=0.5)
    K: LogNormal | Range | None = None
    psi: LogNormal | Range = LogNormal(0.9, cv=0.25)
    catch_cv: NonNegative | None = None
    missing_catch: Literal["error", "zero", "interpolate"] = "error"
    min_obs_error: NonNegative | None = None
    q_prior: Literal["log-uniform", "uniform"] = "log-uniform"
    sampler: nuts.NutsSettings = nuts.NutsSettings()

    @model_validator(mode="after")
    def _shape_needs_pella(self) -> Self:
        if self.curve != "pella" and (self.bmsy_k or self.shape_cv):
            raise ValueError("`bmsy_k` and `shape_cv` apply only to curve='pella'")
        return self

    def check(self, stock: Stock) -> None:
        self._prepare(stock)

    def fit(self, stock: Stock, seed: int | None = None) -> ProductionFit:
        (total, inputs, notes), seed = self._prepare(stock), checked_seed(seed)
        with log_density(inputs) as density:
            samples = nuts.sample(
                density,
                partial(_start, inputs),
                partial(monitored, inputs, total.surveys),
                self.sampler,
                generator("fit", seed),
            )
        fit = ProductionFit(self, total, seed, inputs, samples)
        fit.notes[:0] = notes
        return fit

    def _prepare(self, stock: Stock) -> tuple[Stock, Inputs, list[str]]:
        require_stock(stock)
        require_annual(stock, NAME)
        notes = notes_on_summing(stock)
        total = self._with_catch(stock, notes).total()
        logs = log_index(total, NAME)
        require_observations(logs, 1, NAME)
        if (years := int(logs.notna().any(axis=1).sum())) < FEWEST_YEARS:
            raise InputError(
                f"The series is too short for {NAME}: it has an index in {years} years and needs "
                f"at least {FEWEST_YEARS}."
            )
        year, series = np.nonzero(logs.notna().to_numpy())
        catch = total.catch.to_numpy()
        cv = total.catch_cv.fillna(DEFAULT_CATCH_CV).to_numpy()
        if self.catch_cv is not None:
            cv = np.full(len(catch), self.catch_cv)
        elif total.catch_cv.isna().any():
            notes.append(f"Where the data give no CV for the catch, it is {DEFAULT_CATCH_CV}.")
        uncertain = np.flatnonzero((cv > 0) & (catch > 0))

        shapes = {"schaefer": 2.0, "fox": 1.0, "pella": shape_for(self.bmsy_k or 0.4)}
        log_m = np.log(shapes[self.curve])
        priors = [self._k_prior(catch.max(), notes), self.r.log_moments(), self.psi.log_moments()]
        priors += [(log_m, self.shape_cv)] if self.shape_cv else []
        if defaults := [name for name in ("r", "psi") if name not in self.model_fields_set]:
            notes.append(f"The prior on {' and '.join(defaults)} is a default, not this stock's.")
        inputs = Inputs(
            catch=catch.copy(),
            uncertain_year=uncertain,
            catch_cv=cv[uncertain],
            year=year.copy(),
            series=series.copy(),
            log_index=logs.to_numpy()[year, series],
            known_variance=self._known_variance(total, notes)[year, series],
            prior_mean=np.array([mean for mean, _ in priors]),
            prior_sd=np.array([sd for _, sd in priors]),
            fixed_log_m=np.array([] if self.shape_cv else [log_m]),
            uniform_q=np.full(logs.shape[1], float(self.q_prior == "uniform")),
            **wave_inputs(logs.to_numpy()),
        )
        return total, inputs, notes

    def _with_catch(self, stock: Stock, notes: list[str]) -> Stock:
        if not (stock.catch_by_fleet > 0).any(axis=None) and not (stock.catch > 0).any():
            raise InputError(f"{NAME} needs catch, and the stock has none. Add a catch column.")
        missing = stock.times[stock.catch.isna()]
        if missing.empty:
            return stock
        if self.missing_catch == "error":
            raise InputError(
                f"The catch is missing in {listed(missing)}. Give it, or set missing_catch to "
                "'zero' or 'interpolate'."
            )
        notes.append(f"The catch of {listed(missing)} is filled by {self.missing_catch!r}.")
        return stock.fill_catch(self.missing_catch)

    def _k_prior(self, record: float, notes: list[str]) -> tuple[float, float]:
        if self.K is None:
            notes.append("The prior on K is a default: median 8 times the record catch, CV 1.")
        mean, sd = (self.K or LogNormal(8 * record, cv=1)).log_moments()
        if isinstance(self.K, Range):
            mean += sd**2 / 2
            notes.append(
                f"As in JABBA, the range for K gives a prior median of {np.exp(mean):.4g}."
            )
        if np.exp(mean + 4 * sd) < record:
            raise InputError(
                f"No K in the prior could have borne the record catch, {record:.4g}. "
                "Check that `K` is in the unit of the catch."
            )
        return mean, sd

    def _known_variance(self, total: Stock, notes: list[str]) -> Floats:
        se, floor = total.se, self.min_obs_error
        has_se = se.notna().any()
        gaps = se.isna() & total.index.notna() & has_se
        if gaps.any(axis=None):
            notes.append(f"The survey's median SE stands in for {total.describe_cells(gaps)}.")
        floors = np.where(has_se, 0.001, 0.1) if floor is None else floor
        return (se.fillna(se.median()).fillna(0.0) ** 2 + floors**2).to_numpy()


def _start(inputs: Inputs, rng: np.random.Generator) -> Floats:
    """Dispersed about a stock that bears every catch, away from the flat floor of the process."""
    priors = inputs.prior_mean + 0.5 * inputs.prior_sd * rng.standard_normal(len(inputs.prior_sd))
    priors[0] = max(priors[0], np.log(6 * inputs.catch.max()) + rng.uniform(0, 0.5))
    log_p = np.log(0.7) + rng.uniform(-0.2, 0.2)
    level = np.bincount(inputs.series, inputs.log_index) / np.bincount(inputs.series)
    log_tau, log_sigma = (
        np.log(rng.uniform(0.1, 0.3, len(level))),
        np.log(rng.uniform(0.08, 0.18, 1)),
    )
    mean, sd = inputs.wave_moments(log_sigma, log_tau)
    path = log_p + 0.05 * rng.standard_normal(len(inputs.catch))
    errors, waves = rng.standard_normal(len(inputs.catch_cv)), (inputs.basis @ path - mean) / sd
    return np.concatenate([priors, level - log_p, log_tau, errors, waves, log_sigma])
