"""Storing and opening a result, whether of a comparison or of a simulation test."""

from os import PathLike
from pathlib import Path

from stockbench.comparison import storage as comparisons
from stockbench.comparison.many_stocks import Result
from stockbench.engine.store import Store
from stockbench.simulation import Simulation
from stockbench.simulation import storage as simulations

AnyResult = Result | Simulation


def load(folder: str | PathLike[str]) -> AnyResult:
    """The result that a run or `save` stored in this folder. Nothing is fitted."""
    store = Store(folder)
    if store.kind != simulations.KIND:
        return comparisons.load(folder)
    with store.opened() as record:
        return simulations.simulation_of(record)


def save(result: AnyResult, folder: str | PathLike[str]) -> Path:
    """Store what `compare` or `simulate` made, so that `load` and `stockbench report` open it."""
    if not isinstance(result, Simulation):
        return comparisons.save(result, folder)
    store = Store(folder)
    with store.claimed(simulations.KIND):
        store.finish(simulations.record_of(result))
    return store.folder
