"""Forward filtering, backward sampling (FFBS), and the Gibbs sampler around it, in Numba.

One block of the model is  y[t] = F[t]·(x[t], b) + v[t],  x[t] = G·x[t−1] + w[t],  where b is
static, v is independent between rows, and w ~ N(0, W) moves only the first len(W) states.
"""

import numpy as np
from numba import njit

from stockbench.arrays import Floats, Mask

compiled = njit(cache=True, error_model="numpy")


@compiled
def cholesky(matrix: Floats) -> None:
    """Overwrites the lower triangle with the factor."""
    for j in range(len(matrix)):
        for i in range(j, len(matrix)):
            for k in range(j):
                matrix[i, j] -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(matrix[j, j]) if i == j else matrix[i, j] / matrix[j, j]


@compiled
def solve_lower(factor: Floats, vector: Floats) -> None:
    for i in range(len(factor)):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] /= factor[i, i]


@compiled
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@compiled
def ffbs(
    y: Floats,
    V: Floats,
    F: Floats,
    G: Floats,
    W: Floats,
    mean: Floats,
    variance: Floats,
    rng: np.random.Generator,
) -> Floats:
    """One joint draw of (x[t], b) for t = 0 to T. NaN in y is missing.

    The prior on d = (x[0], b) is independent normal. The filter carries the state's dependence
    on d (de Jong 1991), so d is drawn once, from its marginal, with no loss of precision to a
    vague prior. The backward pass draws the evolutions and not the states (de Jong and Shephard
    1995), so no state covariance is inverted and what is static stays exactly static.
    """
    T, rows, size = F.shape
    n, p, Gt = len(G), len(W), G.T.copy()
    # The state's mean and each innovation are linear in (d, 1).
    a, moved = np.zeros((n, size + 1)), np.zeros((n, size + 1))
    P, scratch = np.zeros((n, n)), np.zeros((n, n))
    innovation, gain = np.zeros((T, rows, size + 1)), np.zeros((T, rows, n))
    spread, precision, d = np.zeros((T, rows)), np.zeros((size, size)), np.zeros(size)
    for i in range(size):
        precision[i, i], d[i] = 1 / variance[i], mean[i] / variance[i]
    for i in range(n):
        a[i, i] = 1.0
    for t in range(T):
        multiply(G, a, moved)
        a, moved = moved, a
        multiply(G, P, scratch)
        multiply(scratch, Gt, P)
        for i in range(p):
            for j in range(p):
                P[i, j] += W[i, j]
        for row in range(rows):
            if np.isnan(y[t, row]):
                continue
            f, e, k, q = F[t, row], innovation[t, row], gain[t, row], V[t, row]
            e[size] = y[t, row]
            for j in range(n, size):
                e[j] = -f[j]
            for i in range(n):
                for j in range(n):
                    k[i] += P[i, j] * f[j]
                q += f[i] * k[i]
                for j in range(size + 1):
                    e[j] -= f[i] * a[i, j]
            spread[t, row] = q
            for i in range(n):
                k[i] /= q
            for i in range(n):
                for j in range(n):
                    P[i, j] -= k[i] * k[j] * q
                for j in range(size + 1):
                    a[i, j] += k[i] * e[j]
            for i in range(size):
                weight = e[i] / q
                d[i] -= weight * e[size]
                for j in range(i + 1):
                    precision[i, j] += weight * e[j]

    cholesky(precision)
    solve_lower(precision, d)
    for i in range(size - 1, -1, -1):
        d[i] += rng.standard_normal()
        for j in range(i + 1, size):
            d[i] -= precision[j, i] * d[j]
        d[i] /= precision[i, i]

    # r and N are the score and information that later data and draws hold about the state.
    states = np.zeros((T + 1, size))
    r, N, pulled = np.zeros(n), np.zeros((n, n)), np.zeros(n)
    C, NW, z = np.zeros((p, p)), np.zeros((n, p)), np.zeros(p)
    for t in range(T - 1, -1, -1):
        for row in range(rows - 1, -1, -1):
            if np.isnan(y[t, row]):
                continue
            f, e, k, q = F[t, row], innovation[t, row], gain[t, row], spread[t, row]
            score, information = e[size] / q, 1 / q
            for j in range(size):
                score += e[j] * d[j] / q
            for i in range(n):
                score -= k[i] * r[i]
                pulled[i] = 0.0
                for j in range(n):
                    pulled[i] += N[i, j] * k[j]
                information += k[i] * pulled[i]
            for i in range(n):
                r[i] += f[i] * score
                for j in range(n):
                    N[i, j] += f[i] * f[j] * information - f[i] * pulled[j] - pulled[i] * f[j]
        for i in range(n):
            for j in range(p):
                NW[i, j] = 0.0
                for m in range(p):
                    NW[i, j] += N[i, m] * W[m, j]
        multiply(W, NW, C)
        for i in range(p):
            z[i] = rng.standard_normal()
            for j in range(p):
                C[i, j] = W[i, j] - C[i, j]
        cholesky(C)
        for i in range(p):
            for j in range(p):
                states[t + 1, i] += W[i, j] * r[j] + (C[i, j] * z[j] if j <= i else 0.0)
        for i in range(n):
            solve_lower(C, NW[i])
        for i in range(n):
            for m in range(p):
                r[i] -= NW[i, m] * z[m]
                for j in range(n):
                    N[i, j] += NW[i, m] * NW[j, m]
        for i in range(n):
            pulled[i] = 0.0
            for j in range(n):
                pulled[i] += G[j, i] * r[j]
        r, pulled = pulled, r
        multiply(Gt, N, scratch)
        multiply(scratch, G, N)

    for t in range(T + 1):
        for i in range(size):
            if t == 0 or i >= n:
                states[t, i] = d[i]
            else:
                for j in range(n):
                    states[t, i] += G[i, j] * states[t - 1, j]
    return states


