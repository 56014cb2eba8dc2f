"""The yield that each draw of the growth function can sustain, and its peak."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.edm.state_space.parameters import Parameters

LOG_ESCAPEMENTS = np.linspace(-6, 6, 401)
"""Relative to the mean. Bmsy is found to 1.5%."""


@dataclass(frozen=True)
class Equilibrium:
    """Escapement S grows to S·exp(f(S)), and the difference can be caught at every step.

    Arrays have the draws along their last axis, and are in the catch's unit for one time step.
    """

    growth: Floats
    """(escapement, draw)."""
    mean_escapement: Floats
    catch: Floats
    """At the peak. It is 0 for a draw that declines even with no catch."""
    biomass: Floats

    @classmethod
    def of(cls, parameters: Parameters, mean_catch: float) -> "Equilibrium":
        growth = parameters.growth.steady(LOG_ESCAPEMENTS)
        mean_escapement = mean_catch * (1 / parameters.harvest_rate - 1)
        yields = np.exp(LOG_ESCAPEMENTS)[:, None] * np.expm1(growth)
        escapement = np.exp(LOG_ESCAPEMENTS[yields.argmax(axis=0)]) * mean_escapement
        catch = np.maximum(yields.max(axis=0), 0) * mean_escapement
        return cls(growth, mean_escapement, catch, escapement + catch)

    @property
    def harvest_rate(self) -> Floats:
        return self.catch / self.biomass

    def biomass_at(self, rates: Floats) -> Floats:
        """(rate, draw): the largest at which growth makes up for each harvest rate; 0 if none."""
        falling = np.maximum.accumulate(self.growth[::-1], axis=0)
        needed = -np.log1p(-rates)
        escapement = np.array(
            [
                np.interp(needed, growth, np.exp(LOG_ESCAPEMENTS[::-1]), right=0)
                for growth in falling.T
            ]
        )
        return escapement.T * self.mean_escapement / (1 - rates[:, None])
