"""The posterior's mode, from several starts."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize

from stockbench.arrays import Floats, Mask
from stockbench.errors import InputError
from stockbench.models.edm.regression.posterior import Posterior, Solution
from stockbench.models.edm.regression.yields import LOWEST_HARVEST
from stockbench.threads import one_blas_thread

PHI_UNIT = 0.02
"""φ is searched on a scale that is linear below this and logarithmic above, so it can reach 0."""
EDGE = 1e-6
NEAR_BOUND = 0.99
MANY_ROWS = 500
"""Beyond this each start is costly, and fewer are made."""
KERNEL_STARTS = ((0.1, 0.5, 0.5), (0.01, 0.1, 0.9), (0.8, 0.3, 0.7))
"""φ, Vₑ and σ²: moderate, stiff and wiggly dynamics."""
Q_STARTS = (0.5, 0.05, 0.9, 0.25, 0.75, 0.98)
"""As shares of the bound."""


@dataclass(frozen=True)
class Mode:
    posterior: Posterior
    values: Floats
    height: float
    gradient: float
    """The largest slope left in a direction that the bounds allow, on the search's scale."""
    heights: tuple[float, ...]
    """What each start reached."""
    at_bounds: Mask
    """A φ of 0 is not counted: that input has dropped out."""

    @property
    def solution(self) -> Solution:
        return self.posterior.solution(self.values)


class _Coordinates:
    """A box in which the posterior is roughly quadratic."""

    def __init__(self, posterior: Posterior) -> None:
        inputs, count = posterior.embedding.inputs, posterior.size - posterior.kernel_size
        self._phi, self._variances = slice(inputs), slice(inputs, inputs + 2)
        self._q = slice(posterior.kernel_size, None)
        self._posterior = posterior
        least, most = 1e-4, posterior.variance_limit * (1 - 1e-4)
        if posterior.unscaled:
            variance = posterior.embedding.design(posterior.central_q).scales.y_sd[0] ** 2
            if variance <= 0.001:
                raise InputError(
                    f"The response's variance, {variance:.2g}, is below the least noise that "
                    "convention='tsai2024' allows, 0.001. Use convention='gpedm'."
                )
            least, most = 0.001 / variance, 1.0
        self.bounds = np.array(
            [(0, 12)] * inputs
            + [(np.log(least), np.log(most))] * 2
            + [(1e-4, 1 - 1e-4)] * (posterior.rho is None)
            + [(EDGE, -np.log(EDGE) if posterior.q_is_bounded else np.inf)] * count
        )

    def of(self, values: Floats) -> Floats:
        point = values.copy()
        point[self._phi] = np.log1p(values[self._phi] / PHI_UNIT)
        point[self._variances] = np.log(values[self._variances])
        share = values[self._q] / self._posterior.q_bounds
        point[self._q] = -np.log1p(-share) if self._posterior.q_is_bounded else share
        return np.clip(point, *self.bounds.T)

    def at_bounds(self, point: Floats) -> Mask:
        low, high = (point <= self.bounds[:, 0] + EDGE), (point >= self.bounds[:, 1] - EDGE)
        share = self.values(point)[0][self._q] / self._posterior.q_bounds
        low[self._phi], low[self._q], high[self._q] = (
            False,
            share < LOWEST_HARVEST,
            share > NEAR_BOUND,
        )
        return low | high

    def values(self, point: Floats) -> tuple[Floats, Floats]:
        """The parameters, and their derivatives in the coordinates."""
        values, slopes, bounds = point.copy(), np.ones_like(point), self._posterior.q_bounds
        values[self._phi] = PHI_UNIT * np.expm1(point[self._phi])
        slopes[self._phi] = values[self._phi] + PHI_UNIT
        values[self._variances] = slopes[self._variances] = np.exp(point[self._variances])
        if self._posterior.q_is_bounded:
            slopes[self._q] = bounds * np.exp(-point[self._q])
            values[self._q] = bounds - slopes[self._q]
        else:
            values[self._q], slopes[self._q] = bounds * point[self._q], bounds
        return values, slopes


def starting_values(
    posterior: Posterior, count: int | None = None, *, vary_q: bool = True
) -> list[Floats]:
    """The same for every seed. The first has each q at half its bound."""
    rng = np.random.default_rng(0)
    inputs, starts = posterior.embedding.inputs, []
    if count is None:
        many_rows = len(posterior.embedding.time) > MANY_ROWS
        count = len(KERNEL_STARTS) + (0 if many_rows else max(inputs, 3))
    for k in range(count):
        phi, ve, sigma2 = KERNEL_STARTS[k % len(KERNEL_STARTS)]
        shares = np.full(len(posterior.q_bounds), Q_STARTS[k % len(Q_STARTS)] if vary_q else 0.5)
        phis = np.full(inputs, phi)
        # Rival modes mostly differ in which input matters, so each input gets a start of its own.
        if (favoured := k - len(KERNEL_STARTS)) >= inputs:
            phis *= rng.lognormal(0, 1.5, inputs)
        elif favoured >= 0:
            phis = np.where(np.arange(inputs) == favoured, 1.0, 0.02)
        if vary_q and k >= len(Q_STARTS):
            shares = rng.uniform(0.02, 0.98, len(shares))
        rho = [0.5] * (posterior.rho is None)
        starts.append(np.concatenate([phis, [ve, sigma2], rho, shares * posterior.q_bounds]))
    return starts


def find_mode(posterior: Posterior, starts: list[Floats]) -> Mode:
    box = _Coordinates(posterior)

    def descend(point: Floats) -> tuple[float, Floats]:
        values, slopes = box.values(point)
        height, gradient = posterior(values)
        return -height, -gradient * slopes

    options = {"ftol": 1e-11, "gtol": 1e-4, "maxcor": 25}
    climb = partial(minimize, descend, jac=True, method="L-BFGS-B", bounds=box.bounds)
    with one_blas_thread():
        results = [climb(box.of(start), options=options) for start in starts]
    best = min(results, key=lambda result: result.fun)
    step = np.clip(best.x - best.jac, *box.bounds.T) - best.x
    return Mode(
        posterior,
        box.values(best.x)[0],
        -float(best.fun),
        float(np.abs(step).max()),
        tuple(-float(result.fun) for result in results),
        box.at_bounds(best.x),
    )
