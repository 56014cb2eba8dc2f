"""Storing and opening a result, whether of a comparison, a league or a simulation test."""

from os import PathLike
from pathlib import Path

from stockbench.comparison import storage as comparisons
from stockbench.comparison.many_stocks import Result
from stockbench.engine.store import Store
from stockbench.leagues import League
from stockbench.leagues import storage as leagues
from stockbench.simulation import Simulation
from stockbench.simulation import storage as simulations

AnyResult = Result | League | Simulation


def load(folder: str | PathLike[str]) -> AnyResult:
    """Open the result that a run or `save` stored. Nothing is fitted.

    Parameters
    ----------
    folder : str or path
        The folder of a run, such as that of `run_study` or `league`, or of `save`.

    Returns
    -------
    Comparison, Comparisons, League or Simulation
        Whichever was stored.

    Raises
    ------
    InputError
        If the folder has no finished result, is damaged, or is from a newer stockbench.
    """
    store = Store(folder)
    kind = store.kind
    if kind not in (leagues.KIND, simulations.KIND):
        return comparisons.load(folder)
    with store.opened() as record:
        if kind == leagues.KIND:
            return leagues.league_of(record)
        return simulations.simulation_of(record)


def save(result: AnyResult, folder: str | PathLike[str]) -> Path:
    """Store a result, so that `load` and `stockbench report` can open it.

    Parameters
    ----------
    result : Comparison, Comparisons, League or Simulation
        What `compare`, `league`, `simulate` or `load` returned.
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
    if isinstance(result, League):
        record = leagues.record_of(result)
    elif isinstance(result, Simulation):
        record = simulations.record_of(result)
    else:
        return comparisons.save(result, folder)
    store = Store(folder)
    with store.claimed(record.document["kind"]):
        store.finish(record)
    return store.folder
