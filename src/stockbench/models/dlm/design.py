"""A DLM as named terms, and the arrays for the sampler that are built from them."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import scipy

from stockbench.arrays import Floats, Ints
from stockbench.models.dlm.anomalies import CatchAnomalies
from stockbench.models.dlm.observed import ObservedIndex
from stockbench.models.dlm.priors import COMMON_SCALE, DRIFT_SCALE, VAGUE_VARIANCE, VarianceScales
from stockbench.models.dlm.recruitment import Spawners
from stockbench.models.dlm.system import System

Motion = Literal["ar1", "walk", "noise", "decay", "follows_slope", "static"]
"""How a term changes from year to year. The first four take random steps. "decay" is a stationary
autoregression whose coefficient is known."""
Regressor = Literal["constant", "year", "first_year", "catch", "previous_stage", "spawners"]
COLUMN_ORDER = {"ar1": 0, "walk": 0, "noise": 0, "decay": 1, "follows_slope": 2, "static": 3}
"""The samplers need the moving states first, then the other states, then the coefficients."""


@dataclass(frozen=True)
class Term:
    """A state or coefficient. Its value times its regressor is added to some rows of a block."""

    name: str
    rows: list[int]
    """The numbers of the surveys that it enters, and −1 for the abundance that they share."""
    motion: Motion = "static"
    regressor: Regressor = "constant"
    prior: tuple[float, float] = (0.0, VAGUE_VARIANCE)
    """The mean and variance of its initial value."""
    slope: str | None = None
    """The name of the term that is added to this one each year."""
    independent: bool = False
    """Whether the scale of W's prior gives its steps no correlation with the other terms'."""

    @property
    def moves(self) -> bool:
        """Whether it takes random steps."""
        return self.motion in ("ar1", "walk", "noise", "decay")


@dataclass
class Design:
    """One model's terms for one stock, with all else that sampling and forecasting need."""

    observed: ObservedIndex
    terms: list[list[Term]]
    """Each block's terms. They are sorted here into the order of their columns."""
    anomalies: CatchAnomalies
    weights: Floats
    """The stages' weights in the summed index, as (block, year, survey)."""
    centre: Floats
    """By block, the constant that is subtracted from the previous stage's log abundance."""
    spawners: Spawners | None = None
    plus_group: bool = False
    year_effects: bool = False
    in_turn: bool = False
    """Whether each block takes the previous one at its median, as in the thesis."""
    common_trend: bool = False
    """Whether the surveys share one random walk, from which each drifts."""
    persistence: float = 0.0
    """The share of a decaying term that is left a year later."""
    scales: VarianceScales | None = None
    """The variances' priors, with a common trend. None scales them by the log index's variance."""
    removal_only: bool = False
    """Whether a forecast ignores a proposed catch wherever the index model's β is positive."""
    system: System = field(init=False)

    def __post_init__(self) -> None:
        self.terms = [
            sorted(terms, key=lambda term: COLUMN_ORDER[term.motion]) for terms in self.terms
        ]
        self.system = self._build_system()

    def columns(self, regressor: Regressor) -> list[tuple[int, int, Term]]:
        """Return the block, the column and the term, for each term that has this regressor."""
        return [
            (block, column, term)
            for block, terms in enumerate(self.terms)
            for column, term in enumerate(terms)
            if term.regressor == regressor
        ]

    def year_regressor(self, year: Floats | int) -> Floats:
        """Return the years since the middle of the data, for years counted from 0."""
        return np.asarray(year) - (self.observed.index.shape[1] - 1) / 2

    def _regressor_by_year(self, term: Term) -> Floats:
        years = np.arange(self.observed.index.shape[1], dtype=float)
        if term.regressor == "catch":
            return self.anomalies.lagged([row for row in term.rows if row >= 0])
        if term.regressor == "spawners" and self.spawners:
            return self.spawners.lagged[: len(years)]
        return {
            "constant": np.ones_like(years),
            "year": self.year_regressor(years),
            "first_year": np.where(years == 0, 1.0, 0.0),
            "previous_stage": np.zeros_like(years),  # The sampler fills this in.
        }[term.regressor]

    def _build_system(self) -> System:
        y, log_variances = self.observed.logs(), self.observed.variances()
        blocks, years, surveys = y.shape
        sizes = np.array([_block_sizes(terms) for terms in self.terms], dtype=np.int64)
        p, n, size = sizes.max(axis=0)
        F = np.zeros((blocks, years, surveys + 1, size))
        G = np.tile(np.eye(n), (blocks, 1, 1))
        mean, variance = np.zeros((blocks, size)), np.ones((blocks, size))
        ar = np.zeros((blocks, p), bool)
        link = np.full(blocks, -1, dtype=np.int64)
        for block, terms in enumerate(self.terms):
            names = [term.name for term in terms]
            for column, term in enumerate(terms):
                F[block, :, term.rows, column] = self._regressor_by_year(term)
                mean[block, column], variance[block, column] = term.prior
                if term.motion == "noise":
                    G[block, column, column] = 0
                if term.motion == "decay":
                    G[block, column, column] = self.persistence
                if term.motion == "ar1":
                    ar[block, column] = True
                if term.slope:
                    G[block, column, names.index(term.slope)] = 1
                if term.regressor == "previous_stage":
                    link[block] = column
        accumulates = np.zeros(blocks, bool)
        accumulates[-1] = self.plus_group
        if self.scales:
            V_prior, W_prior = self._priors_from_changes(self.scales)
        else:
            V_prior = np.nan_to_num(log_variances, nan=1.0) / 2
            W_prior = self._evolution_prior(sizes[:, 0], log_variances)
        return System(
            y=y,
            limit=self.observed.limits(),
            F=F,
            G=G,
            sizes=sizes,
            mean=mean,
            variance=variance,
            V_prior=V_prior,
            W_prior=W_prior,
            ar=ar,
            link=link,
            centre=self.centre,
            accumulates=accumulates,
            U_prior=np.nanmin(log_variances, axis=0) / 4 if self.year_effects else np.zeros(0),
        )

    def _priors_from_changes(self, scales: VarianceScales) -> tuple[Floats, Floats]:
        """Return the system's `V_prior` and `W_prior`, for the index model with a common trend."""
        changes, typical = self.observed.mean_squared_changes
        if len(changes) > 1:
            # A constant survey stops the common walk, so a lone good one needs a walk of its own.
            informative = self.observed.informative[0]
            drift = np.where(informative & (informative.sum() > 1), scales.drift, scales.only_walk)
            steps = scales.common * typical + np.diag(drift * changes)
        else:
            steps = np.diag(scales.only_walk * changes)
        if self.persistence:
            steps = scipy.linalg.block_diag(steps, np.diag(scales.departure * changes))
        # An inverse-Wishart's scale is twice that of the inverse gamma on each variance.
        return scales.error * changes[None], 2 * steps[None]

    def _evolution_prior(self, moving_counts: Ints, log_variances: Floats) -> Floats:
        """Return the scale matrix of each block's prior on W."""
        blocks, surveys = log_variances.shape
        scale = np.zeros((blocks, moving_counts.max(), moving_counts.max()))
        for block, p in enumerate(moving_counts):
            if p > 0:
                correlated = np.array([not term.independent for term in self.terms[block][:p]])
                correlation = np.maximum(np.outer(correlated, correlated) / 2, np.eye(p))
                scale[block, :p, :p] = np.nanmean(log_variances[block]) / (2 * p) * correlation
        if self.common_trend and surveys > 1:
            scale[0] = COMMON_SCALE * log_variances.mean() + np.diag(DRIFT_SCALE * log_variances[0])
        return scale


def _block_sizes(terms: list[Term]) -> tuple[int, int, int]:
    """Count a block's moving states (p), all its states (n), and all its columns (size)."""
    moving = [term for term in terms if term.moves]
    states = [term for term in terms if term.motion != "static"]
    return len(moving), len(states), len(terms)
