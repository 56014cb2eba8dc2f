"""A DLM as named terms, and the arrays that they make."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.anomalies import CatchAnomalies
from stockbench.models.dlm.observed import Observed
from stockbench.models.dlm.recruitment import Spawners
from stockbench.models.dlm.system import System

VAGUE = 1e7
COMMON_SCALE, DRIFT_SCALE = 1 / 4, 1 / 4
"""Times the log index's variance. They sum to the scale that W has with one survey."""
GAMMA_PRIOR = (1.0, 0.25)
BETA_PRIORS = {"past_only": (-0.1, 0.04), "two_sided": (-0.5, 0.0625)}
"""Means and variances. β is about minus the harvest rate, if survivors make next year's stock.
Before any data ours is 69% sure that it is negative, and the thesis's 98%."""

Motion = Literal["ar1", "walk", "noise", "carried", "static"]
"""A carried state has no evolution of its own, but follows a slope."""
Regressor = Literal["constant", "year", "first_year", "catch", "previous_stage", "spawners"]


@dataclass(frozen=True)
class Term:
    """A state or coefficient, which adds itself times its regressor to some rows of a block."""

    name: str
    rows: list[int]
    """Surveys by number, and −1 for the abundance that they share."""
    motion: Motion = "static"
    regressor: Regressor = "constant"
    prior: tuple[float, float] = (0.0, VAGUE)
    slope: str | None = None
    """The term that is added to this one each year."""
    independent: bool = False
    """Whether its evolutions have no correlation with the others' in the prior's scale."""

    @property
    def moves(self) -> bool:
        return self.motion in ("ar1", "walk", "noise")


@dataclass
class Design:
    observed: Observed
    terms: list[list[Term]]
    """By block, in the order of their columns."""
    anomalies: CatchAnomalies
    weights: Floats
    """(block, year, survey), for the summed index."""
    centre: Floats
    spawners: Spawners | None = None
    plus_group: bool = False
    year_effects: bool = False
    in_turn: bool = False
    """The thesis's form: each block takes the one before at its median."""
    common_trend: bool = False
    """Whether the surveys' walks are one that they share, plus a drift for each."""
    system: System = field(init=False)

    def __post_init__(self) -> None:
        rank = {"ar1": 0, "walk": 0, "noise": 0, "carried": 1, "static": 2}
        self.terms = [sorted(own, key=lambda term: rank[term.motion]) for own in self.terms]
        self.system = self._system()

    def columns(self, regressor: Regressor) -> list[tuple[int, int, Term]]:
        """The block and column of each term with this regressor."""
        return [
            (block, column, term)
            for block, own in enumerate(self.terms)
            for column, term in enumerate(own)
            if term.regressor == regressor
        ]

    def year_regressor(self, year: Floats | int) -> Floats:
        return np.asarray(year) - (self.observed.index.shape[1] - 1) / 2

    def _regressor(self, term: Term) -> Floats:
        years = np.arange(self.observed.index.shape[1], dtype=float)
        if term.regressor == "catch":
            return self.anomalies.lagged([row for row in term.rows if row >= 0])
        if term.regressor == "spawners" and self.spawners:
            return self.spawners.lagged[: len(years)]
        return {
            "constant": 1 + 0 * years,
            "year": self.year_regressor(years),
            "first_year": 1.0 * (years == 0),
            "previous_stage": 0 * years,  # The sampler fills it.
        }[term.regressor]

    def _system(self) -> System:
        y, v = self.observed.logs(), self.observed.variances()
        blocks, years, surveys = y.shape
        sizes = np.array(
            [
                [sum(t.moves for t in own), sum(t.motion != "static" for t in own), len(own)]
                for own in self.terms
            ],
            dtype=np.int64,
        )
        p, n, size = sizes.max(axis=0)
        F, G = np.zeros((blocks, years, surveys + 1, size)), np.tile(np.eye(n), (blocks, 1, 1))
        mean, variance = np.zeros((blocks, size)), np.ones((blocks, size))
        W, ar = np.zeros((blocks, p, p)), np.zeros((blocks, p), bool)
        for b, own in enumerate(self.terms):
            for column, term in enumerate(own):
                F[b, :, term.rows, column] = self._regressor(term)
                mean[b, column], variance[b, column] = term.prior
                if term.motion == "noise":
                    G[b, column, column] = 0
                if term.slope:
                    G[b, column, [each.name for each in own].index(term.slope)] = 1
            if count := sizes[b, 0]:
                tied = np.array([not term.independent for term in own[:count]])
                shape = np.maximum(np.outer(tied, tied) / 2, np.eye(count))
                W[b, :count, :count] = np.nanmean(v[b]) / (2 * count) * shape
                ar[b, :count] = [term.motion == "ar1" for term in own[:count]]
        if self.common_trend and surveys > 1:
            W[0] = COMMON_SCALE * v.mean() + np.diag(DRIFT_SCALE * v[0])
        link = np.full(blocks, -1, dtype=np.int64)
        for b, column, _ in self.columns("previous_stage"):
            link[b] = column
        return System(
            y=y,
            limit=self.observed.limits(),
            F=F,
            G=G,
            sizes=sizes,
            mean=mean,
            variance=variance,
            V_prior=np.nan_to_num(v, nan=1.0) / 2,
            W_prior=W,
            ar=ar,
            link=link,
            centre=self.centre,
            accumulates=(np.arange(blocks) == blocks - 1) & self.plus_group,
            U_prior=np.nanmin(v, axis=0) / 4 if self.year_effects else np.zeros(0),
        )
