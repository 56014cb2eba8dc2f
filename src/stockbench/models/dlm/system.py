"""A DLM as the arrays that the sampler takes and gives."""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats, Ints, Mask


class System(NamedTuple):
    """A chain of blocks: the ages, or one for the index model. See `ffbs` for one block.

    Every array but `U_prior` has a leading axis of blocks, and is as wide as the widest.
    """

    y: Floats
    """The log index, as (block, year, survey)."""
    limit: Floats
    """Where y is known only to be below this; otherwise NaN."""
    F: Floats
    """(block, year, survey + 1, column). The last row gives an age's log abundance B."""
    G: Floats
    sizes: Ints
    """p, n and size."""
    mean: Floats
    variance: Floats
    """The prior on the first states and the static coefficients."""
    V_prior: Floats
    W_prior: Floats
    ar: Mask
    """The moving states whose own coefficient in G is estimated."""
    link: Ints
    """The column of the coefficient on the previous block's B of a year before, or −1."""
    centre: Floats
    """What is first taken from that B."""
    accumulates: Mask
    """Whether that term drives the first state and so persists, as in a plus group."""
    U_prior: Floats
    """For each survey, the scale for its year effects' variance; empty if there are none."""

    def alone(self, block: int) -> "System":
        """One block, with its regressor on the block before left as it stands in F."""
        own = System._make(part[block : block + 1].copy() for part in self)
        return own._replace(link=0 * own.link - 1, U_prior=self.U_prior[:0])


class Draws(NamedTuple):
    """Every array has a leading axis of draws, chain after chain, and all but U then of blocks."""

    phi: Floats
    """G's diagonal, for the moving states."""
    V: Floats
    W: Floats
    last: Floats
    """The states and coefficients in the last year."""
    moving: Floats
    """The moving states by year."""
    signal: Floats
    """The expected log index, as (year, survey + 1)."""
    U: Floats

    @classmethod
    def room_for(cls, system: System, count: int) -> "Draws":
        blocks, years, rows, size = system.F.shape
        p = system.W_prior.shape[-1]
        by_block = [(p,), (rows - 1,), (p, p), (size,), (years, p), (years, rows)]
        shapes = [*((blocks, *shape) for shape in by_block), system.U_prior.shape]
        return cls._make(np.zeros((count, *shape)) for shape in shapes)

    def take(self, rows: Ints) -> "Draws":
        return Draws._make(part[rows] for part in self)

    def in_last_year(self) -> "Draws":
        """All that a forecast needs, and far less to copy."""
        return self._replace(moving=self.moving[:, :, -1:], signal=self.signal[:, :, -1:])
