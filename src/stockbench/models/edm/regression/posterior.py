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
    """A Design holds a closure, and is quickly made again."""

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
        # It is kept, so its last digits must not depend on which caller came first.
        with one_blas_thread():
            return Process(self.kernel, self.design.x, self.design.y, self.embedding.stratum)


@dataclass(frozen=True)
class Posterior(_PickledWithoutCaches):
    """A function of the free parameters, in the order φ, Vₑ, σ², then ρ and q where estimated.

    They are in the units of the Design. Under the convention of Tsai et al. (2024) that makes
    Vₑ and σ² ratios to the response's variance, and φ the square of theirs times an input's
    variance.
    """

    embedding: Embedding
    phi_variance: float
    rho: Floats | None
    """The fixed matrix, or None to estimate one value."""
    fixed_q: Floats
    """By stratum; 0 where q is estimated."""
    q_map: Floats
    """(stratum, estimated q): 1 where the stratum takes that q."""
    with_jacobian: bool

    @property
    def unscaled(self) -> bool:
        return self.embedding.recipe.scaling == "none"

    @property
    def kernel_size(self) -> int:
        return self.embedding.inputs + 2 + (self.rho is None)

    @property
    def size(self) -> int:
        return self.kernel_size + self.q_map.shape[1]

    @property
    def variance_limit(self) -> float:
        """Vₑ and σ² have Beta priors on their ratios to this."""
        return 1.01 if self.unscaled else 5.0

    @cached_property
    def q_bounds(self) -> Floats:
        bounds = self.embedding.panel.q_bounds()[:, None]
        return np.where(self.q_map > 0, bounds, np.inf).min(axis=0)

    @property
    def central_q(self) -> Floats:
        """By stratum, with each estimated q at half its bound."""
        return self.fixed_q + self.q_map @ self.q_bounds / 2

    @property
    def q_is_bounded(self) -> bool:
        recipe = self.embedding.recipe
        return not self.unscaled or recipe.transform == "gr2" or recipe.log_inputs

    def holding(self, which: int, q: float) -> "Posterior":
        """The same, with one of the estimated q fixed."""
        fixed = self.fixed_q + q * self.q_map[:, which]
        return replace(self, fixed_q=fixed, q_map=np.delete(self.q_map, which, axis=1))

    @cached_property
    def _fixed_design(self) -> Design:
        return self.embedding.design(self.fixed_q)

    def solution(self, values: Floats) -> Solution:
        inputs, rho = self.embedding.inputs, self.rho
        if rho is None:
            rho = np.full((len(self.fixed_q),) * 2, values[inputs + 2])
            np.fill_diagonal(rho, 1.0)
        kernel = Kernel(values[:inputs], values[inputs], values[inputs + 1], rho)
        q = self.fixed_q + self.q_map @ values[self.kernel_size :]
        return Solution(self.embedding, q, kernel)

    def __call__(self, values: Floats) -> tuple[float, Floats]:
        """The log posterior, up to a constant, and its gradient."""
        solution, estimates_q = self.solution(values), self.size > self.kernel_size
        design = solution.design if estimates_q else self._fixed_design
        process = Process(solution.kernel, design.x, design.y, self.embedding.stratum)
        by = process.gradients()
        value, gradient = self.log_prior(values, design)
        value += process.log_likelihood() + self.with_jacobian * design.log_jacobian
        gradient[: self.kernel_size] += np.append(by.phi, [by.ve, by.sigma2, by.rho])[
            : self.kernel_size
        ]
        if estimates_q:
            by_q = design.q_gradient(by.x, by.y, self.with_jacobian)
            gradient[self.kernel_size :] = by_q @ self.q_map
        return value, gradient

    def log_prior(self, values: Floats, design: Design) -> tuple[float, Floats]:
        inputs, gradient = self.embedding.inputs, np.zeros(self.size)
        phi = values[:inputs]
        if self.unscaled:
            gradient[:inputs] = -0.5 / self.phi_variance / design.scales.x_sd[0] ** 2
            value = gradient[:inputs] @ phi
        else:
            gradient[:inputs] = -phi / self.phi_variance
            value = 0.5 * gradient[:inputs] @ phi
        power = 0.1 if self.unscaled else 1.0  # Beta(1.1, 1.1) or Beta(2, 2).
        betas = [(self.variance_limit, power)] * 2 + [(1.0, 1.0)] * (self.rho is None)
        for k, (limit, exponent) in enumerate(betas, start=inputs):
            share = values[k] / limit
            value += exponent * np.log(share * (1 - share))
            gradient[k] = exponent * (1 / share - 1 / (1 - share)) / limit
        return float(value), gradient
