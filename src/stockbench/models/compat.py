"""Everything that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from stockbench.arrays import Floats


@cache
def arviz() -> Any:
    """Return ArviZ, which is imported on first use because it is slow to load."""
    with warnings.catch_warnings():
        # Version 0.23 announces version 1, which this module already supports.
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        try:
            import arviz
        except OSError:
            # ArviZ writes the date of that announcement to a file, and workers that start
            # together can collide there. A second try succeeds.
            import arviz

    return arviz


def _is_arviz_1() -> bool:
    return not arviz().__version__.startswith("0.")


def inference_data(
    groups: Mapping[str, Mapping[str, Any]],
    dims: Mapping[str, Sequence[str]] | None = None,
    coords: Mapping[str, Any] | None = None,
) -> Any:
    """Return the draws as an InferenceData or a DataTree, whichever the installed ArviZ takes."""
    dims_as_lists = {name: list(axes) for name, axes in (dims or {}).items()}
    if _is_arviz_1():
        return arviz().from_dict(dict(groups), dims=dims_as_lists, coords=coords)
    return arviz().from_dict(**groups, dims=dims_as_lists, coords=coords)


def hdi(draws: Floats, probability: float) -> Floats:
    """Return the ends of the shortest interval that holds this share of one quantity's draws.

    It equals ArviZ's highest-density interval. It is written here because scoring needs thousands
    of them, and should not wait for ArviZ to load.
    """
    ordered = np.sort(np.asarray(draws, dtype=float), axis=None)
    span = min(int(probability * len(ordered)), len(ordered) - 1)
    first = np.argmin(ordered[span:] - ordered[: len(ordered) - span])
    return ordered[[first, first + span]]
