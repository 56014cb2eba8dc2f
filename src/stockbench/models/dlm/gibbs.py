"""The Gibbs sampler around FFBS. A chain runs whole in Numba, and allocates nothing as it goes."""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.collapsed import Walks, redraw_survey
from stockbench.models.dlm.ffbs import Block, Filtered, filter_forward, sample_backward
from stockbench.models.dlm.matrices import compiled, inverse_wishart, invert, normal_below
from stockbench.models.dlm.system import Draws, System

MOST_PROPOSALS = 50


class Chain(NamedTuple):
    """Where one chain stands, and its scratch."""

    y: Floats
    """With the values that are known only to be below a limit filled in."""
    F: Floats
    G: Floats
    V: Floats
    W: Floats
    U: Floats
    states: Floats
    signal: Floats
    shared: Floats
    """The year effects, by year and survey."""
    evolutions: Floats
    W_inverse: Floats
    weight: Floats
    pull: Floats
    """Older blocks weigh a block's B in each year by exp(pull·B − weight·B²/2)."""
    seen: Floats
    noise: Floats
    drive: Floats
    normals: Floats
    squares: Floats
    walks: Walks

    @classmethod
    def start(cls, system: System, rng: np.random.Generator) -> "Chain":
        """Variances and autoregressions are scattered about their priors."""
        blocks, years, rows, size = system.F.shape
        p, G = system.W_prior.shape[-1], system.G.copy()
        block, state = np.nonzero(system.ar)
        G[block, state, state] = rng.uniform(-0.8, 0.8, len(block))
        priors = (system.V_prior, system.W_prior, system.U_prior)
        shapes = [
            *[(blocks, years + 1, size), (blocks, years, rows), (years, rows - 1)],
            *[(blocks, years, p), (blocks, p, p), (blocks, years), (blocks, years)],
            *[(years, rows), (years, rows), years, size + years * p, (2, p, p)],
        ]
        variances = (prior * rng.lognormal() for prior in priors)
        arrays = [system.y.copy(), system.F.copy(), G, *variances, *map(np.zeros, shapes)]
        return cls._make([*arrays, Walks.of(system)])


@compiled
def _weigh_by_older_blocks(system: System, chain: Chain) -> None:
    """A change to a block's B passes down its cohorts, so every older block's data bear on it."""
    y, V, signal, shared = chain.y, chain.V, chain.signal, chain.shared
    weight, pull, w, W_inverse = chain.weight, chain.pull, chain.evolutions, chain.W_inverse
    blocks, years, S = y.shape
    for b in range(blocks - 1, 0, -1):
        gamma, accumulates = chain.states[b, 0, system.link[b]], system.accumulates[b]
        for t in range(1, years):
            if accumulates:  # Its own states are held, so its evolutions take up the change.
                total, score = W_inverse[b, 0, 0], 0.0
                for j in range(system.sizes[b, 0]):
                    score += W_inverse[b, 0, j] * w[b, t, j]
            else:
                total, score = weight[b, t], pull[b, t] - weight[b, t] * signal[b, t, S]
                for s in range(S):
                    if not np.isnan(y[b, t, s]):
                        total += 1 / V[b, s]
                        score += (y[b, t, s] - shared[t, s] - signal[b, t, s]) / V[b, s]
            weight[b - 1, t - 1] = gamma**2 * total
            pull[b - 1, t - 1] = gamma * score + weight[b - 1, t - 1] * signal[b - 1, t - 1, S]


