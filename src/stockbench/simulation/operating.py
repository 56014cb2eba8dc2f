"""A released import path, kept for the programs that use it. See `stockbench.operating`."""

from stockbench.operating import (
    NAMED,
    AgeStructured,
    BuiltIn,
    CodLike,
    FromFit,
    OperatingModel,
    PellaTomlinson,
    PredatorPrey,
    Replicate,
    Ricker,
    WitchLike,
    YellowtailLike,
)

__all__ = [
    "NAMED",
    "AgeStructured",
    "BuiltIn",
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
