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
    """Open the result that a run or `save` stored. Nothing is fitted.

    Parameters
    ----------
    folder : str or path
        The folder that was given to `stockbench run`, `run_study`, `run_simulation` or `save`.

    Returns
    -------
    Comparison, Comparisons or Simulation
        Whichever was stored.

    Raises
    ------
    InputError
        If the folder has no finished result, is damaged, or is from a newer stockbench.
    """
    store = Store(folder)
    if store.kind != simulations.KIND:
        return comparisons.load(folder)
    with store.opened() as record:
        return simulations.simulation_of(record)


def save(result: AnyResult, folder: str | PathLike[str]) -> Path:
    """Store a result, so that `load` and `stockbench report` can open it.

    Parameters
    ----------
    result : Comparison, Comparisons or Simulation
        What `compare`, `simulate` or `load` returned.
    folder : str or path
        It is made if need be. The files go into its subfolder `results`.

    Returns
    -------
    Path
        The folder.

    Examples
    --------
    >>> import stockbench as sb
    >>> result = sb.compare({"walk": sb.RandomWalk()}, sb.white_shrimp(), peels=2, seed=1)
    >>> folder = sb.save(result, "kept")
    >>> sb.load(folder).scores.equals(result.scores)
    True
    """
    if not isinstance(result, Simulation):
        return comparisons.save(result, folder)
    store = Store(folder)
    with store.claimed(simulations.KIND):
        store.finish(simulations.record_of(result))
    return store.folder
