"""Simulation tests: every model fitted to stocks whose truth is known."""

from stockbench.models.history import History
from stockbench.operating import (
    AgeStructured,
    Benchmarks,
    CodLike,
    FromFit,
    OperatingModel,
    PellaTomlinson,
    PredatorPrey,
    Replicate,
    Ricker,
    StockState,
    WitchLike,
    YearOutcome,
    YellowtailLike,
)
from stockbench.simulation import operating as operating
from stockbench.simulation.checking import check_simulation
from stockbench.simulation.result import Simulation
from stockbench.simulation.running import run_simulation, simulate

__all__ = [
    "AgeStructured",
    "Benchmarks",
    "CodLike",
    "FromFit",
    "History",
    "OperatingModel",
    "PellaTomlinson",
    "PredatorPrey",
    "Replicate",
    "Ricker",
    "Simulation",
    "StockState",
    "WitchLike",
    "YearOutcome",
    "YellowtailLike",
    "check_simulation",
    "run_simulation",
    "simulate",
]
