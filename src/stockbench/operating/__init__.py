"""Operating models: simulated stocks whose truth is known."""

from stockbench.operating.ages import AgeStructured
from stockbench.operating.biomass import PellaTomlinson, PredatorPrey, Ricker
from stockbench.operating.fitted import FromFit
from stockbench.operating.groundfish import CodLike, WitchLike, YellowtailLike
from stockbench.operating.interface import BuiltIn, OperatingModel, Replicate
from stockbench.operating.long_runs import Benchmarks
from stockbench.operating.state import StockState, YearOutcome

__all__ = [
    "AgeStructured",
    "Benchmarks",
    "CodLike",
    "FromFit",
    "OperatingModel",
    "PellaTomlinson",
    "PredatorPrey",
    "Replicate",
    "Ricker",
    "StockState",
    "WitchLike",
    "YearOutcome",
    "YellowtailLike",
]

NAMED: dict[str, type[BuiltIn]] = {
    model.__name__: model
    for model in (PellaTomlinson, PredatorPrey, Ricker, CodLike, YellowtailLike, WitchLike)
}
"""The operating models that a study file can name, by that name."""
