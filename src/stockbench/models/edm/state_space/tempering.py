"""Posterior draws from a likelihood that is cheap in batches, under a standard normal prior.

Four populations of walkers are carried from the prior to the posterior by tempering and resampling,
each resampled on its own, so that R-hat can tell if they disagree. Each walker then runs as a
Metropolis chain. All share one proposal, which is fixed within a round and fitted again between.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats

POPULATIONS, WALKERS, KEPT = 4, 64, 8
"""Each population is reported as one chain, of `KEPT` draws from each walker in turn."""
MOVES_PER_STAGE, SETTLING_MOVES, FIRST_MOVES = 4, 20, 72
SPACING = 8
"""Moves between the points that may be kept."""
KEPT_WEIGHT = 0.6
"""The effective share of the walkers that each rise in temperature leaves."""
MOST_STAGES = 100
DEGREES_OF_FREEDOM = 10
ACCEPTANCE = 0.3
WANTED_ESS = 600
STRAY = 8
"""Standard deviations of the log posterior below its upper quartile."""

LogLikelihood = Callable[[Floats], Floats]
"""From (coordinate, walker) to (walker,)."""


@dataclass(frozen=True)
class Draws:
    points: Floats
    """(coordinate, chain, draw)."""
    evaluations: int
    """Of the likelihood."""

    @property
    def frozen(self) -> float:
        """The share of the walkers whose draws are all the same."""
        return float(np.mean(np.ptp(self.points[0].reshape(-1, KEPT), axis=1) == 0))


class _Walkers:
    """They move by Crank–Nicolson steps about a multivariate t that is fitted to them. Such steps
    stay long in the many directions in which the posterior is nearly normal."""

    def __init__(self, likelihood: LogLikelihood, size: int, rng: np.random.Generator) -> None:
        self.likelihood, self.rng = likelihood, rng
        self.points = rng.standard_normal((size, POPULATIONS * WALKERS))
        self.heights = likelihood(self.points)
        self.power, self.step, self.evaluations = 0.0, 0.7, len(self.heights)
        self.fit_proposal(self.points)

    def fit_proposal(self, points: Floats) -> None:
        self.centre = points.mean(axis=1, keepdims=True)
        covariance = np.cov(points)
        self.root = np.linalg.cholesky(covariance + 1e-3 * np.diag(covariance.diagonal() + 1e-9))
        self.whitening = np.linalg.inv(self.root)

    def heat(self, *, fully: bool) -> None:
        """Raise the likelihood's power as far as the weights allow, and resample."""
        heights = self.heights.reshape(POPULATIONS, WALKERS)
        heights = heights - heights.max(axis=1, keepdims=True)
        rise = 1 - self.power
        while True:
            weights = np.exp(rise * heights)
            weights /= weights.sum(axis=1, keepdims=True)
            if fully or rise < 1e-9 or (1 / (weights**2).sum(1)).mean() > KEPT_WEIGHT * WALKERS:
                break
            rise *= 0.7
        self.power = 1.0 if rise == 1 - self.power else self.power + rise
        marks = (self.rng.random((POPULATIONS, 1)) + np.arange(WALKERS)) / WALKERS
        chosen = np.searchsorted(
            weights.cumsum(), (marks + np.arange(POPULATIONS)[:, None]).ravel()
        ).clip(max=weights.size - 1)
        self.points, self.heights = self.points[:, chosen], self.heights[chosen]

    def settle(self, moves: int) -> None:
        for _ in range(2):
            path = self.move(moves // 2, tune=True)
            self.fit_proposal(path.reshape(len(path), -1))

    def recall_strays(self) -> bool:
        """Move each walker that is stuck in a negligible mode onto another. Whether any was."""
        target = self.heights - 0.5 * (self.points**2).sum(axis=0)
        strays = target < np.quantile(target, 0.75) - STRAY * np.sqrt(len(self.points) / 2)
        if strays.any():
            others = self.rng.choice(np.flatnonzero(~strays), strays.sum())
            self.points[:, strays], self.heights[strays] = (
                self.points[:, others],
                self.heights[others],
            )
            self.fit_proposal(self.points)
        return bool(strays.any())

    def move(self, count: int, *, tune: bool) -> Floats:
        """The points after each move: (coordinate, walker, move)."""
        (size, walkers), rng = self.points.shape, self.rng
        shape = (DEGREES_OF_FREEDOM + size) / 2
        white = self.whitening @ (self.points - self.centre)
        distance = DEGREES_OF_FREEDOM + (white**2).sum(axis=0)
        target = self.power * self.heights - 0.5 * (self.points**2).sum(axis=0)
        path = np.empty((count, size, walkers))
        for move in range(count):
            # Short steps among the long ones free a walker from a corner that the t fits badly.
            step = np.minimum(self.step * np.exp(rng.uniform(-1, 0.7, walkers)), 1)
            scale = step * np.sqrt(distance / 2 / rng.standard_gamma(shape, walkers))
            new_white = np.sqrt(1 - step**2) * white + scale * rng.standard_normal(white.shape)
            new_distance = DEGREES_OF_FREEDOM + (new_white**2).sum(axis=0)
            points = self.centre + self.root @ new_white
            heights = self.likelihood(points)
            new_target = self.power * heights - 0.5 * (points**2).sum(axis=0)
            log_ratio = new_target - target + shape * np.log(new_distance / distance)
            taken = -rng.standard_exponential(walkers) < log_ratio
            white, distance = (
                np.where(taken, new_white, white),
                np.where(taken, new_distance, distance),
            )
            target, self.heights = (
                np.where(taken, new_target, target),
                np.where(taken, heights, self.heights),
            )
            path[move] = self.points = np.where(taken, points, self.points)
            if tune:
                self.step = min(self.step * np.exp(taken.mean() - ACCEPTANCE), 1.5)
        self.evaluations += count * walkers
        return path.transpose(1, 2, 0)


def sample(
    likelihood: LogLikelihood,
    size: int,
    converged: Callable[[Floats], bool],
    budget: int,
    rng: np.random.Generator,
) -> Draws:
    """Run until `converged` accepts the draws, or `budget` evaluations are spent."""
    walkers, stage = _Walkers(likelihood, size, rng), 0
    while walkers.power < 1:
        stage += 1
        walkers.heat(fully=stage == MOST_STAGES)
        walkers.fit_proposal(walkers.points)
        walkers.move(MOVES_PER_STAGE, tune=True)
    walkers.settle(SETTLING_MOVES)
    path, moves = np.empty((size, POPULATIONS * WALKERS, 0)), FIRST_MOVES
    while True:
        more = walkers.move(moves, tune=False)[..., SPACING - 1 :: SPACING]
        path = np.concatenate([path, more], axis=-1)
        kept = path[..., np.linspace(0, path.shape[-1] - 1, KEPT).astype(int)]
        points, ess = kept.reshape(size, POPULATIONS, -1), _least_ess(kept)
        left = (budget - walkers.evaluations) // (POPULATIONS * WALKERS)
        if left < SPACING or (ess > WANTED_ESS and converged(points)):
            return Draws(points, walkers.evaluations)
        moves = min(SPACING * (path.shape[-1] // 2), left)
        if left > 3 * FIRST_MOVES and walkers.recall_strays():
            walkers.settle(2 * SETTLING_MOVES)
            path, moves = path[..., :0], FIRST_MOVES
        else:
            walkers.fit_proposal(path.reshape(size, -1))


def _least_ess(kept: Floats) -> float:
    """From how much the walkers' means vary. It is far quicker than the full checks."""
    between = kept.mean(axis=2).var(axis=1, ddof=1)
    return float((kept.shape[1] * kept.var(axis=(1, 2)) / between).min())
