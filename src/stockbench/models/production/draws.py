"""Draws of the model, from its prior or its posterior, and all that follows from each."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats, Ints, Mask
from stockbench.models.production.curve import JABBA_FLOOR, LEAST_LEFT, before_catch, bmsy_share
from stockbench.models.production.inputs import CORE
from stockbench.models.production.problem import Problem
from stockbench.models.sampling.chains import shuffled_rows


@dataclass(frozen=True)
class Draws:
    """Each array has a row for each draw. Single parameters are columns, so that they broadcast."""

    problem: Problem
    points: Floats

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, name: str) -> Floats:
        """One of CORE."""
        return np.exp(self.points[:, [CORE.index(name)]])

    def take(self, rows: Ints) -> "Draws":
        return Draws(self.problem, self.points[rows])

    def resampled(self, count: int, rng: np.random.Generator) -> "Draws":
        return self.take(shuffled_rows(len(self), count, rng))

    @property
    def p(self) -> Floats:
        return np.exp(self.problem.split(self.points).log_p)

    @property
    def catch(self) -> Floats:
        """The true catch by year."""
        errors = self.problem.catch_cv * self.problem.split(self.points).catch_error
        return self.problem.catch * np.exp(errors)

    @property
    def log_qk(self) -> Floats:
        """By survey."""
        return self.problem.split(self.points).log_qk[:, self.problem.q_groups.of_survey]

    @property
    def added_variance(self) -> Floats:
        """By survey."""
        log_tau = self.problem.split(self.points).log_tau
        return np.exp(2 * log_tau[:, self.problem.variance_groups.of_survey])

    def index_moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the log index: (draw, year, survey)."""
        log_p = self.problem.split(self.points).log_p
        variance = self.problem.known_variance + self.added_variance[:, None]
        return log_p[:, :, None] + self.log_qk[:, None], np.sqrt(variance)

    def reference_points(self) -> dict[str, Floats]:
        rate, biomass = self["r"] / self["m"], self["K"] * bmsy_share(self["m"])
        return {"MSY": rate * biomass, "Fmsy": rate, "Umsy": rate, "Bmsy": biomass}

    def status(self, p: Floats | None = None, catch: Floats | None = None) -> dict[str, Floats]:
        """By year, in the fitted years unless others' `p` and `catch` are given."""
        if p is None or catch is None:
            p, catch = self.p, np.where(self.problem.has_catch, self.catch, np.nan)
        rate = catch / (self["K"] * p)
        ratios = {"B_Bmsy": p / bmsy_share(self["m"]), "F_Fmsy": rate * self["m"] / self["r"]}
        return {"B": self["K"] * p, "F": rate, "B_K": p} | ratios

    def expected_after(self, p: Floats, catch: Floats) -> Floats:
        """Next year's P, before its process error."""
        left, floor = self._left(p, catch), self.problem.settings.p_floor
        if floor:
            return np.maximum(left, floor)
        return np.where(left > 0, left, np.minimum(LEAST_LEFT * p, JABBA_FLOOR))

    def falls_short(self, p: Floats, catch: Floats) -> Mask:
        """Whether the catch is more than the stock can supply."""
        return self._left(p, catch) <= self.problem.settings.p_floor

    def _left(self, p: Floats, catch: Floats) -> Floats:
        plim, geometric = self.problem.settings.plim, self.problem.settings.above_k == "geometric"
        return before_catch(p, self["r"], self["m"], plim, geometric) - catch / self["K"]

    def process_deviations(self) -> Floats:
        """log P less its expectation from the year before, or from ψ in the first."""
        p = self.p
        return np.log(p / np.hstack([self["psi"], self.expected_after(p, self.catch)[:, :-1]]))

    def parameters(self) -> dict[str, Floats]:
        """The estimated parameters on their own scales, each as a flat array."""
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

    def believed_status(self) -> dict[str, Floats]:
        """The quantities that have a prior on status."""
        status, times = self.status(self.p, self.catch), self.problem.stock.times
        return {
            belief.name: status[belief.quantity][:, times.get_loc(belief.year)]
            for belief in self.problem.status_priors
        }

    def monitored(self, chains: int) -> dict[str, Floats]:
        """What must converge, as (chain, draw): the parameters, MSY and the last year's status."""
        values = self.parameters() | {"MSY": self.reference_points()["MSY"]}
        values |= self.last_status()
        return {name: value.reshape(chains, -1) for name, value in values.items()}

    def last_status(self) -> dict[str, Floats]:
        """B/Bmsy in the last year, and F/Fmsy in the last that has a catch, unless that is 0."""
        status, times = self.status(), self.problem.stock.times
        values = {f"B_Bmsy[{times[-1]}]": status["B_Bmsy"][:, -1]}
        for last in np.flatnonzero(self.problem.has_catch)[-1:]:
            if self.problem.catch[last] > 0:
                values[f"F_Fmsy[{times[last]}]"] = status["F_Fmsy"][:, last]
        return values


@dataclass(frozen=True)
class Posterior:
    """Draws, chain after chain, and how they were made."""

    draws: Draws
    chains: int
    diverging: Mask | None
    """None for independent draws."""
    note: str
    faults: list[str]
    near_miss: bool = False
