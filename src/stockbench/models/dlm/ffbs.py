"""Forward filtering, backward sampling (FFBS), for one block of a model:

    y[t] = F[t]·(x[t], b) + v[t],    x[t] = G·x[t−1] + w[t],

where b is static, v is independent between rows, and w ~ N(0, W) moves only the first p of the n
states. The first state also gains drive[t] times one static coefficient.

The prior on d = (x[0], b) is independent normal. The filter carries the state's dependence on d
(de Jong 1991), so d is drawn once, from its marginal, with no loss of precision to a vague prior.
The backward pass draws the evolutions and not the states (de Jong and Shephard 1995), so no state
covariance is inverted and what is static stays exactly static. Nothing here allocates.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.matrices import cholesky, compiled, solve_rows


class Block(NamedTuple):
    """Arrays may be larger than p, n and size need."""

    y: Floats
    V: Floats
    """(year, row). NaN in y is missing."""
    F: Floats
    G: Floats
    W: Floats
    drive: Floats
    driven_by: int
    """The coefficient's column, or −1."""
    mean: Floats
    variance: Floats
    p: int
    n: int
    size: int


class Filtered(NamedTuple):
    """What the forward pass leaves, and scratch. Each innovation is linear in (d, 1)."""

    innovation: Floats
    gain: Floats
    information: Floats
    """One over each innovation's variance."""
    factor: Floats
    """The Cholesky factor of d's precision."""
    solved: Floats
    """In its one row, d's mean times that factor's transpose."""
    scratch: Floats

    @classmethod
    def room_for(cls, years: int, rows: int, size: int) -> "Filtered":
        by_observation = [(years, rows, size + 1), (years, rows, size), (years, rows)]
        shapes = [*by_observation, (size, size), (1, size), (5, max(size, 3), size + 1)]
        return cls(*map(np.zeros, shapes))


@compiled
def _transform(G: Floats, matrix: Floats, n: int, columns: int, flip: bool, spare: Floats) -> None:
    """The matrix becomes G·matrix, or Gᵀ·matrix."""
    for i in range(n):
        for j in range(columns):
            total = 0.0
            for k in range(n):
                total += (G[k, i] if flip else G[i, k]) * matrix[k, j]
            spare[i, j] = total
    for i in range(n):
        for j in range(columns):
            matrix[i, j] = spare[i, j]


@compiled
def _sandwich(G: Floats, matrix: Floats, n: int, flip: bool, spare: Floats) -> None:
    """The symmetric matrix becomes G·matrix·Gᵀ, or Gᵀ·matrix·G."""
    _transform(G, matrix, n, n, flip, spare)
    for i in range(n):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]
    _transform(G, matrix, n, n, flip, spare)


@compiled
def _is_diagonal(G: Floats, n: int) -> bool:
    for i in range(n):
        for j in range(n):
            if i != j and G[i, j] != 0:
                return False
    return True


@compiled
def filter_forward(block: Block, out: Filtered) -> None:
    y, V, F, G, W, drive, driven_by, mean, variance, p, n, size = block
    e, gain, information, precision, solved, scratch = out
    a, P, spare, diagonal = scratch[0], scratch[1], scratch[2], _is_diagonal(G, n)
    for i in range(size):
        solved[0, i] = mean[i] / variance[i]
        for j in range(size + 1):
            a[i, j], P[i, j] = 1.0 if i == j else 0.0, 0.0
        for j in range(size):
            precision[i, j] = 1 / variance[i] if i == j else 0.0
    for t in range(len(y)):
        if diagonal:
            for i in range(n):
                for j in range(size + 1):
                    a[i, j] *= G[i, i]
                for j in range(n):
                    P[i, j] *= G[i, i] * G[j, j]
        else:
            _transform(G, a, n, size + 1, False, spare)
            _sandwich(G, P, n, False, spare)
        if driven_by >= 0:
            a[0, driven_by] += drive[t]
        for i in range(p):
            for j in range(p):
                P[i, j] += W[i, j]
        for row in range(y.shape[1]):
            if np.isnan(y[t, row]):
                continue
            for j in range(size):
                e[t, row, j] = 0.0 if j < n else -F[t, row, j]
            e[t, row, size], spread = y[t, row], V[t, row]
            for i in range(n):
                total = 0.0
                for j in range(n):
                    total += P[i, j] * F[t, row, j]
                gain[t, row, i] = total
                loading = F[t, row, i]
                if loading != 0:
                    spread += loading * total
                    for j in range(size + 1):
                        e[t, row, j] -= loading * a[i, j]
            weight = 1 / spread
            information[t, row] = weight
            for i in range(n):
                share = gain[t, row, i] * weight
                for j in range(n):
                    P[i, j] -= share * gain[t, row, j]
                for j in range(size + 1):
                    a[i, j] += share * e[t, row, j]
            for i in range(n):
                gain[t, row, i] *= weight
            for i in range(size):
                share = e[t, row, i] * weight
                solved[0, i] -= share * e[t, row, size]
                for j in range(i + 1):
                    precision[i, j] += share * e[t, row, j]
    cholesky(precision, size)
    solve_rows(precision, solved, 1, size)


@compiled
def sample_backward(block: Block, filtered: Filtered, normals: Floats, states: Floats) -> None:
    """Fills `states` with one joint draw of (x[t], b) for t = 0 to T.

    The draw is linear in `normals`, of which it reads size + T·p, and zeros give the smoothed mean.
    """
    y, _, F, G, W, drive, driven_by, _, _, p, n, size = block
    e, gain, information, factor, solved, scratch = filtered
    for i in range(size - 1, -1, -1):
        total = solved[0, i] + normals[i]
        for j in range(i + 1, size):
            total -= factor[j, i] * states[0, j]
        states[0, i] = total / factor[i, i]

    # r and N are the score and information that later data and draws hold about the state.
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
            _transform(G, r, n, 1, True, spare)
            _sandwich(G, N, n, True, spare)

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
    """Of the observations, with every state and coefficient integrated out."""
    size, seen = block.size, np.isfinite(block.y)
    filtered = Filtered.room_for(*block.F.shape)
    filter_forward(block, filtered)
    information, mean, variance = (
        filtered.information[seen],
        block.mean[:size],
        block.variance[:size],
    )
    squares = information @ filtered.innovation[seen][:, size] ** 2 + np.sum(mean**2 / variance)
    squares -= np.sum(filtered.solved[0, :size] ** 2)
    volume = np.log(2 * np.pi / information).sum() + np.log(variance).sum()
    return float(-(squares + volume) / 2 - np.log(filtered.factor.diagonal()[:size]).sum())
