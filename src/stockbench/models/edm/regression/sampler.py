"""Draws of q and the kernel's parameters, by NUTS."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from stockbench.arrays import Floats
from stockbench.models.edm.regression.posterior import Posterior
from stockbench.models.sampling import nuts


@dataclass(frozen=True)
class Unconstrained:
    """The posterior over log φ and the logits of the rest. q is uniform up to its bound."""

    posterior: Posterior

    @property
    def limits(self) -> Floats:
        """The upper limits of Vₑ, σ², and any estimated ρ and q."""
        posterior = self.posterior
        rho = [1.0] if posterior.estimates_rho else []
        return np.concatenate([[posterior.variance_limit] * 2, rho, posterior.q_bounds])

    def values(self, points: Floats) -> Floats:
        inputs = self.posterior.embedding.input_count
        phi = np.exp(points[..., :inputs])
        return np.concatenate([phi, self.limits * expit(points[..., inputs:])], axis=-1)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the log density, with the Jacobian of the transform, and its gradient."""
        inputs = self.posterior.embedding.input_count
        # A diverging trajectory can reach values that round to a bound, or overflow.
        if point.max() > 25 or point[inputs:].min() < -25:
            return -np.inf, np.zeros_like(point)
        values = self.values(point)
        try:
            log_posterior, gradient = self.posterior(values)
        except np.linalg.LinAlgError:
            return -np.inf, np.zeros_like(point)
        share = np.append(np.zeros(inputs), expit(point[inputs:]))
        slopes = values * (1 - share)
        return log_posterior + float(np.log(slopes).sum()), gradient * slopes + 1 - 2 * share

    def near(self, values: Floats, rng: np.random.Generator) -> Floats:
        """Return a random starting point near these values, and well inside the bounds."""
        inputs = self.posterior.embedding.input_count
        shares = np.clip(values[inputs:] / self.limits, 0.02, 0.98)
        centre = np.append(np.log(np.maximum(values[:inputs], 0.02)), logit(shares))
        return centre + rng.uniform(-1, 1, len(centre))


def sample(
    posterior: Posterior,
    mode: Floats,
    names: list[str],
    settings: nuts.NutsSettings,
    rng: np.random.Generator,
) -> tuple[Floats, nuts.Samples]:
    """Return the parameters as (chain, draw, parameter), and the sampler's record."""
    density = Unconstrained(posterior)
    samples = nuts.sample(
        density,
        lambda rng: density.near(mode, rng),
        lambda points: dict(zip(names, np.moveaxis(density.values(points), -1, 0), strict=True)),
        settings,
        rng,
    )
    return density.values(samples.points), samples
