"""The arrays that the samplers take and return."""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats, Ints, Mask


class System(NamedTuple):
    """A DLM's data and priors, as a sequence of blocks.

    The age model has a block for each stage, and the index model has one. `ffbs` gives the
    equations of a block. Its columns are the p moving states, which take random steps, then the
    other states up to n, and then the static coefficients up to `size`.

    The first axis of every array but `U_prior` is the block. Arrays are as wide as the widest
    block needs.
    """

    y: Floats
    """The log index, as (block, year, survey). NaN is missing."""
    limit: Floats
    """The upper limit of each censored value of y, and NaN elsewhere."""
    F: Floats
    """The regressors, as (block, year, survey + 1, column). The last row gives the stage's log
    abundance B, which no survey observes directly."""
    G: Floats
    """The transition matrix of the states."""
    sizes: Ints
    """Each block's p, n and size."""
    mean: Floats
    variance: Floats
    """With `mean`, the normal prior on the initial states and the static coefficients."""
    V_prior: Floats
    """By survey, the scale of the inverse-gamma prior on the observation variance V."""
    W_prior: Floats
    """The scale of the inverse-Wishart prior on W, the covariance of the states' steps."""
    ar: Mask
    """Which moving states are autoregressive, so that their diagonal entry in G is estimated."""
    link: Ints
    """The column of γ, the coefficient on the previous block's B a year earlier. −1 is none."""
    centre: Floats
    """The constant that is subtracted from that B before it is multiplied by γ."""
    accumulates: Mask
    """Whether γ's term is added to the first state, and so persists, as in a plus group."""
    U_prior: Floats
    """By survey, the prior scale of the year effects' variance U. Empty if there are none."""

    def single_block(self, block: int) -> "System":
        """Return a copy of one block, with no link to the previous block and no year effects.

        The sampler then leaves γ's regressor as it finds it in F.
        """
        system = System._make(array[block : block + 1].copy() for array in self)
        return system._replace(link=np.full_like(system.link, -1), U_prior=self.U_prior[:0])


class Draws(NamedTuple):
    """Draws from the posterior. The fields' names are the keys under which a fit is stored.

    The first axis of every array is the draw, one chain after another. The second is the block,
    except in U.
    """

    phi: Floats
    """The diagonal of G, for the moving states."""
    V: Floats
    """The observation variance, by survey."""
    W: Floats
    """The covariance of the moving states' steps."""
    last: Floats
    """The states and coefficients in the last year, by column."""
    moving: Floats
    """The moving states, as (year, state)."""
    signal: Floats
    """The expected log index, as (year, survey + 1). The last entry is the log abundance B."""
    U: Floats
    """The variance of the year effects, by survey."""

    @classmethod
    def allocate(cls, system: System, count: int) -> "Draws":
        """Return arrays of zeros that can hold `count` draws."""
        blocks, years, rows, size = system.F.shape
        p = system.W_prior.shape[-1]
        return cls(
            phi=np.zeros((count, blocks, p)),
            V=np.zeros((count, blocks, rows - 1)),
            W=np.zeros((count, blocks, p, p)),
            last=np.zeros((count, blocks, size)),
            moving=np.zeros((count, blocks, years, p)),
            signal=np.zeros((count, blocks, years, rows)),
            U=np.zeros((count, len(system.U_prior))),
        )

    def take(self, rows: Ints | slice) -> "Draws":
        """Return some of the draws. A slice gives views, into which a sampler can write."""
        return Draws._make(array[rows] for array in self)

    def in_last_year(self) -> "Draws":
        """Drop the earlier years, which a forecast does not need and which are slow to copy."""
        return self._replace(moving=self.moving[:, :, -1:], signal=self.signal[:, :, -1:])
