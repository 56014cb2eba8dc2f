"""Maximum sustainable yield, as both forms of the GP-EDM report it."""

from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats

RECORD_FACTOR = 10
"""An MSY above this multiple of the largest recorded annual catch is unusable."""
TOO_LARGE = f"it exceeds {RECORD_FACTOR} times the record catch"


@dataclass(frozen=True)
class MSY:
    """The peak of a yield curve, in annual terms. It is a reference point only if `usable`.

    Attributes
    ----------
    catch : float
        The long-run annual catch at the peak, in the catch's unit.
    harvest_rate : float
        Umsy: the annual harvest rate at the peak.
    biomass : float
        Bmsy: the long-run mean biomass at the peak, in the catch's unit.
    index : float
        The long-run mean index at the peak.
    reasons : tuple of str
        Why the peak cannot be used as a reference point. Empty if it can.
    """

    catch: float
    harvest_rate: float
    biomass: float
    index: float
    reasons: tuple[str, ...]

    @property
    def usable(self) -> bool:
        """Whether the peak can be used as a reference point."""
        return not self.reasons

    @property
    def f(self) -> float:
        """The instantaneous fishing mortality at the peak: −ln(1 − `harvest_rate`)."""
        return float(instantaneous(self.harvest_rate))


def instantaneous(harvest_rate: Floats | float) -> Floats:
    """Return the fishing mortality F = −ln(1 − U), which is infinite where U is 1 or more."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(harvest_rate, 1.0))
