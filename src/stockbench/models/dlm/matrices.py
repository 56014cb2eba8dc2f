"""Small matrices and draws in Numba, in place, on the leading `n` rows and columns."""

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.kernels import cached_with

# Dask restarts a worker whose heartbeat a long chain has held up, so the GIL is released.
KERNEL_FILES = ("ffbs", "gibbs", "system", "local_level", "collapsed", "common_trend")
compiled = cached_with(__file__, *KERNEL_FILES, nogil=True)


@compiled
def cholesky(matrix: Floats, n: int) -> None:
    """Overwrites the lower triangle with the factor."""
    for j in range(n):
        for i in range(j, n):
            for k in range(j):
                matrix[i, j] -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(matrix[j, j]) if i == j else matrix[i, j] / matrix[j, j]


@compiled
def solve_rows(factor: Floats, rows: Floats, count: int, n: int) -> None:
    """Each of the first `count` rows x becomes factor⁻¹·x."""
    for row in range(count):
        for i in range(n):
            for k in range(i):
                rows[row, i] -= factor[i, k] * rows[row, k]
            rows[row, i] /= factor[i, i]


@compiled
def times_transpose(rows: Floats, n: int, out: Floats) -> None:
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += rows[i, k] * rows[j, k]
            out[i, j] = total


@compiled
def invert(matrix: Floats, n: int, factor: Floats, rows: Floats, out: Floats) -> None:
    """Of a positive definite matrix. `factor` and `rows` are scratch."""
    for i in range(n):
        for j in range(n):
            factor[i, j], rows[i, j] = matrix[i, j], 1.0 if i == j else 0.0
    cholesky(factor, n)
    solve_rows(factor, rows, n, n)
    times_transpose(rows, n, out)


@compiled
def inverse_wishart(
    scale: Floats, df: float, n: int, rng: np.random.Generator, bartlett: Floats, out: Floats
) -> None:
    """By Bartlett's decomposition, from the lower triangle of `scale`, which it overwrites."""
    cholesky(scale, n)
    for i in range(n):
        bartlett[i, i] = np.sqrt(2 * rng.standard_gamma((df - i) / 2))
        for j in range(i):
            bartlett[i, j], scale[j, i] = rng.standard_normal(), 0.0
    solve_rows(bartlett, scale, n, n)
    times_transpose(scale, n, out)


@compiled
def normal_below(limit: float, rng: np.random.Generator) -> float:
    """A standard normal that is below the limit. The far tail is by Robert's (1995) method."""
    rate = (np.sqrt(limit**2 + 4) - limit) / 2
    while limit < 0:
        value = limit - rng.standard_exponential() / rate
        if rng.standard_exponential() > (value + rate) ** 2 / 2:
            return value
    value = rng.standard_normal()
    while value >= limit:
        value = rng.standard_normal()
    return value
