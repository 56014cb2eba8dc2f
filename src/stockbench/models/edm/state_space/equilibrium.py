"""The yield that each draw of the growth function can sustain, and its peak."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.edm.state_space.parameters import Parameters

LOG_ESCAPEMENTS = np.linspace(-6, 6, 401)
"""The grid of log escapement, relative to the mean. Its spacing gives Bmsy within 1.5%."""


@dataclass(frozen=True)
class Equilibrium:
    """Escapement S grows to S·exp(f(S)), and the difference can be caught at every step.

    Arrays have the draws along their last axis, and are in the catch's unit for one time step.
    """

    growth: Floats
    """f at each of LOG_ESCAPEMENTS, as (escapement, draw)."""
    mean_escapement: Floats
    catch: Floats
    """The largest sustainable catch. It is 0 for a draw that declines even with no catch."""
    biomass: Floats
    """The biomass that gives that catch."""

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
        """Return the equilibrium biomass at each harvest rate, as (rate, draw).

        It is the largest biomass at which growth makes up for the harvest, or 0 if there is none.
        """
        best_growth_above = np.maximum.accumulate(self.growth[::-1], axis=0)
        needed_growth = -np.log1p(-rates)
        escapement = np.array(
            [
                np.interp(needed_growth, growth, np.exp(LOG_ESCAPEMENTS[::-1]), right=0)
                for growth in best_growth_above.T
            ]
        )
        return escapement.T * self.mean_escapement / (1 - rates[:, None])