@compiled
def _draw_states(
    system: System, chain: Chain, b: int, filtered: Filtered, rng: np.random.Generator
) -> None:
    """From their exact full conditional: older blocks' data are one more observation a year."""
    y, F, states, signal = chain.y[b], chain.F[b], chain.states[b], chain.signal
    seen, noise, drive, normals = chain.seen, chain.noise, chain.drive, chain.normals
    V, shared, weight, pull = chain.V, chain.shared, chain.weight, chain.pull
    (years, S), link, accumulates = y.shape, system.link[b], system.accumulates[b]
    p, n, size = system.sizes[b, 0], system.sizes[b, 1], system.sizes[b, 2]
    for t in range(years):
        drive[t] = signal[b - 1, t - 1, S] - system.centre[b] if link >= 0 and t > 0 else 0.0
        if link >= 0 and not accumulates:
            for row in range(S + 1):
                F[t, row, link] = drive[t]
        for s in range(S):
            seen[t, s], noise[t, s] = y[t, s] - shared[t, s], V[b, s]
        seen[t, S] = np.nan
        if weight[b, t] > 0:
            seen[t, S], noise[t, S] = pull[b, t] / weight[b, t], 1 / weight[b, t]
    driven_by, G = link if accumulates else -1, chain.G[b]
    mean, variance = system.mean[b], system.variance[b]
    block = Block(seen, noise, F, G, chain.W[b], drive, driven_by, mean, variance, p, n, size)
    for k in range(size + years * p):
        normals[k] = rng.standard_normal()
    filter_forward(block, filtered)
    sample_backward(block, filtered, normals, states)

    w = chain.evolutions
    for t in range(years):
        for row in range(S + 1):
            total = 0.0
            for j in range(size):
                total += F[t, row, j] * states[t + 1, j]
            signal[b, t, row] = total
        for i in range(p):
            total = states[t + 1, i]
            for j in range(n):
                total -= G[i, j] * states[t, j]
            w[b, t, i] = total
        if accumulates:
            w[b, t, 0] -= drive[t] * states[0, link]


@compiled
def _draw_errors(system: System, chain: Chain, b: int, rng: np.random.Generator) -> None:
    """V, under the prior IG(1, V_prior)."""
    seen, signal = chain.seen, chain.signal
    for s in range(chain.y.shape[2]):
        shape, scale = 1.0, system.V_prior[b, s]
        for t in range(len(seen)):
            if not np.isnan(seen[t, s]):
                shape, scale = shape + 0.5, scale + (seen[t, s] - signal[b, t, s]) ** 2 / 2
        chain.V[b, s] = scale / rng.standard_gamma(shape)


@compiled
def _draw_evolution(system: System, chain: Chain, b: int, rng: np.random.Generator) -> None:
    """W, and then each autoregression's coefficient, which is uniform on (−1, 1)."""
    w, states, G, inverse = chain.evolutions[b], chain.states[b], chain.G[b], chain.W_inverse[b]
    p, years, scale, spare = system.sizes[b, 0], len(w), chain.squares[0], chain.squares[1]
    for i in range(p):
        for j in range(i + 1):
            total = system.W_prior[b, i, j]
            for t in range(years):
                total += w[t, i] * w[t, j]
            scale[i, j] = total
    inverse_wishart(scale, p + 2.0 + years, p, rng, spare, chain.W[b])
    invert(chain.W[b], p, scale, spare, inverse)
    for i in range(p):
        if not system.ar[b, i]:
            continue
        precision, score = 0.0, 0.0
        for t in range(years):
            precision += inverse[i, i] * states[t, i] ** 2
            for j in range(p):
                score += inverse[i, j] * w[t, j] * states[t, i]
        # Staying put when every proposal misses leaves the truncated normal unchanged too.
        for _ in range(MOST_PROPOSALS):
            change = score / precision + rng.standard_normal() / np.sqrt(precision)
            if abs(G[i, i] + change) < 1:
                G[i, i] += change
                for t in range(years):
                    w[t, i] -= change * states[t, i]
                break


@compiled
def _draw_year_effects(system: System, chain: Chain, rng: np.random.Generator) -> None:
    y, V, signal, shared = chain.y, chain.V, chain.signal, chain.shared
    for s in range(len(system.U_prior)):
        scale = system.U_prior[s]
        for t in range(len(shared)):
            total, target = 1 / chain.U[s], 0.0
            for b in range(len(y)):
                if not np.isnan(y[b, t, s]):
                    total += 1 / V[b, s]
                    target += (y[b, t, s] - signal[b, t, s]) / V[b, s]
            shared[t, s] = target / total + rng.standard_normal() / np.sqrt(total)
            scale += shared[t, s] ** 2 / 2
        chain.U[s] = scale / rng.standard_gamma(1 + len(shared) / 2)


