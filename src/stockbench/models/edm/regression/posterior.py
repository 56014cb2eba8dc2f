"""The log posterior of the kernel's parameters and q, under either convention."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.edm.regression.embedding import Design, Embedding
from stockbench.models.edm.regression.gaussian_process import Kernel, Process
from stockbench.threads import one_blas_thread


class _PickledWithoutCaches:
    """Pickles only a dataclass's fields. A cached Design holds a closure, which pickle refuses."""

    def __getstate__(self: Any) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True)
class Solution(_PickledWithoutCaches):
    """A group of strata at one value of the parameters."""

    embedding: Embedding
    q: Floats
    kernel: Kernel

    @cached_property
    def design(self) -> Design:
        return self.embedding.design(self.q)

    @cached_property
    def process(self) -> Process:
        # The result is cached, so its rounding must not depend on the first caller's thread count.
        with one_blas_thread():
            return Process(self.kernel, self.design.x, self.design.y, self.embedding.stratum)


@dataclass(frozen=True)
class Posterior(_PickledWithoutCaches):
    """The log posterior of the free parameters: φ, Vₑ and σ², then ρ and q if they are estimated.

    The parameters are in the standardised units of the Design. Tsai et al. (2024) do not
    standardise, so under their convention our Vₑ and σ² are theirs ÷ the response's variance, and
    our φ is the square of theirs × the input's variance.
    """

    embedding: Embedding
    phi_variance: float
    rho: Floats | None
    """The fixed matrix, or None to estimate one value."""
    fixed_q: Floats
    """Each stratum's fixed q, or 0 where it is estimated."""
    q_map: Floats
    """(stratum, estimated q): 1 where the stratum takes that q."""
    with_jacobian: bool

    @property
    def unscaled(self) -> bool:
        """Whether the convention is that of Tsai et al. (2024)."""
        return self.embedding.options.scaling == "none"

    @property
    def kernel_size(self) -> int:
        """The number of free parameters before the first q."""
        size = self.embedding.input_count + 2
        return size + 1 if self.estimates_rho else size

    @property
    def estimates_rho(self) -> bool:
        return self.rho is None

    @property
    def size(self) -> int:
        return self.kernel_size + self.q_map.shape[1]

    @property
    def variance_limit(self) -> float:
        """Vₑ and σ² have Beta priors on their ratios to this."""
        return 1.01 if self.unscaled else 5.0

    @cached_property
    def q_bounds(self) -> Floats:
        """The upper bound of each estimated q: the least among the strata that share it."""
        bounds = self.embedding.panel.q_bounds()[:, None]
        return np.where(self.q_map > 0, bounds, np.inf).min(axis=0)

    @property
    def central_q(self) -> Floats:
        """Each stratum's q, with every estimated q at half its bound."""
        return self.fixed_q + self.q_map @ self.q_bounds / 2

    @property
    def q_is_bounded(self) -> bool:
        return self.embedding.options.needs_positive_escapement

    def with_fixed_q(self, position: int, q: float) -> "Posterior":
        """Return this posterior with the estimated q at `position` fixed at the value `q`."""
        fixed = self.fixed_q + q * self.q_map[:, position]
        return replace(self, fixed_q=fixed, q_map=np.delete(self.q_map, position, axis=1))

    @cached_property
    def _fixed_design(self) -> Design:
        return self.embedding.design(self.fixed_q)

    def solution(self, values: Floats) -> Solution:
        inputs, rho = self.embedding.input_count, self.rho
        if rho is None:
            rho = np.full((len(self.fixed_q),) * 2, values[inputs + 2])
            np.fill_diagonal(rho, 1.0)
        kernel = Kernel(values[:inputs], values[inputs], values[inputs + 1], rho)
        q = self.fixed_q + self.q_map @ values[self.kernel_size :]
        return Solution(self.embedding, q, kernel)

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        """Return the log posterior, up to a constant, and its gradient."""
        solution, estimates_q = self.solution(values), self.size > self.kernel_size
        design = solution.design if estimates_q else self._fixed_design
        process = Process(solution.kernel, design.x, design.y, self.embedding.stratum)
        log_prior, gradient = self.log_prior(values, design)
        log_likelihood = process.log_likelihood()
        if self.with_jacobian:
            log_likelihood += design.log_jacobian
        partials = process.gradients()
        kernel_gradient = np.append(partials.phi, [partials.ve, partials.sigma2, partials.rho])
        gradient[: self.kernel_size] += kernel_gradient[: self.kernel_size]
        if estimates_q:
            q_gradient = design.q_gradient(partials.x, partials.y, self.with_jacobian)
            gradient[self.kernel_size :] = q_gradient @ self.q_map
        return log_prior + log_likelihood, gradient

    def log_prior(self, values: Floats, design: Design) -> tuple[float, Floats]:
        """Return the log prior, up to a constant, and its gradient. The prior on q is flat."""
        inputs, gradient = self.embedding.input_count, np.zeros(self.size)
        phi = values[:inputs]
        if self.unscaled:
            gradient[:inputs] = -0.5 / self.phi_variance / design.scales.x_sd[0] ** 2
            value = gradient[:inputs] @ phi
        else:
            gradient[:inputs] = -phi / self.phi_variance
            value = 0.5 * gradient[:inputs] @ phi
        power = 0.1 if self.unscaled else 1.0  # Beta(1.1, 1.1) or Beta(2, 2).
        betas = [(self.variance_limit, power), (self.variance_limit, power)]
        if self.estimates_rho:
            betas.append((1.0, 1.0))
        for k, (limit, exponent) in enumerate(betas, start=inputs):
            share = values[k] / limit
            value += exponent * np.log(share * (1 - share))
            gradient[k] = exponent * (1 / share - 1 / (1 - share)) / limit
        return float(value), gradient
