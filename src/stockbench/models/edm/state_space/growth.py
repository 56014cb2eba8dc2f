"""The growth function: a line in escapement, plus a Gaussian process in each lag of its log.

The process is carried by the first sines on a bounded interval (Solin and Särkkä 2020).
"""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats

SINES = 6
HALF_WIDTH = 4.0
"""Of the interval, in standardised units. Outside it the process is 0 and the line remains."""
FREQUENCIES = np.arange(1, SINES + 1) * np.pi / (2 * HALF_WIDTH)


def sines(standardised: Floats) -> Floats:
    """The basis, along a new first axis."""
    position = np.clip(standardised, -HALF_WIDTH, HALF_WIDTH) + HALF_WIDTH
    return np.sin(np.multiply.outer(FREQUENCIES, position))


def weight_sd(phi: Floats) -> Floats:
    """(lag, sine, draw), for the kernel exp(−φ·d²) with φ as (lag, draw)."""
    phi = phi[:, None]
    density = np.sqrt(np.pi / phi) * np.exp(-(FREQUENCIES[:, None] ** 2) / (4 * phi))
    return np.sqrt(density / HALF_WIDTH)


@dataclass(frozen=True)
class Growth:
    """log(next biomass ÷ escapement), for each draw along the last axis.

    Its inputs are logs of escapement relative to that of the mean biomass at the mean harvest rate.
    """

    intercept: Floats
    slope: Floats
    weights: Floats
    """(lag, sine, draw)."""
    centre: float
    spread: float

    def __call__(self, inputs: Floats) -> Floats:
        """From (lag, ..., draw)."""
        basis = sines((inputs - self.centre) / self.spread)
        process = np.einsum("sl...d,lsd->...d", basis, self.weights)
        return self.intercept - self.slope * np.expm1(inputs[0]) + process

    def steady(self, inputs: Floats) -> Floats:
        """(input, draw), with every lag at the same value."""
        process = sines((inputs - self.centre) / self.spread).T @ self.weights.sum(axis=0)
        return self.intercept - np.outer(np.expm1(inputs), self.slope) + process
