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
MOVES_PER_STAGE, TUNING_MOVES, FIRST_MOVES = 4, 20, 72
SPACING = 8
"""The number of moves between two points that may be kept."""
KEPT_WEIGHT = 0.6
"""Each rise in the likelihood's power leaves an effective sample of this share of the walkers."""
MAX_STAGES = 100
DEGREES_OF_FREEDOM = 10
ACCEPTANCE = 0.3
WANTED_ESS = 600
OUTLIER_SDS = 8
"""A walker is stuck if its log posterior is this many standard deviations below the upper
quartile of all the walkers'."""

LogLikelihood = Callable[[Floats], Floats]
"""Takes points (coordinate, walker), and returns each walker's log likelihood."""


@dataclass(frozen=True)
class Draws:
    points: Floats
    """(coordinate, chain, draw)."""
    evaluations: int
    """The number of evaluations of the likelihood that sampling took."""
    checked: bool = False
    """Whether the draws are known to pass the checks of convergence."""

    @property
    def frozen_share(self) -> float:
        """The share of the walkers whose draws are all the same."""
        return float(np.mean(np.ptp(self.points[0].reshape(-1, KEPT), axis=1) == 0))


class _Walkers:
    """Walkers that move by Crank–Nicolson steps about a multivariate t fitted to them.

    Such steps stay long in the many directions in which the posterior is nearly normal.
    """

    def __init__(self, likelihood: LogLikelihood, size: int, rng: np.random.Generator) -> None:
        self.likelihood, self.rng = likelihood, rng
        self.points = rng.standard_normal((size, POPULATIONS * WALKERS))
        self.log_likelihoods = likelihood(self.points)
        self.power, self.step, self.evaluations = 0.0, 0.7, len(self.log_likelihoods)
        self.fit_proposal(self.points)

    def fit_proposal(self, points: Floats) -> None:
        self.centre = points.mean(axis=1, keepdims=True)
        covariance = np.cov(points)
        self.root = np.linalg.cholesky(covariance + 1e-3 * np.diag(covariance.diagonal() + 1e-9))
        self.whitening = np.linalg.inv(self.root)

    def raise_power(self, *, fully: bool) -> None:
        """Raise the likelihood's power as far as the weights allow, and resample."""
        log_likelihoods = self.log_likelihoods.reshape(POPULATIONS, WALKERS)
        log_likelihoods = log_likelihoods - log_likelihoods.max(axis=1, keepdims=True)
        rise = 1 - self.power
        while True:
            weights = np.exp(rise * log_likelihoods)
            weights /= weights.sum(axis=1, keepdims=True)
            effective_size = (1 / (weights**2).sum(axis=1)).mean()
            if fully or rise < 1e-9 or effective_size > KEPT_WEIGHT * WALKERS:
                break
            rise *= 0.7
        self.power = 1.0 if rise == 1 - self.power else self.power + rise
        # This is systematic resampling, within each population.
        marks = (self.rng.random((POPULATIONS, 1)) + np.arange(WALKERS)) / WALKERS
        chosen = np.searchsorted(
            weights.cumsum(), (marks + np.arange(POPULATIONS)[:, None]).ravel()
        ).clip(max=weights.size - 1)
        self.points, self.log_likelihoods = self.points[:, chosen], self.log_likelihoods[chosen]

    def tune_proposal(self, moves: int) -> None:
        for _ in range(2):
            path = self.move(moves // 2, tune=True)
            self.fit_proposal(path.reshape(len(path), -1))

    def replace_outliers(self) -> bool:
        """Move each walker that is stuck in a negligible mode onto another. Say whether any was."""
        log_posterior = self.log_likelihoods - 0.5 * (self.points**2).sum(axis=0)
        # The log density of a normal in n dimensions has a standard deviation of √(n/2).
        threshold = np.quantile(log_posterior, 0.75) - OUTLIER_SDS * np.sqrt(len(self.points) / 2)
        outliers = log_posterior < threshold
        if not outliers.any():
            return False
        others = self.rng.choice(np.flatnonzero(~outliers), outliers.sum())
        self.points[:, outliers] = self.points[:, others]
        self.log_likelihoods[outliers] = self.log_likelihoods[others]
        self.fit_proposal(self.points)
        return True

    def move(self, count: int, *, tune: bool) -> Floats:
        """Make `count` moves, and return the points after each as (coordinate, walker, move)."""
        (size, walkers), rng = self.points.shape, self.rng
        shape = (DEGREES_OF_FREEDOM + size) / 2
        whitened = self.whitening @ (self.points - self.centre)
        distance = DEGREES_OF_FREEDOM + (whitened**2).sum(axis=0)
        target = self.power * self.log_likelihoods - 0.5 * (self.points**2).sum(axis=0)
        path = np.empty((count, size, walkers))
        for move in range(count):
            # Short steps among the long ones free a walker from a corner that the t fits badly.
            step = np.minimum(self.step * np.exp(rng.uniform(-1, 0.7, walkers)), 1)
            scale = step * np.sqrt(distance / 2 / rng.standard_gamma(shape, walkers))
            noise = scale * rng.standard_normal(whitened.shape)
            new_whitened = np.sqrt(1 - step**2) * whitened + noise
            new_distance = DEGREES_OF_FREEDOM + (new_whitened**2).sum(axis=0)
            points = self.centre + self.root @ new_whitened
            log_likelihoods = self.likelihood(points)
            new_target = self.power * log_likelihoods - 0.5 * (points**2).sum(axis=0)
            log_ratio = new_target - target + shape * np.log(new_distance / distance)
            accepted = -rng.standard_exponential(walkers) < log_ratio
            whitened = np.where(accepted, new_whitened, whitened)
            distance = np.where(accepted, new_distance, distance)
            target = np.where(accepted, new_target, target)
            self.log_likelihoods = np.where(accepted, log_likelihoods, self.log_likelihoods)
            path[move] = self.points = np.where(accepted, points, self.points)
            if tune:
                self.step = min(self.step * np.exp(accepted.mean() - ACCEPTANCE), 1.5)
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
        walkers.raise_power(fully=stage == MAX_STAGES)
        walkers.fit_proposal(walkers.points)
        walkers.move(MOVES_PER_STAGE, tune=True)
    walkers.tune_proposal(TUNING_MOVES)
    path, moves = np.empty((size, POPULATIONS * WALKERS, 0)), FIRST_MOVES
    while True:
        new_points = walkers.move(moves, tune=False)[..., SPACING - 1 :: SPACING]
        path = np.concatenate([path, new_points], axis=-1)
        kept = path[..., np.linspace(0, path.shape[-1] - 1, KEPT).astype(int)]
        points, ess = kept.reshape(size, POPULATIONS, -1), _least_ess(kept)
        moves_left = (budget - walkers.evaluations) // (POPULATIONS * WALKERS)
        checked = ess > WANTED_ESS and converged(points)
        if checked or moves_left < SPACING:
            return Draws(points, walkers.evaluations, checked)
        moves = min(SPACING * (path.shape[-1] // 2), moves_left)
        if moves_left > 3 * FIRST_MOVES and walkers.replace_outliers():
            walkers.tune_proposal(2 * TUNING_MOVES)
            path, moves = path[..., :0], FIRST_MOVES
        else:
            walkers.fit_proposal(path.reshape(size, -1))


def _least_ess(kept: Floats) -> float:
    """Estimate the least effective sample size from how much the walkers' means vary.

    This is far quicker than the full checks of convergence.
    """
    between = kept.mean(axis=2).var(axis=1, ddof=1)
    return float((kept.shape[1] * kept.var(axis=(1, 2)) / between).min())
