"""Draws of the model, from its prior or its posterior, and all that follows from each."""

from dataclasses import dataclass, replace

import numpy as np

from stockbench.arrays import Floats, Ints, Mask
from stockbench.models.production import drift
from stockbench.models.production.compiled.inputs import CORE
from stockbench.models.production.curve import (
    JABBA_FLOOR,
    SURVIVING_SHARE,
    before_catch,
    bmsy_share,
)
from stockbench.models.production.problem import Problem
from stockbench.models.production.settings import MEAN_F_FMSY
from stockbench.models.sampling.chains import shuffled_rows


@dataclass(frozen=True)
class Draws:
    """Points of one problem, a row for each draw.

    Every array that it gives has a row for each draw too. A single parameter is a column, so that
    it broadcasts against the years.
    """

    problem: Problem
    points: Floats
    q_drift: Floats | None = None
    """Each log q less its mean, as (draw, year, survey), if it drifts and has been drawn."""

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, name: str) -> Floats:
        """Return one of the parameters in CORE, on its natural scale."""
        return np.exp(self.points[:, [CORE.index(name)]])

    def take(self, rows: Ints) -> "Draws":
        q_drift = None if self.q_drift is None else self.q_drift[rows]
        return Draws(self.problem, self.points[rows], q_drift)

    def with_drift(self, rng: np.random.Generator) -> "Draws":
        """Add a draw of q's drift, given the index, to each posterior draw."""
        settings = self.problem.settings
        if not settings.q_drift:
            return self
        mean, sd = replace(self, q_drift=None).index_moments()
        errors, persistence = self.problem.log_index - mean, settings.drift_persistence
        q_drift = drift.given_errors(errors, sd**2, self.drift_sd, persistence, rng)
        return replace(self, q_drift=q_drift)

    def with_prior_drift(self, rng: np.random.Generator) -> "Draws":
        """Add a draw of q's drift that knows nothing of the index."""
        settings, sd = self.problem.settings, self.drift_sd
        if not settings.q_drift:
            return self
        before, years = rng.normal(0, sd), len(self.problem.catch)
        q_drift = drift.continued(before, years, sd, settings.drift_persistence, rng)
        return replace(self, q_drift=q_drift)

    def future_log_qk(self, years: int, rng: np.random.Generator) -> Floats:
        """Draw log(q·K) for the years after the data, as (draw, year, survey)."""
        log_qk = np.repeat(self.log_qk[:, None], years, axis=1)
        if self.q_drift is None:
            return log_qk
        persistence = self.problem.settings.drift_persistence
        return log_qk + drift.continued(self.q_drift[:, -1], years, self.drift_sd, persistence, rng)

    def resampled(self, count: int, rng: np.random.Generator) -> "Draws":
        """Return `count` of the draws in random order, using every one before any is repeated."""
        return self.take(shuffled_rows(len(self), count, rng))

    @property
    def p(self) -> Floats:
        """B/K by year."""
        return np.exp(self.problem.split(self.points).log_p)

    @property
    def catch(self) -> Floats:
        """The true catch by year."""
        errors = self.problem.catch_cv * self.problem.split(self.points).catch_error
        return self.problem.catch * np.exp(errors)

    @property
    def log_qk(self) -> Floats:
        """log(q·K) by survey."""
        return self.problem.split(self.points).log_qk[:, self.problem.q_groups.of_survey]

    @property
    def added_variance(self) -> Floats:
        """τ² by survey."""
        log_tau = self.problem.split(self.points).log_tau
        return np.exp(2 * log_tau[:, self.problem.variance_groups.of_survey])

    @property
    def independent_variance(self) -> Floats:
        """The part of τ² that is not drift, by survey."""
        return (1 - self.problem.settings.drift_share) * self.added_variance

    @property
    def drift_sd(self) -> Floats:
        """The standard deviation of log q about its mean, by survey."""
        settings = self.problem.settings
        return np.sqrt((settings.q_drift or 0) ** 2 + settings.drift_share * self.added_variance)

    def index_moments(self) -> tuple[Floats, Floats]:
        """Return the mean and standard deviation of the log index, each as (draw, year, survey)."""
        log_p = self.problem.split(self.points).log_p
        variance = self.problem.known_variance + self.independent_variance[:, None]
        mean = log_p[:, :, None] + self.log_qk[:, None]
        return mean if self.q_drift is None else mean + self.q_drift, np.sqrt(variance)

    def reference_points(self) -> dict[str, Floats]:
        umsy, bmsy = self["r"] / self["m"], self["K"] * bmsy_share(self["m"])
        return {"MSY": umsy * bmsy, "Fmsy": umsy, "Umsy": umsy, "Bmsy": bmsy}

    def status(self, p: Floats | None = None, catch: Floats | None = None) -> dict[str, Floats]:
        """Return B, F and their ratios by year: in the fitted years, or for `p` and `catch`."""
        if p is None or catch is None:
            p, catch = self.p, np.where(self.problem.has_catch, self.catch, np.nan)
        biomass = self["K"] * p
        harvest_rate = catch / biomass
        return {
            "B": biomass,
            "F": harvest_rate,
            "B_K": p,
            "B_Bmsy": p / bmsy_share(self["m"]),
            "F_Fmsy": harvest_rate * self["m"] / self["r"],
        }

    def expected_after(self, p: Floats, catch: Floats) -> Floats:
        """Return next year's P, before its process error."""
        escapement, floor = self._escapement(p, catch), self.problem.settings.p_floor
        if floor:
            return np.maximum(escapement, floor)
        return np.where(escapement > 0, escapement, np.minimum(SURVIVING_SHARE * p, JABBA_FLOOR))

    def falls_short(self, p: Floats, catch: Floats) -> Mask:
        """Return whether each catch is more than the stock can supply."""
        return self._escapement(p, catch) <= self.problem.settings.p_floor

    def _escapement(self, p: Floats, catch: Floats) -> Floats:
        plim, geometric = self.problem.settings.plim, self.problem.settings.above_k == "geometric"
        return before_catch(p, self["r"], self["m"], plim, geometric) - catch / self["K"]

    def process_deviations(self) -> Floats:
        """Return log P less its expectation from the year before, or from ψ in the first year."""
        p = self.p
        return np.log(p / np.hstack([self["psi"], self.expected_after(p, self.catch)[:, :-1]]))

    def parameters(self) -> dict[str, Floats]:
        """Return the estimated parameters on their natural scales, each as a flat array."""
        problem, parts = self.problem, self.problem.split(self.points)
        values = {name: self[name][:, 0] for name in ("K", "r", "psi")}
        if problem.settings.shape_cv:
            values["m"] = self["m"][:, 0]
        if not problem.settings.process_sd:
            values["sigma2"] = self["sigma"][:, 0] ** 2
        for name, log_qk in zip(problem.q_groups.names, parts.log_qk.T, strict=True):
            values[f"q[{name}]"] = np.exp(log_qk) / values["K"]
        if problem.settings.added_variance:
            for name, log_tau in zip(problem.variance_groups.names, parts.log_tau.T, strict=True):
                values[f"tau2[{name}]"] = np.exp(2 * log_tau)
        return values

    def status_with_priors(self) -> dict[str, Floats]:
        """Return the draws of each quantity that has a prior on status, by the prior's name."""
        if not self.problem.priors_on_status:
            return {}
        status, times = self.status(self.p, self.catch), self.problem.stock.times
        values = {
            prior.name: status[prior.quantity][:, times.get_loc(prior.year)]
            for prior in self.problem.status_priors
        }
        if MEAN_F_FMSY in self.problem.priors_on_status:
            catch = self.problem.recorded_catch
            logs = np.log(status["F_Fmsy"][:, catch > 0])
            values[MEAN_F_FMSY] = np.exp(np.average(logs, axis=1, weights=catch[catch > 0]))
        return values

    def monitored(self, chains: int) -> dict[str, Floats]:
        """Return what must converge, as (chain, draw): the parameters, MSY and the last status."""
        values = self.parameters() | {"MSY": self.reference_points()["MSY"]}
        values |= self.last_status()
        return {name: value.reshape(chains, -1) for name, value in values.items()}

    def last_status(self) -> dict[str, Floats]:
        """Return B/Bmsy in the last year, and F/Fmsy in the last year that has a catch.

        F/Fmsy is left out if that catch is 0.
        """
        status, times = self.status(), self.problem.stock.times
        values = {f"B_Bmsy[{times[-1]}]": status["B_Bmsy"][:, -1]}
        years_with_catch = np.flatnonzero(self.problem.has_catch)
        if len(years_with_catch) and self.problem.catch[years_with_catch[-1]] > 0:
            last = years_with_catch[-1]
            values[f"F_Fmsy[{times[last]}]"] = status["F_Fmsy"][:, last]
        return values


@dataclass(frozen=True)
class Posterior:
    """Draws, chain after chain, and how they were made."""

    draws: Draws
    chains: int
    diverging: Mask | None
    """Whether each draw diverged, as (chain, draw). It is None for independent draws."""
    note: str
    faults: list[str]
    """Each way in which the chains fell short of converging."""
    near_miss: bool = False
