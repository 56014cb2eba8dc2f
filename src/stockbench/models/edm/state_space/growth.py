"""The growth function: a line in escapement, plus a Gaussian process in each lag of its log.

The process is approximated by the first few sines on a bounded interval (Solin and Särkkä 2020).
"""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats

SINES = 6
HALF_WIDTH = 4.0
"""Half the interval, in standardised units. Outside it the process is 0, and the line remains."""
FREQUENCIES = np.arange(1, SINES + 1) * np.pi / (2 * HALF_WIDTH)


def sines(standardised: Floats) -> Floats:
    """Return the value of each sine, along a new first axis."""
    position = np.clip(standardised, -HALF_WIDTH, HALF_WIDTH) + HALF_WIDTH
    return np.sin(np.multiply.outer(FREQUENCIES, position))


def weight_sd(phi: Floats) -> Floats:
    """Return each weight's prior sd (lag, sine, draw), for exp(−φ·d²) with φ as (lag, draw)."""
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
        """Return the log growth (..., draw) at inputs (lag, ..., draw)."""
        basis = sines((inputs - self.centre) / self.spread)
        process = np.einsum("sl...d,lsd->...d", basis, self.weights)
        return self.intercept - self.slope * np.expm1(inputs[0]) + process

    def steady(self, inputs: Floats) -> Floats:
        """Return the log growth (input, draw) when every lag equals that input."""
        process = sines((inputs - self.centre) / self.spread).T @ self.weights.sum(axis=0)
        return self.intercept - np.outer(np.expm1(inputs), self.slope) + process
