"""The posterior's mode, from several starts."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize

from stockbench.arrays import Floats, Mask
from stockbench.errors import InputError
from stockbench.models.edm.regression.posterior import Posterior, Solution
from stockbench.models.edm.regression.yields import NEGLIGIBLE_HARVEST
from stockbench.threads import one_blas_thread

PHI_UNIT = 0.02
"""φ is searched on a scale that is linear below this and logarithmic above, so it can reach 0."""
EDGE = 1e-6
"""The search keeps q this share away from its bounds, and a coordinate this close is at one."""
NEAR_BOUND = 0.99
"""q counts as at its upper bound above this share of it."""
MANY_ROWS = 500
"""With more rows than this each start is slow, so fewer are made."""
KERNEL_STARTS = ((0.1, 0.5, 0.5), (0.01, 0.1, 0.9), (0.8, 0.3, 0.7))
"""Starting values of φ, Vₑ and σ² for a moderate, a nearly linear and a wiggly function."""
Q_STARTS = (0.5, 0.05, 0.9, 0.25, 0.75, 0.98)
"""Starting values of q, as shares of its upper bound."""


@dataclass(frozen=True)
class Mode:
    """The highest point of a posterior that the search reached."""

    posterior: Posterior
    values: Floats
    log_posterior: float
    gradient: float
    """The largest slope left in a direction that the bounds allow, on the search's scale."""
    start_log_posteriors: tuple[float, ...]
    """The log posterior that the search reached from each start."""
    at_bounds: Mask
    """Whether each parameter is at a bound. A φ of 0 does not count: that input has dropped out."""

    @property
    def solution(self) -> Solution:
        return self.posterior.solution(self.values)


class _Coordinates:
    """The bounded coordinates of the search, in which the log posterior is roughly quadratic."""

    def __init__(self, posterior: Posterior) -> None:
        inputs, q_count = posterior.embedding.input_count, posterior.size - posterior.kernel_size
        self._phi, self._variances = slice(inputs), slice(inputs, inputs + 2)
        self._q = slice(posterior.kernel_size, None)
        self._posterior = posterior
        lowest, highest = 1e-4, posterior.variance_limit * (1 - 1e-4)
        if posterior.unscaled:
            variance = posterior.embedding.design(posterior.central_q).scales.y_sd[0] ** 2
            if variance <= 0.001:
                raise InputError(
                    f"The response's variance, {variance:.2g}, is below the least noise that "
                    "convention='tsai2024' allows, 0.001. Use convention='gpedm'."
                )
            lowest, highest = 0.001 / variance, 1.0
        bounds = [(0.0, 12.0)] * inputs + [(np.log(lowest), np.log(highest))] * 2
        if posterior.estimates_rho:
            bounds.append((1e-4, 1 - 1e-4))
        q_limit = -np.log(EDGE) if posterior.q_is_bounded else np.inf
        self.bounds = np.array(bounds + [(EDGE, q_limit)] * q_count)

    def point(self, values: Floats) -> Floats:
        point = values.copy()
        point[self._phi] = np.log1p(values[self._phi] / PHI_UNIT)
        point[self._variances] = np.log(values[self._variances])
        share = values[self._q] / self._posterior.q_bounds
        point[self._q] = -np.log1p(-share) if self._posterior.q_is_bounded else share
        return np.clip(point, *self.bounds.T)

    def at_bounds(self, point: Floats) -> Mask:
        low, high = (point <= self.bounds[:, 0] + EDGE), (point >= self.bounds[:, 1] - EDGE)
        share = self.values(point)[0][self._q] / self._posterior.q_bounds
        low[self._phi] = False
        low[self._q] = share < NEGLIGIBLE_HARVEST
        high[self._q] = share > NEAR_BOUND
        return low | high

    def values(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the parameters at a point, and the derivative of each in its coordinate."""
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
    """Return starting values, the same for every seed. The first has each q at half its bound."""
    rng = np.random.default_rng(0)
    inputs, starts = posterior.embedding.input_count, []
    if count is None:
        count = len(KERNEL_STARTS)
        if len(posterior.embedding.time) <= MANY_ROWS:
            count += max(inputs, 3)
    for k in range(count):
        phi, ve, sigma2 = KERNEL_STARTS[k % len(KERNEL_STARTS)]
        shares = np.full(len(posterior.q_bounds), Q_STARTS[k % len(Q_STARTS)] if vary_q else 0.5)
        phis = np.full(inputs, phi)
        # Rival modes mostly differ in which input matters, so each input gets a start of its own.
        favoured = k - len(KERNEL_STARTS)
        if favoured >= inputs:
            phis *= rng.lognormal(0, 1.5, inputs)
        elif favoured >= 0:
            phis = np.where(np.arange(inputs) == favoured, 1.0, 0.02)
        if vary_q and k >= len(Q_STARTS):
            shares = rng.uniform(0.02, 0.98, len(shares))
        rho = [0.5] if posterior.estimates_rho else []
        starts.append(np.concatenate([phis, [ve, sigma2], rho, shares * posterior.q_bounds]))
    return starts


def find_mode(posterior: Posterior, starts: list[Floats]) -> Mode:
    """Maximise the posterior by L-BFGS-B from each start, and return the highest result."""
    coordinates = _Coordinates(posterior)

    def objective(point: Floats) -> tuple[float, Floats]:
        values, slopes = coordinates.values(point)
        log_posterior, gradient = posterior(values)
        return -log_posterior, -gradient * slopes

    options = {"ftol": 1e-11, "gtol": 1e-4, "maxcor": 25}
    search = partial(minimize, objective, jac=True, method="L-BFGS-B", bounds=coordinates.bounds)
    with one_blas_thread():
        results = [search(coordinates.point(start), options=options) for start in starts]
    best = min(results, key=lambda result: result.fun)
    projected_gradient = np.clip(best.x - best.jac, *coordinates.bounds.T) - best.x
    return Mode(
        posterior=posterior,
        values=coordinates.values(best.x)[0],
        log_posterior=-float(best.fun),
        gradient=float(np.abs(projected_gradient).max()),
        start_log_posteriors=tuple(-float(result.fun) for result in results),
        at_bounds=coordinates.at_bounds(best.x),
    )
