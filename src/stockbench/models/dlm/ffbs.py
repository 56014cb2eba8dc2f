"""Forward filtering, backward sampling (FFBS), for one block of a model:

    y[t] = F[t]·(x[t], b) + v[t],    x[t] = G·x[t−1] + w[t].

Here x holds the n states, and b the static coefficients. The errors v are independent between
rows. The evolutions w ~ N(0, W) move only the first p states. In a plus group, the first state also
gains drive[t] times one of the static coefficients.

The elements of d = (x[0], b) have independent normal priors. The filter tracks how the state
depends on d (de Jong 1991), so d is drawn once, from its marginal posterior, and a vague prior
costs no precision. The backward pass draws the evolutions rather than the states (de Jong and
Shephard 1995), so no state covariance is inverted, and static quantities stay exactly static.

The compiled functions allocate no memory.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.matrices import cholesky, compiled, solve_rows


class Block(NamedTuple):
    """One block's data and parameters. Arrays may be larger than p, n and size need."""

    y: Floats
    """The observations, as (year, row). NaN is missing."""
    V: Floats
    """The variance of each observation's error, as (year, row)."""
    F: Floats
    G: Floats
    W: Floats
    drive: Floats
    driven_by: int
    """The column of the coefficient that multiplies `drive`, or −1 if there is none."""
    mean: Floats
    variance: Floats
    """With `mean`, the prior on d."""
    p: int
    n: int
    size: int
    """The length of d: the n states and the static coefficients."""


class Filtered(NamedTuple):
    """The results of the forward pass, and scratch space for both passes."""

    innovation: Floats
    """Each observation's one-step error, as the coefficients of a linear function of (d, 1)."""
    gain: Floats
    """Each observation's Kalman gain."""
    information: Floats
    """The reciprocal of each innovation's variance."""
    factor: Floats
    """The Cholesky factor L of d's posterior precision."""
    solved: Floats
    """One row, which holds Lᵀ times d's posterior mean."""
    scratch: Floats

    @classmethod
    def allocate(cls, years: int, rows: int, size: int) -> "Filtered":
        return cls(
            innovation=np.zeros((years, rows, size + 1)),
            gain=np.zeros((years, rows, size)),
            information=np.zeros((years, rows)),
            factor=np.zeros((size, size)),
            solved=np.zeros((1, size)),
            scratch=np.zeros((5, max(size, 3), size + 1)),
        )


@compiled
def _multiply(
    G: Floats, matrix: Floats, n: int, columns: int, transposed: bool, spare: Floats
) -> None:
    """Replace the matrix with G·matrix, or if `transposed` with Gᵀ·matrix."""
    for i in range(n):
        for j in range(columns):
            total = 0.0
            for k in range(n):
                total += (G[k, i] if transposed else G[i, k]) * matrix[k, j]
            spare[i, j] = total
    for i in range(n):
        for j in range(columns):
            matrix[i, j] = spare[i, j]


@compiled
def _multiply_both_sides(
    G: Floats, matrix: Floats, n: int, transposed: bool, spare: Floats
) -> None:
    """Replace the symmetric matrix with G·matrix·Gᵀ, or if `transposed` with Gᵀ·matrix·G."""
    _multiply(G, matrix, n, n, transposed, spare)
    for i in range(n):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]
    _multiply(G, matrix, n, n, transposed, spare)


@compiled
def _is_diagonal(G: Floats, n: int) -> bool:
    for i in range(n):
        for j in range(n):
            if i != j and G[i, j] != 0:
                return False
    return True


@compiled
def filter_forward(block: Block, out: Filtered) -> None:
    """Run the Kalman filter, one observation at a time, and accumulate the posterior of d."""
    y, V, F, G, W, drive, driven_by, mean, variance, p, n, size = block
    e, gain, information, precision, solved, scratch = out
    # Given d, the state has mean a·(d, 1) and covariance P.
    a, P, spare = scratch[0], scratch[1], scratch[2]
    diagonal = _is_diagonal(G, n)
    for i in range(size):
        solved[0, i] = mean[i] / variance[i]
        for j in range(size + 1):
            a[i, j] = 1.0 if i == j else 0.0
            P[i, j] = 0.0
        for j in range(size):
            precision[i, j] = 1 / variance[i] if i == j else 0.0
    for t in range(len(y)):
        # Predict this year's state.
        if diagonal:
            for i in range(n):
                for j in range(size + 1):
                    a[i, j] *= G[i, i]
                for j in range(n):
                    P[i, j] *= G[i, i] * G[j, j]
        else:
            _multiply(G, a, n, size + 1, False, spare)
            _multiply_both_sides(G, P, n, False, spare)
        if driven_by >= 0:
            a[0, driven_by] += drive[t]
        for i in range(p):
            for j in range(p):
                P[i, j] += W[i, j]
        for row in range(y.shape[1]):
            if np.isnan(y[t, row]):
                continue
            # Find the innovation e and its variance.
            for j in range(size):
                e[t, row, j] = 0.0 if j < n else -F[t, row, j]
            e[t, row, size] = y[t, row]
            innovation_variance = V[t, row]
            for i in range(n):
                total = 0.0
                for j in range(n):
                    total += P[i, j] * F[t, row, j]
                gain[t, row, i] = total
                loading = F[t, row, i]
                if loading != 0:
                    innovation_variance += loading * total
                    for j in range(size + 1):
                        e[t, row, j] -= loading * a[i, j]
            # Update the state with this observation.
            weight = 1 / innovation_variance
            information[t, row] = weight
            for i in range(n):
                share = gain[t, row, i] * weight
                for j in range(n):
                    P[i, j] -= share * gain[t, row, j]
                for j in range(size + 1):
                    a[i, j] += share * e[t, row, j]
            for i in range(n):
                gain[t, row, i] *= weight
            # Add what the observation says about d.
            for i in range(size):
                share = e[t, row, i] * weight
                solved[0, i] -= share * e[t, row, size]
                for j in range(i + 1):
                    precision[i, j] += share * e[t, row, j]
    cholesky(precision, size)
    solve_rows(precision, solved, 1, size)