@compiled
def inverse_wishart(scale: Floats, df: float, rng: np.random.Generator, out: Floats) -> None:
    """By Bartlett's decomposition. It overwrites `scale`."""
    p = len(scale)
    bartlett = np.zeros((p, p))
    cholesky(scale)
    for i in range(p):
        bartlett[i, i] = np.sqrt(2 * rng.standard_gamma((df - i) / 2))
        for j in range(i):
            bartlett[i, j], scale[j, i] = rng.standard_normal(), 0.0
    for i in range(p):
        solve_lower(bartlett, scale[i])
    multiply(scale, scale.T.copy(), out)


@compiled
def draw_evolution(
    states: Floats, G: Floats, W: Floats, prior: Floats, ar: bool, rng: np.random.Generator
) -> None:
    """Updates W, and for an autoregression its coefficient G[0, 0], uniform on (−1, 1)."""
    T, p = len(states) - 1, len(W)
    if ar:
        squares, products = 0.0, 0.0
        for t in range(T):
            squares += states[t, 0] ** 2
            products += states[t, 0] * states[t + 1, 0]
        # A Metropolis step that proposes from the untruncated conditional.
        proposal = products / squares + np.sqrt(W[0, 0] / squares) * rng.standard_normal()
        if abs(proposal) < 1:
            G[0, 0] = proposal
    scale, w = prior.copy(), np.zeros(p)
    for t in range(T):
        for i in range(p):
            w[i] = states[t + 1, i]
            for j in range(len(G)):
                w[i] -= G[i, j] * states[t, j]
            for j in range(i + 1):
                scale[i, j] += w[i] * w[j]
    inverse_wishart(scale, p + 2.0 + T, rng, W)


@compiled
def draw_variance(errors: Floats, prior: float, rng: np.random.Generator) -> float:
    """Under the prior IG(1, `prior`). NaN is missing."""
    shape, scale = 1.0, prior
    for error in errors:
        if not np.isnan(error):
            shape, scale = shape + 0.5, scale + error**2 / 2
    return scale / rng.standard_gamma(shape)


@compiled
def sweep(
    y: Floats,
    F: Floats,
    mean: Floats,
    variance: Floats,
    V_prior: Floats,
    W_prior: Floats,
    U_prior: Floats,
    centre: Floats,
    ar: Mask,
    G: Floats,
    V: Floats,
    W: Floats,
    U: Floats,
    states: Floats,
    signal: Floats,
    shared: Floats,
    repeats: int,
    rng: np.random.Generator,
) -> None:
    """Gibbs iterations over a chain of blocks, in place. `System` describes the arrays.

    A change to one block's abundance passes down its cohorts to every older block. Their data
    therefore reach it as one more observation a year, in the last row, and each block is drawn
    from its exact full conditional.
    """
    blocks, T, S = y.shape
    link = G.shape[1]
    weight, pull = np.zeros((blocks, T)), np.zeros((blocks, T))
    seen, noise, errors = np.zeros((T, S + 1)), np.ones((T, S + 1)), np.zeros(T)
    for _ in range(repeats):
        for b in range(blocks - 1, 0, -1):
            gamma = states[b, 0, link]
            for t in range(1, T):
                total, target = weight[b, t], pull[b, t]
                for s in range(S):
                    if not np.isnan(y[b, t, s]):
                        offset = signal[b, t, s] - signal[b, t, S] + shared[t, s]
                        total += 1 / V[b, s]
                        target += (y[b, t, s] - offset) / V[b, s]
                rest = signal[b, t, S] - gamma * signal[b - 1, t - 1, S]
                weight[b - 1, t - 1] = gamma**2 * total
                pull[b - 1, t - 1] = gamma * (target - total * rest)
        for b in range(blocks):
            for t in range(T):
                for s in range(S + 1):
                    if b > 0 and t > 0:
                        F[b, t, s, link] = signal[b - 1, t - 1, S] - centre[b - 1]
                    if s < S:
                        seen[t, s], noise[t, s] = y[b, t, s] - shared[t, s], V[b, s]
                    elif weight[b, t] > 0:
                        seen[t, s], noise[t, s] = pull[b, t] / weight[b, t], 1 / weight[b, t]
                    else:
                        seen[t, s] = np.nan
            drawn = ffbs(seen, noise, F[b], G[b], W[b], mean[b], variance[b], rng)
            for t in range(T + 1):
                for j in range(drawn.shape[1]):
                    states[b, t, j] = drawn[t, j]
            for s in range(S + 1):
                for t in range(T):
                    signal[b, t, s] = 0.0
                    for j in range(drawn.shape[1]):
                        signal[b, t, s] += F[b, t, s, j] * drawn[t + 1, j]
                    errors[t] = seen[t, s] - signal[b, t, s]
                if s < S:
                    V[b, s] = draw_variance(errors, V_prior[b, s], rng)
            draw_evolution(drawn, G[b], W[b], W_prior[b], ar[b], rng)
        for s in range(len(U_prior)):
            for t in range(T):
                total, target = 1 / U[s], 0.0
                for b in range(blocks):
                    if not np.isnan(y[b, t, s]):
                        total += 1 / V[b, s]
                        target += (y[b, t, s] - signal[b, t, s]) / V[b, s]
                errors[t] = shared[t, s] = target / total + rng.standard_normal() / np.sqrt(total)
            U[s] = draw_variance(errors, U_prior[s], rng)
