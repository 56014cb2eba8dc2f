"""One series as a random walk z, a departure r from it that decays, and a regression:

    response[t] = z[t] + r[t] + regressors[t]·θ + N(0, V),
    z[t] = z[t−1] + N(0, W),    r[t] = φ·r[t−1] + N(0, A).

This is `local_level` with a second state, and it shares that file's arrays. φ is known, r is
stationary, and z's prior is flat. The series must be observed in its first year.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.local_level import Regression, Specification, jump
from stockbench.models.dlm.matrices import cholesky, compiled


class Departures(NamedTuple):
    """The surveys' departures, with their priors and the filter's scratch space."""

    phi: float
    values: Floats
    """r, as (year, survey)."""
    variance: Floats
    scale: Floats
    """By survey, A and the scale of its inverse-gamma prior, whose shape is that of W's."""
    means: Floats
    """The filtered means of r, laid out as `Regression.means` has those of z."""
    covariances: Floats
    """By slot and year: z's filtered variance, its covariance with r, and r's variance."""
    gains: Floats
    """By year: the Kalman gains of z and of r, and the innovation's precision, or 0 if missing."""
    innovations: Floats
    """As (column, year)."""

    @classmethod
    def start(
        cls, phi: float, scale: Floats, regression: Regression, rng: np.random.Generator
    ) -> "Departures":
        """Return departures of zero, with scattered variances. An empty `scale` means none."""
        years = len(regression.columns)
        return cls(
            phi=phi,
            values=np.zeros((years, len(scale))),
            variance=scale * rng.lognormal(size=len(scale)),
            scale=scale,
            means=np.zeros_like(regression.means),
            covariances=np.zeros((2, years, 3)),
            gains=np.zeros((years, 3)),
            innovations=np.zeros(regression.columns.shape[::-1]),
        )


@compiled
def log_marginal_likelihood(
    regression: Regression,
    departures: Departures,
    spec: Specification,
    variances: tuple[float, float, float],
    slot: int,
) -> float:
    """Return the log likelihood of (V, W, A), up to a constant, and keep the filter in `slot`."""
    V, W, A = variances
    columns, gram, k, phi = regression.columns, regression.factor, spec.regressors, departures.phi
    z_means, r_means, covariances = regression.means, departures.means, departures.covariances
    gains, innovations = departures.gains, departures.innovations
    # Unsigned indices spare each access Numba's test for a negative one.
    first, end, half = np.uint64(spec.first), np.uint64(spec.end), np.uint64(slot)
    second = first + np.uint64(1)

    # The gains depend only on which years are observed, so all the columns share them.
    rr = A / (1 - phi**2)
    zz, zr = rr + V, -rr
    log_determinant, determinant = 0.0, 1.0
    for t in range(first, end):
        weight = 0.0
        if t > first:
            zz, zr, rr = zz + W, phi * zr, phi**2 * rr + A
            if not np.isnan(columns[t, k]):
                innovation_variance = zz + 2 * zr + rr + V
                weight, determinant = 1 / innovation_variance, determinant * innovation_variance
                if not 1e-100 < determinant < 1e100:
                    log_determinant, determinant = log_determinant + np.log(determinant), 1.0
        with_z, with_r = zz + zr, zr + rr
        gains[t, 0], gains[t, 1], gains[t, 2] = with_z * weight, with_r * weight, weight
        zz, zr, rr = zz - with_z**2 * weight, zr - with_z * with_r * weight, rr - with_r**2 * weight
        covariances[half, t, 0], covariances[half, t, 1], covariances[half, t, 2] = zz, zr, rr

    for i in range(k + 1):
        z, r = columns[first, i], 0.0
        z_means[half, first, i], r_means[half, first, i] = z, r
        for t in range(second, end):
            innovation = columns[t, i] - z - phi * r if gains[t, 2] > 0 else 0.0
            z, r = z + gains[t, 0] * innovation, phi * r + gains[t, 1] * innovation
            z_means[half, t, i], r_means[half, t, i], innovations[i, t] = z, r, innovation
        for j in range(i + 1):
            total = regression.precision[i] if i == j and i < k else 0.0
            for t in range(second, end):
                total += gains[t, 2] * innovations[i, t] * innovations[j, t]
            gram[slot, i, j] = total
    cholesky(gram[slot], k + 1)
    for i in range(k):
        determinant *= gram[slot, i, i] ** 2
    return -(log_determinant + np.log(determinant) + gram[slot, k, k] ** 2) / 2


@compiled
def update_with_departures(
    regression: Regression,
    departures: Departures,
    survey: int,
    spec: Specification,
    V: float,
    W: float,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Do as `local_level.update` does, and also redraw the survey's departures and their A."""
    k, phi = spec.regressors, departures.phi
    variances = (V, W, departures.variance[survey])
    shapes = (1.0, spec.W_shape, spec.W_shape)
    scales = (spec.V_scale, spec.W_scale, departures.scale[survey])
    slot, current = 0, log_marginal_likelihood(regression, departures, spec, variances, 0)
    for i in range(3):
        # Three variances share what the data say, so each is less certain than in `local_level`.
        step = jump(2 / np.sqrt(shapes[i] + (spec.end - spec.first) / 7), rng)
        old, new = variances[i], variances[i] * np.exp(step)
        V, W, A = variances
        proposal = (new if i == 0 else V, new if i == 1 else W, new if i == 2 else A)
        proposed = log_marginal_likelihood(regression, departures, spec, proposal, 1 - slot)
        log_prior_ratio = scales[i] * (1 / old - 1 / new) - shapes[i] * step
        if proposed - current + log_prior_ratio > -rng.standard_exponential():
            slot, current, variances = 1 - slot, proposed, proposal
    V, W, A = variances
    departures.variance[survey] = A

    # Draw the coefficients, and then both states from their last year to their first.
    factor, coefficients, path = regression.factor, regression.coefficients, regression.path
    z_means, r_means = regression.means, departures.means
    values, covariances = departures.values, departures.covariances
    for i in range(k - 1, -1, -1):
        total = factor[slot, k, i] + rng.standard_normal()
        for j in range(i + 1, k):
            total -= factor[slot, j, i] * coefficients[j]
        coefficients[i] = total / factor[slot, i, i]
    for t in range(spec.end - 1, spec.first - 1, -1):
        z, r = z_means[slot, t, k], r_means[slot, t, k]
        for i in range(k):
            z -= z_means[slot, t, i] * coefficients[i]
            r -= r_means[slot, t, i] * coefficients[i]
        zz, zr, rr = covariances[slot, t, 0], covariances[slot, t, 1], covariances[slot, t, 2]
        if t < spec.end - 1:
            # Next year's z is an observation of this year's, and so is next year's r.
            weight, surprise = 1 / (zz + W), path[t + 2] - z
            z, r = z + zz * weight * surprise, r + zr * weight * surprise
            zz, zr, rr = zz * W * weight, zr * W * weight, rr - zr**2 * weight
            weight, surprise = 1 / (phi**2 * rr + A), values[t + 1, survey] - phi * r
            z, r = z + phi * zr * weight * surprise, r + phi * rr * weight * surprise
            zz, zr, rr = zz - (phi * zr) ** 2 * weight, zr * A * weight, rr * A * weight
        z_error = np.sqrt(zz) * rng.standard_normal()
        r_error = zr / zz * z_error + np.sqrt(rr - zr**2 / zz) * rng.standard_normal()
        path[t + 1], values[t, survey] = z + z_error, r + r_error
    return V, W