@compiled
def sample_backward(block: Block, filtered: Filtered, normals: Floats, states: Floats) -> None:
    """Fill `states` with one joint draw of (x[t], b) for t = 0 to T.

    The draw is a linear function of the first size + T·p values of `normals`, which should be
    standard normal. Zeros give the smoothed mean.
    """
    y, _, F, G, W, drive, driven_by, _, _, p, n, size = block
    e, gain, information, factor, solved, scratch = filtered

    # Draw d.
    for i in range(size - 1, -1, -1):
        total = solved[0, i] + normals[i]
        for j in range(i + 1, size):
            total -= factor[j, i] * states[0, j]
        states[0, i] = total / factor[i, i]

    # Draw the evolutions, from the last year to the first, and hold them in `states` for now.
    # r and N are the score and the information that later data and draws give about the state.
    N, NW, C, spare, r = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    diagonal = _is_diagonal(G, n)
    for i in range(n):
        r[i, 0] = 0.0
        for j in range(n):
            N[i, j] = 0.0
    for t in range(len(y) - 1, -1, -1):
        for row in range(y.shape[1] - 1, -1, -1):
            if np.isnan(y[t, row]):
                continue
            score, weight = e[t, row, size], information[t, row]
            for j in range(size):
                score += e[t, row, j] * states[0, j]
            score *= weight
            for i in range(n):
                total = 0.0
                for j in range(n):
                    total += N[i, j] * gain[t, row, j]
                spare[0, i] = total
                score -= gain[t, row, i] * r[i, 0]
                weight += gain[t, row, i] * total
            for i in range(n):
                loading = F[t, row, i]
                r[i, 0] += loading * score
                for j in range(n):
                    N[i, j] += (
                        F[t, row, j] * (loading * weight - spare[0, i]) - loading * spare[0, j]
                    )
        # This year's evolution has mean W·r and covariance C = W − W·N·W.
        for i in range(n):
            for j in range(p):
                total = 0.0
                for k in range(p):
                    total += N[i, k] * W[k, j]
                NW[i, j] = total
        for i in range(p):
            for j in range(i + 1):
                total = W[i, j]
                for k in range(p):
                    total -= W[i, k] * NW[k, j]
                C[i, j] = total
        cholesky(C, p)
        first = size + t * p
        for i in range(p):
            total = 0.0
            for j in range(p):
                total += W[i, j] * r[j, 0] + (C[i, j] * normals[first + j] if j <= i else 0.0)
            states[t + 1, i] = total
        # Condition on that draw, and step back a year.
        solve_rows(C, NW, n, p)
        for i in range(n):
            for k in range(p):
                r[i, 0] -= NW[i, k] * normals[first + k]
                for j in range(n):
                    N[i, j] += NW[i, k] * NW[j, k]
        if diagonal:
            for i in range(n):
                r[i, 0] *= G[i, i]
                for j in range(n):
                    N[i, j] *= G[i, i] * G[j, j]
        else:
            _multiply(G, r, n, 1, True, spare)
            _multiply_both_sides(G, N, n, True, spare)

    # Turn the evolutions into states, from the first year to the last.
    for t in range(len(y)):
        for i in range(n):
            total = states[t + 1, i] if i < p else 0.0
            for j in range(n):
                total += G[i, j] * states[t, j]
            states[t + 1, i] = total
        for i in range(n, size):
            states[t + 1, i] = states[0, i]
        if driven_by >= 0:
            states[t + 1, 0] += drive[t] * states[0, driven_by]


def log_likelihood(block: Block) -> float:
    """Return the log likelihood of the data, with every state and coefficient integrated out."""
    filtered = Filtered.allocate(*block.F.shape)
    filter_forward(block, filtered)
    size, observed = block.size, np.isfinite(block.y)
    mean, variance = block.mean[:size], block.variance[:size]
    information = filtered.information[observed]
    innovations = filtered.innovation[observed][:, size]
    squares = information @ innovations**2 + np.sum(mean**2 / variance)
    squares -= np.sum(filtered.solved[0, :size] ** 2)
    log_determinant = np.log(2 * np.pi / information).sum() + np.log(variance).sum()
    log_factor_determinant = np.log(filtered.factor.diagonal()[:size]).sum()
    return float(-(squares + log_determinant) / 2 - log_factor_determinant)
