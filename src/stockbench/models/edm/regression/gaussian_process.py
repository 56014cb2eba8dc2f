"""A hierarchical Gaussian process: its likelihood, gradients and cross-validation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, solve_triangular

from stockbench.arrays import Floats, Ints
from stockbench.threads import one_blas_thread

METHODS = ("in_sample", "loo", "leave_time_out", "sequential")
MAX_KERNEL_ENTRIES = 2_000_000
"""Forecasts and projections work in batches, so as to hold about this many entries at once."""


@dataclass(frozen=True)
class Kernel:
    """k(x, x′) = σ² · exp(−Σ φᵢ (xᵢ − x′ᵢ)²) · ρ[stratum, stratum′], plus noise of variance Vₑ."""

    phi: Floats
    ve: float
    sigma2: float
    rho: Floats

    def similarity(self, first: Floats, second: Floats) -> Floats:
        """Return exp(−Σ φᵢ (xᵢ − x′ᵢ)²) between points (..., input) and rows (row, input)."""
        root = np.sqrt(self.phi)
        a, b = first.reshape(-1, len(root)) * root, second * root
        # One product gives 2a·b − |a|² − |b|², with no further pass over the large matrix.
        left = np.column_stack([2 * a, -(a * a).sum(axis=1), np.ones(len(a))])
        right = np.column_stack([b, np.ones(len(b)), -(b * b).sum(axis=1)])
        exponent = left @ right.T
        return np.exp(exponent, out=exponent).reshape(*first.shape[:-1], len(b))


@dataclass(frozen=True)
class Gradients:
    """The gradients of the log likelihood. `rho` is for one ρ shared by every pair of strata."""

    phi: Floats
    ve: float
    sigma2: float
    rho: float
    x: Floats
    y: Floats


class Process:
    """A Gaussian process conditioned on rows with inputs x and response y, each from a stratum.

    With K the covariance of y, `factor` is K's lower Cholesky factor and `alpha` is K⁻¹y.
    """

    def __init__(self, kernel: Kernel, x: Floats, y: Floats, stratum: Ints) -> None:
        self.kernel, self.x, self.y, self.stratum = kernel, x, y, stratum
        self.loading = kernel.sigma2 * kernel.rho[:, stratum]
        """σ²·ρ between each stratum and each row."""
        self._signal = kernel.similarity(x, x)
        self._signal *= self.loading[stratum]
        covariance = self._signal.copy()
        covariance.flat[:: len(y) + 1] += kernel.ve
        self.factor, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("The covariance is not positive definite.")
        self.alpha = self.solve(y)

    def solve(self, values: Floats) -> Floats:
        """Return K⁻¹·values."""
        return lapack.dpotrs(self.factor, values, lower=True)[0]

    @cached_property
    def inverse_factor(self) -> Floats:
        with one_blas_thread():
            return lapack.dtrtri(self.factor, lower=True)[0]

    @cached_property
    def precision(self) -> Floats:
        with one_blas_thread():
            return self._inverse()

    def _inverse(self) -> Floats:
        lower = lapack.dpotri(self.factor, lower=True)[0]
        precision = np.add(lower, lower.T, order="F")
        np.fill_diagonal(precision, lower.diagonal())
        return precision.T  # The same matrix, in the order that NumPy is fastest with.

    def log_likelihood(self) -> float:
        """Return the log marginal likelihood, without the constant −n/2 · ln 2π."""
        return float(-0.5 * self.y @ self.alpha - np.log(self.factor.diagonal()).sum())

    def gradients(self) -> Gradients:
        kernel, x = self.kernel, self.x
        # The gradient in K is half of ααᵀ − K⁻¹.
        weights = np.multiply.outer(self.alpha, self.alpha)
        weights -= self._inverse()
        ve_gradient = 0.5 * float(weights.trace())
        weights *= self._signal
        in_stratum = self.stratum[:, None] == np.arange(len(kernel.rho))
        products = weights @ np.column_stack([x, in_stratum])
        by_stratum = products[:, x.shape[1] :]
        differences = by_stratum.sum(axis=1, keepdims=True) * x - products[:, : x.shape[1]]
        between_strata = float(by_stratum[~in_stratum].sum())
        rho, rho_gradient = kernel.rho[0, -1], 0.0
        if between_strata and rho:
            rho_gradient = 0.5 * between_strata / rho
        return Gradients(
            phi=-(x * differences).sum(axis=0),
            ve=ve_gradient,
            sigma2=0.5 * float(by_stratum.sum()) / kernel.sigma2,
            rho=rho_gradient,
            x=-2 * kernel.phi * differences,
            y=-self.alpha,
        )

    def leverage(self) -> Floats:
        """Return the diagonal of the smoother matrix, whose sum is the degrees of freedom."""
        return 1 - self.kernel.ve * self.precision.diagonal()

    def predict_rows(self, method: str, time: Ints) -> tuple[Floats, Floats]:
        """Return each row's predictive mean and variance, with noise, by one of METHODS.

        Rows must be in order of time. The kernel stays as it is, so these are not hindcasts.
        """
        ve, y = self.kernel.ve, self.y
        if method == "in_sample":
            return y - ve * self.alpha, ve * (1 + self.leverage())
        if method == "loo":
            return y - self.alpha / self.precision.diagonal(), 1 / self.precision.diagonal()
        if method == "sequential":
            # Row i of the Cholesky factor regresses y[i] on the innovations of earlier rows.
            earlier = time[:, None] > time
            innovations = solve_triangular(self.factor, y, lower=True)
            return (self.factor * earlier) @ innovations, (self.factor**2 * ~earlier).sum(axis=1)
        mean, variance = np.empty_like(y), np.empty_like(y)
        for rows in np.split(np.arange(len(y)), np.flatnonzero(np.diff(time)) + 1):
            covariance = np.linalg.inv(self.precision[np.ix_(rows, rows)])
            mean[rows] = y[rows] - covariance @ self.alpha[rows]
            variance[rows] = covariance.diagonal()
        return mean, variance

    def mean(self, points: Floats) -> Floats:
        """Return the function's posterior mean at points (..., stratum, input)."""
        similarity = self.kernel.similarity(points, self.x)
        return np.einsum("...sn,sn->...s", similarity, self.loading * self.alpha)

    def moments(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the noise-free function's mean and variance at points (..., stratum, input)."""
        covariance = self.kernel.similarity(points, self.x)
        covariance *= self.loading
        flat = covariance.reshape(-1, len(self.y))
        whitened = flat @ self.inverse_factor.T
        variance = np.maximum(self.kernel.sigma2 - np.einsum("in,in->i", whitened, whitened), 0)
        return (flat @ self.alpha).reshape(points.shape[:-1]), variance.reshape(points.shape[:-1])


class FunctionDraws:
    """Whole functions from the posterior, so that a path keeps one function through its steps.

    Each is a prior draw made of random Fourier features, corrected to the data by Matheron's
    rule. Every draw has features of its own, so the mean and covariance over draws are exact.
    """

    FEATURES = 64

    def __init__(self, process: Process, count: int, rng: np.random.Generator) -> None:
        kernel = process.kernel
        self._process = process
        shape = (count, len(kernel.phi), self.FEATURES)
        frequency = np.sqrt(2 * kernel.phi)[:, None] * rng.standard_normal(shape)
        phase = rng.uniform(0, 2 * np.pi, (count, 1, self.FEATURES))
        # Single precision is ample for a random draw, and its cosine is many times faster.
        self._waves = np.concatenate([frequency, phase], axis=1, dtype=np.float32)
        weights = rng.standard_normal((count, len(kernel.rho), self.FEATURES))
        weights = np.sqrt(2 * kernel.sigma2 / self.FEATURES) * matrix_root(kernel.rho) @ weights
        self._weights = weights.astype(np.float32)
        prior = np.empty((count, len(process.y)))
        for stratum in range(len(kernel.rho)):
            rows = process.stratum == stratum
            features = self._features(process.x[rows])
            prior[:, rows] = (features @ self._weights[:, stratum, :, None])[..., 0]
        noise = np.sqrt(kernel.ve) * rng.standard_normal(prior.shape)
        self._alpha = process.solve((process.y - prior - noise).T).T

    def _features(self, points: Floats) -> np.ndarray:
        ones = np.ones((*points.shape[:-1], 1))
        angles = np.concatenate([points, ones], axis=-1, dtype=np.float32) @ self._waves
        return np.cos(angles, out=angles)

    def __call__(self, points: Floats) -> Floats:
        """Evaluate each draw's function at its points (draw, scenario, stratum, input)."""
        draws, scenarios, strata, inputs = points.shape
        features = self._features(points.reshape(draws, -1, inputs))
        features = features.reshape(draws, scenarios, strata, -1)
        similarity = self._process.kernel.similarity(points, self._process.x)
        similarity *= self._process.loading
        prior = np.einsum("dbsf,dsf->dbs", features, self._weights)
        return prior + np.einsum("dbsn,dn->dbs", similarity, self._alpha)


def matrix_root(correlation: Floats) -> Floats:
    """Return the symmetric square root, which exists even if the matrix is singular."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
