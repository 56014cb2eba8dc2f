"""The families of distribution that the priors have, under SciPy's names for their methods.

Every fit sets its posterior beside its priors. Importing `scipy.stats` and freezing its
distributions for that took an eighth of the time of a fit with five peels.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, ndtr, ndtri

from stockbench.arrays import Floats


@dataclass(frozen=True)
class LogNormalMarginal:
    family: ClassVar = "Lognormal"
    median: float
    log_sd: float

    def cdf(self, value: ArrayLike) -> Floats:
        return ndtr(np.log(np.divide(value, self.median)) / self.log_sd)

    def ppf(self, probability: ArrayLike) -> Floats:
        return self.median * np.exp(self.log_sd * ndtri(probability))

    def mean(self) -> float:
        return self.median * np.exp(self.log_sd**2 / 2)

    def var(self) -> float:
        return self.mean() ** 2 * np.expm1(self.log_sd**2)

    def rvs(self, size: int, rng: np.random.Generator) -> Floats:
        return self.median * np.exp(self.log_sd * rng.standard_normal(size))


@dataclass(frozen=True)
class MixtureMarginal:
    """`second` with the probability `share`, and otherwise `first`."""

    family: ClassVar = "Mixture of two lognormals"
    first: LogNormalMarginal
    second: LogNormalMarginal
    share: float

    def cdf(self, value: ArrayLike) -> Floats:
        return (1 - self.share) * self.first.cdf(value) + self.share * self.second.cdf(value)

    def ppf(self, probability: ArrayLike) -> Floats:
        ends = np.log([part.ppf([1e-7, 1 - 1e-7]) for part in (self.first, self.second)])
        logs = np.linspace(ends.min(), ends.max(), 2001)
        return np.exp(np.interp(np.asarray(probability, float), self.cdf(np.exp(logs)), logs))

    def mean(self) -> float:
        return (1 - self.share) * self.first.mean() + self.share * self.second.mean()

    def var(self) -> float:
        within = (1 - self.share) * self.first.var() + self.share * self.second.var()
        return (
            within + self.share * (1 - self.share) * (self.first.mean() - self.second.mean()) ** 2
        )

    def rvs(self, size: int, rng: np.random.Generator) -> Floats:
        return self.ppf(rng.uniform(size=size))


@dataclass(frozen=True)
class BetaMarginal:
    family: ClassVar = "Beta"
    a: float
    b: float

    def cdf(self, value: ArrayLike) -> Floats:
        return betainc(self.a, self.b, np.clip(value, 0, 1))

    def ppf(self, probability: ArrayLike) -> Floats:
        return betaincinv(self.a, self.b, probability)

    def mean(self) -> float:
        return self.a / (self.a + self.b)

    def var(self) -> float:
        return self.mean() * (1 - self.mean()) / (self.a + self.b + 1)

    def rvs(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.beta(self.a, self.b, size)


class BoundedVarianceMarginal:
    """A fine histogram, which is uniform within each bin. `masses` need not add up to 1."""

    family: ClassVar = "Bounded inverse gamma"

    def __init__(self, masses: Floats, edges: Floats) -> None:
        self._masses, self._edges = masses / masses.sum(), edges
        self._cumulative = np.append(0, self._masses.cumsum())
        self._midpoints = (edges[1:] + edges[:-1]) / 2

    def cdf(self, value: ArrayLike) -> Floats:
        return np.interp(np.asarray(value, dtype=float), self._edges, self._cumulative)

    def ppf(self, probability: ArrayLike) -> Floats:
        return np.interp(np.asarray(probability, dtype=float), self._cumulative, self._edges)

    def mean(self) -> float:
        return float(self._masses @ self._midpoints)

    def var(self) -> float:
        within_bins = np.diff(self._edges) ** 2 / 12
        return float(self._masses @ ((self._midpoints - self.mean()) ** 2 + within_bins))

    def rvs(self, size: int, rng: np.random.Generator) -> Floats:
        return self.ppf(rng.uniform(size=size))


Marginal = LogNormalMarginal | MixtureMarginal | BetaMarginal | BoundedVarianceMarginal
