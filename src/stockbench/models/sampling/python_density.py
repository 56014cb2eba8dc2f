"""A log density that is written in Python, as the compiled sampler calls it."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numba import objmode

from stockbench.arrays import Floats
from stockbench.models.numba_cache import cached_with
from stockbench.models.sampling.nuts import LogDensity, Space

kernel = cached_with(__file__)
_open_spaces: dict[int, "PythonSpace"] = {}
"""The spaces in use, by a key that is their `data`. Compiled code can pass on a number, but not an
object."""


def _evaluate(position: Floats, gradient: Floats, key: int) -> float:
    return _open_spaces[key].evaluate(position, gradient)


@kernel
def _density(position: Floats, gradient: Floats, key: int) -> float:
    with objmode(value="float64"):
        value = _evaluate(position, gradient, key)
    return value


class PythonSpace(Space):
    """A space whose density calls back into Python. It works only inside a `with` block."""

    def __init__(
        self, log_density: LogDensity, start: Callable[[np.random.Generator], Floats], size: int
    ) -> None:
        self.density, self.data, self.factor = _density, id(self), np.eye(size)
        self._log_density, self._start = log_density, start
        self._error: BaseException | None = None

    def start(self, rng: np.random.Generator) -> Floats:
        for _ in range(100):
            position = self._start(rng)
            if np.isfinite(self._log_density(position)[0]):
                return position
        raise ArithmeticError("The sampler found no start at which the density is finite.")

    def evaluate(self, position: Floats, gradient: Floats) -> float:
        """Return the log density, and fill the gradient.

        An error, or Ctrl-C, is kept for `raise_errors`. From then on the density is −∞, so that the
        chain soon ends.
        """
        if self._error is None:
            try:
                value, gradient[:] = self._log_density(position.copy())
                return float(value)
            except BaseException as error:
                self._error = error
        return -np.inf

    def raise_errors(self) -> None:
        if self._error is not None:
            raise self._error

    def __enter__(self) -> Self:
        _open_spaces[self.data] = self
        return self

    def __exit__(self, *_: object) -> None:
        del _open_spaces[self.data]
