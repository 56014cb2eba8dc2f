"""Chains of NUTS that share a step size and a metric, and learn both from all their draws."""

import numpy as np
from numba import typeof

from stockbench.arrays import Floats, Mask
from stockbench.models.sampling import trajectories
from stockbench.models.sampling.nuts import Space

WINDOWS = (0.15, 0.25, 0.4)
"""Shares of the tuning draws. The metric is learned after each, and the rest set the step size."""
TUNING_DEPTH, DEPTH = 6, 10
"""A trajectory has under 2^depth steps. Long ones are wasted while the metric is still poor."""
FEWEST_DRAWS = 8
"""A chain makes this many draws even if the budget is spent, so that it can be judged."""
PRIOR_DRAWS = 10
"""In learning a new metric, the old one counts as this many draws. Its dense part counts as one
more for each leading coordinate."""


class Chains:
    """Several chains. They run one after another, because they share the space's workspace."""

    def __init__(self, space: Space, count: int, budget: int, rng: np.random.Generator) -> None:
        self._space, self._budget, self._rng = space, budget, rng
        self._positions = np.array([space.start(rng) for _ in range(count)])
        others = self._positions.shape[1] - len(space.factor)
        factor = np.ascontiguousarray(space.factor, dtype=float)
        self._metric = trajectories.Metric(factor, np.ones(others), np.zeros(1))
        self._step_size = 0.5 * self._positions.shape[1] ** -0.25
        self._cost_of_a_draw = 0.0

    @property
    def gradients(self) -> int:
        """The number of gradients evaluated so far."""
        return int(self._metric.gradients[0])

    @property
    def spent(self) -> bool:
        """Whether the budget of gradients is used up."""
        return self.gradients >= self._budget

    def can_afford(self, draws: int) -> bool:
        """Return whether each chain can make this many more draws, at the cost of the last ones."""
        return self.gradients + draws * self._cost_of_a_draw < self._budget

    def tune(self, draws: int, target_accept: float) -> None:
        """Learn the metric and the step size, with at most half of the remaining budget."""
        allowed = (self._budget - self.gradients) / 2
        for share in WINDOWS:
            count = max(round(share * draws), FEWEST_DRAWS)
            positions, gradients, _ = self._run(count, target_accept, allowed * share)
            # Early in the first window, the chains are still moving in from their starts.
            burn_in = positions.shape[1] // 3 if share == WINDOWS[0] else 0
            self._learn_metric(positions[:, burn_in:], gradients[:, burn_in:])
        rest = 1 - sum(WINDOWS)
        self._run(max(round(rest * draws), FEWEST_DRAWS), target_accept, allowed * rest)

    def draw(self, draws: int) -> tuple[Floats, Mask]:
        """Return positions as (chain, draw, coordinate), and whether each draw diverged.

        There are fewer draws than were asked for if the budget runs out.
        """
        before = self.gradients
        positions, _, records = self._run(draws, 0.0, self._budget - before)
        self._cost_of_a_draw = (self.gradients - before) / positions.shape[1]
        return positions, records[..., 1] > 0

    def _run(
        self, draws: int, target_accept: float, allowed: float
    ) -> tuple[Floats, Floats, Floats]:
        """Advance each chain, with an equal share of the `allowed` gradients.

        Return the positions, gradients and records of `trajectories._advance`, by chain.
        """
        count, dimensions = self._positions.shape
        positions, gradients = np.empty((2, count, draws, dimensions))
        records = np.empty((count, draws, 2))
        before, space = self.gradients, self._space
        advance = trajectories.advance_for(typeof(space.data))
        for chain in range(count):
            # A chain makes no more draws than the one before could, and may use its spare budget.
            draws = advance(
                space.density,
                space.data,
                self._metric,
                self._positions[chain],
                self._step_size,
                target_accept,
                TUNING_DEPTH if target_accept else DEPTH,
                FEWEST_DRAWS,
                before + allowed * (chain + 1) / count,
                self._rng,
                positions[chain, :draws],
                gradients[chain, :draws],
                records[chain, :draws],
            )
            space.raise_errors()
        self._positions = positions[:, draws - 1].copy()
        if target_accept:
            self._step_size = float(np.exp(np.log(records[:, draws // 2 : draws, 0]).mean()))
        return positions[:, :draws], gradients[:, :draws], records[:, :draws]

    def _learn_metric(self, positions: Floats, gradients: Floats) -> None:
        """Set the metric to the geometric mean of two estimates of the posterior's covariance.

        One is the draws' covariance, and the other is the inverse of the gradients' covariance. For
        a normal posterior their mean is exact from however few draws (Seyboldt, Carlson and
        Carpenter).
        """
        factor, scales, _ = self._metric
        leading = len(factor)
        # The gradients are in the units of the old metric, and the positions are put in them below.
        positions, gradients = _centred_rows(positions), _centred_rows(gradients)

        position_squares = np.sum((positions[:, leading:] / scales) ** 2, axis=0) + PRIOR_DRAWS
        gradient_squares = np.sum(gradients[:, leading:] ** 2, axis=0) + PRIOR_DRAWS
        scales *= (position_squares / gradient_squares) ** 0.25

        prior = (PRIOR_DRAWS + leading) * np.eye(leading)
        standardised = np.linalg.solve(factor, positions[:, :leading].T)
        gradients = gradients[:, :leading]
        root = _matrix_power(gradients.T @ gradients + prior, 0.5)
        middle = _matrix_power(root @ (standardised @ standardised.T + prior) @ root, 0.5)
        geometric_mean = np.linalg.solve(root, np.linalg.solve(root, middle).T)
        factor[:] = factor @ np.linalg.cholesky(geometric_mean)


def _centred_rows(draws: Floats) -> Floats:
    """Return the draws of all chains as rows, less their mean."""
    return (draws - draws.mean(axis=(0, 1))).reshape(-1, draws.shape[-1])


def _matrix_power(matrix: Floats, exponent: float) -> Floats:
    """Raise a symmetric matrix to a power, keeping its eigenvalues positive."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12 * values[-1]) ** exponent) @ vectors.T
