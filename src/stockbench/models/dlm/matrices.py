"""Small-matrix algebra and random draws for the samplers, compiled by Numba.

The matrix functions work in place on the first `n` rows and columns, so that one array can serve
blocks of different sizes and nothing is allocated.
"""

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.numba_cache import cached_with

KERNEL_FILES = (
    "ffbs",
    "gibbs",
    "system",
    "local_level",
    "departures",
    "collapsed",
    "common_trend",
    "priors",
)
"""The files beside this one whose code, constants or tuples are compiled into the kernels. A change
to any of them renews the cache of all, so a new file of kernels must be added here."""

# The GIL is released because Dask restarts a worker whose heartbeat a long chain has held up.
compiled = cached_with(__file__, *KERNEL_FILES, nogil=True)


@compiled
def cholesky(matrix: Floats, n: int) -> None:
    """Overwrite the lower triangle of the matrix with its Cholesky factor."""
    for j in range(n):
        for i in range(j, n):
            for k in range(j):
                matrix[i, j] -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(matrix[j, j]) if i == j else matrix[i, j] / matrix[j, j]


@compiled
def solve_rows(factor: Floats, rows: Floats, count: int, n: int) -> None:
    """Replace each of the first `count` rows x with factor⁻¹·x, for a lower triangular factor."""
    for row in range(count):
        for i in range(n):
            for k in range(i):
                rows[row, i] -= factor[i, k] * rows[row, k]
            rows[row, i] /= factor[i, i]


@compiled
def times_transpose(rows: Floats, n: int, out: Floats) -> None:
    """Write rows·rowsᵀ into `out`."""
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += rows[i, k] * rows[j, k]
            out[i, j] = total


@compiled
def invert(matrix: Floats, n: int, factor: Floats, rows: Floats, out: Floats) -> None:
    """Write a positive definite matrix's inverse into `out`. `factor` and `rows` are scratch."""
    for i in range(n):
        for j in range(n):
            factor[i, j] = matrix[i, j]
            rows[i, j] = 1.0 if i == j else 0.0
    cholesky(factor, n)
    solve_rows(factor, rows, n, n)
    times_transpose(rows, n, out)


@compiled
def inverse_wishart(
    scale: Floats, df: float, n: int, rng: np.random.Generator, bartlett: Floats, out: Floats
) -> None:
    """Write an inverse-Wishart draw into `out`, by Bartlett's decomposition.

    Only the lower triangle of `scale` is read, and all of it is overwritten. `bartlett` is scratch.
    """
    cholesky(scale, n)
    for i in range(n):
        bartlett[i, i] = np.sqrt(2 * rng.standard_gamma((df - i) / 2))
        for j in range(i):
            bartlett[i, j] = rng.standard_normal()
            scale[j, i] = 0.0
    solve_rows(bartlett, scale, n, n)
    times_transpose(scale, n, out)


@compiled
def normal_below(limit: float, rng: np.random.Generator) -> float:
    """Draw a standard normal value that is below the limit."""
    if limit < 0:
        # Plain rejection would be slow in the tail, so Robert's (1995) proposal is used.
        rate = (np.sqrt(limit**2 + 4) - limit) / 2
        while True:
            value = limit - rng.standard_exponential() / rate
            if rng.standard_exponential() > (value + rate) ** 2 / 2:
                return value
    value = rng.standard_normal()
    while value >= limit:
        value = rng.standard_normal()
    return value
