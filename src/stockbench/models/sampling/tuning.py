"""Chains of NUTS that share a step size and a metric, and learn both from all their draws."""

import numpy as np
from numba import typeof

from stockbench.arrays import Floats, Mask
from stockbench.models.sampling import trajectories
from stockbench.models.sampling.nuts import Space

WINDOWS = (0.15, 0.25, 0.4)
"""The shares of tuning after each of which the metric is learned. The rest sets the step size."""
TUNING_DEPTH, DEPTH = 6, 10
"""A trajectory has under 2^depth steps. Long ones are wasted while the metric is still poor."""
FEWEST_DRAWS = 8
"""A chain makes this many even if the budget is spent, so that there is something to judge."""
PRIOR_DRAWS = 10
"""The present metric counts as this many draws, and one more for each correlated coordinate."""


class Chains:
    """They run in turn, since a space's data may hold the room for its calculation."""

    def __init__(self, space: Space, count: int, budget: int, rng: np.random.Generator) -> None:
        self._space, self._budget, self._rng = space, budget, rng
        self._positions = np.array([space.start(rng) for _ in range(count)])
        others = self._positions.shape[1] - len(space.factor)
        factor = np.ascontiguousarray(space.factor, dtype=float)
        self._target = trajectories.Target(factor, np.ones(others), np.zeros(1))
        self._size, self._cost_of_a_draw = 0.5 * self._positions.shape[1] ** -0.25, 0.0

    @property
    def gradients(self) -> int:
        return int(self._target.gradients[0])

    @property
    def spent(self) -> bool:
        return self.gradients >= self._budget

    def can_afford(self, draws: int) -> bool:
        """Whether each chain can make this many more, at the cost of the last ones."""
        return self.gradients + draws * self._cost_of_a_draw < self._budget

    def tune(self, draws: int, target_accept: float) -> None:
        """With at most half of what is left of the budget."""
        allowed = (self._budget - self.gradients) / 2
        for share in WINDOWS:
            count = max(round(share * draws), FEWEST_DRAWS)
            positions, gradients, _ = self._run(count, target_accept, allowed * share)
            settled = slice(positions.shape[1] // 3 if share == WINDOWS[0] else 0, None)
            self._learn_metric(positions[:, settled], gradients[:, settled])
        rest = 1 - sum(WINDOWS)
        self._run(max(round(rest * draws), FEWEST_DRAWS), target_accept, allowed * rest)

    def draw(self, draws: int) -> tuple[Floats, Mask]:
        """Positions (chain, draw, coordinate) and divergences. Fewer if the budget runs out."""
        before = self.gradients
        positions, _, records = self._run(draws, 0.0, self._budget - before)
        self._cost_of_a_draw = (self.gradients - before) / positions.shape[1]
        return positions, records[..., 1] > 0

    def _run(
        self, draws: int, target_accept: float, allowed: float
    ) -> tuple[Floats, Floats, Floats]:
        count, size = self._positions.shape
        positions, gradients = np.empty((2, count, draws, size))
        records, before, space = np.empty((count, draws, 2)), self.gradients, self._space
        advance = trajectories.advance_for(typeof(space.data))
        for chain in range(count):
            # Later chains make no more draws than the first could, and may use what it left.
            draws = advance(
                space.density,
                space.data,
                self._target,
                self._positions[chain],
                self._size,
                target_accept,
                TUNING_DEPTH if target_accept else DEPTH,
                FEWEST_DRAWS,
                before + allowed * (chain + 1) / count,
                self._rng,
                *(rows[chain, :draws] for rows in (positions, gradients, records)),
            )
            space.raise_errors()
        self._positions = positions[:, draws - 1].copy()
        if target_accept:
            self._size = float(np.exp(np.log(records[:, draws // 2 : draws, 0]).mean()))
        return positions[:, :draws], gradients[:, :draws], records[:, :draws]

    def _learn_metric(self, positions: Floats, gradients: Floats) -> None:
        """The geometric mean of the draws' covariance and the inverse of the gradients'.

        It is exact for a normal posterior from however few draws (Seyboldt, Carlson and Carpenter).
        """
        factor, scales, _ = self._target
        leading = len(factor)
        moved, slopes = (
            (rows - rows.mean(axis=(0, 1))).reshape(-1, rows.shape[-1])
            for rows in (positions, gradients)
        )
        ratios = (np.sum((moved[:, leading:] / scales) ** 2, axis=0) + PRIOR_DRAWS) / (
            np.sum(slopes[:, leading:] ** 2, axis=0) + PRIOR_DRAWS
        )
        scales *= ratios**0.25
        prior = (PRIOR_DRAWS + leading) * np.eye(leading)
        standard, slopes = np.linalg.solve(factor, moved[:, :leading].T), slopes[:, :leading]
        root = _power(slopes.T @ slopes + prior, 0.5)
        middle = _power(root @ (standard @ standard.T + prior) @ root, 0.5)
        factor[:] = factor @ np.linalg.cholesky(
            np.linalg.solve(root, np.linalg.solve(root, middle).T)
        )


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12 * values[-1]) ** exponent) @ vectors.T
