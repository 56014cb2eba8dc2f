"""Operating models: stocks whose truth is known."""

from stockbench.operating.ages import AgeStructured
from stockbench.operating.biomass import PellaTomlinson, PredatorPrey, Ricker
from stockbench.operating.fitted import FromFit
from stockbench.operating.groundfish import CodLike, WitchLike, YellowtailLike
from stockbench.operating.interface import BuiltIn, OperatingModel, Replicate

__all__ = [
    "AgeStructured",
    "CodLike",
    "FromFit",
    "OperatingModel",
    "PellaTomlinson",
    "PredatorPrey",
    "Replicate",
    "Ricker",
    "WitchLike",
    "YellowtailLike",
]

NAMED: dict[str, type[BuiltIn]] = {
    kind.__name__: kind
    for kind in (PellaTomlinson, PredatorPrey, Ricker, CodLike, YellowtailLike, WitchLike)
}
"""Those that a study file can name."""