@compiled
def _redraw_walks(system: System, chain: Chain, rng: np.random.Generator) -> None:
    """The steps above move W slowly where surveys seldom overlap. See `collapsed`."""
    y, states, inverse = chain.y[0], chain.states[0], chain.W_inverse[0]
    years, surveys = y.shape
    for survey in range(surveys):
        redraw_survey(system, chain.walks, survey, y, chain.V[0], inverse, states, rng)
    invert(inverse, surveys, chain.squares[0], chain.squares[1], chain.W[0])
    for t in range(years):
        for survey in range(surveys):
            total = states[t + 1, survey]
            for j in range(surveys, states.shape[1]):
                total += chain.F[0, t, survey, j] * states[t + 1, j]
            chain.signal[0, t, survey] = total


@compiled
def sweep(system: System, chain: Chain, filtered: Filtered, rng: np.random.Generator) -> None:
    """One iteration, in place."""
    y, limit = chain.y, system.limit
    _weigh_by_older_blocks(system, chain)
    for b in range(len(y)):
        _draw_states(system, chain, b, filtered, rng)
        _draw_errors(system, chain, b, rng)
        _draw_evolution(system, chain, b, rng)
    if chain.walks.applies:
        _redraw_walks(system, chain, rng)
    _draw_year_effects(system, chain, rng)
    for b, t, s in np.ndindex(y.shape):
        if not np.isnan(limit[b, t, s]):
            mean, sd = chain.signal[b, t, s] + chain.shared[t, s], np.sqrt(chain.V[b, s])
            y[b, t, s] = mean + sd * normal_below((limit[b, t, s] - mean) / sd, rng)


@compiled
def _keep(chain: Chain, out: Draws, row: int) -> None:
    blocks, years, p = chain.evolutions.shape
    for b in range(blocks):
        for i in range(p):
            out.phi[row, b, i] = chain.G[b, i, i]
            for j in range(p):
                out.W[row, b, i, j] = chain.W[b, i, j]
            for t in range(years):
                out.moving[row, b, t, i] = chain.states[b, t + 1, i]
        for s in range(chain.V.shape[1]):
            out.V[row, b, s] = chain.V[b, s]
        for j in range(chain.states.shape[2]):
            out.last[row, b, j] = chain.states[b, years, j]
        for t, s in np.ndindex(years, chain.signal.shape[2]):
            out.signal[row, b, t, s] = chain.signal[b, t, s]
    for s in range(len(chain.U)):
        out.U[row, s] = chain.U[s]


@compiled
def run(
    system: System,
    chain: Chain,
    filtered: Filtered,
    burn: int,
    thin: int,
    rng: np.random.Generator,
    out: Draws,
) -> None:
    for row in range(len(out.V)):
        for _ in range(thin + (burn if row == 0 else 0)):
            sweep(system, chain, filtered, rng)
        _keep(chain, out, row)


def sample(
    system: System, chains: int, draws: int, burn: int, thin: int, rng: np.random.Generator
) -> Draws:
    out, filtered = Draws.room_for(system, chains * draws), Filtered.room_for(*system.F.shape[1:])
    for first in range(0, chains * draws, draws):
        own = Draws._make(part[first : first + draws] for part in out)
        run(system, Chain.start(system, rng), filtered, burn, thin, rng, own)
    return out


def sample_in_turn(
    system: System, chains: int, draws: int, burn: int, thin: int, rng: np.random.Generator
) -> Draws:
    """The thesis's way: each block alone, taking the one before at its posterior median."""
    parts = [sample(system.alone(0), chains, draws, burn, thin, rng)]
    for b in range(1, len(system.y)):
        own, before = system.alone(b), np.median(parts[-1].signal[:, 0, :, -1], axis=0)
        own.F[0, :, :, system.link[b]] = np.append(before[0], before[:-1])[:, None]
        parts.append(sample(own, chains, draws, burn, thin, rng))
    return Draws._make(np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
