"""The Gibbs sampler that is built on FFBS. `System` explains the notation.

A whole chain runs in compiled code, and allocates no memory as it goes. In the loops, b is a block,
t a year and s a survey. Row number `surveys`, after the last survey, is the log abundance B.
"""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.collapsed import Walks, redraw_survey
from stockbench.models.dlm.ffbs import Block, Filtered, filter_forward, sample_backward
from stockbench.models.dlm.matrices import compiled, inverse_wishart, invert, normal_below
from stockbench.models.dlm.system import Draws, System

MAX_PROPOSALS = 50
"""How many times an iteration tries to draw an autoregressive coefficient within (−1, 1)."""


class Chain(NamedTuple):
    """The current state of one Markov chain, and its scratch space."""

    y: Floats
    """The log index, with a draw in place of each censored value."""
    F: Floats
    G: Floats
    V: Floats
    W: Floats
    U: Floats
    states: Floats
    """States and coefficients, as (block, year + 1, column). They start a year before the data."""
    signal: Floats
    """The expected log index and B, as (block, year, survey + 1)."""
    year_effects: Floats
    """By year and survey."""
    evolutions: Floats
    """The moving states' steps, as (block, year, state)."""
    W_inverse: Floats
    B_precision: Floats
    B_score: Floats
    """By block and year, the older blocks' likelihood for B is exp(score·B − precision·B²/2)."""
    response: Floats
    response_variance: Floats
    drive: Floats
    normals: Floats
    """These four are the inputs to FFBS for the block that is being drawn."""
    scratch: Floats
    walks: Walks

    @classmethod
    def start(cls, system: System, rng: np.random.Generator) -> "Chain":
        """Return a new chain, with scattered variances and autoregressive coefficients."""
        blocks, years, rows, size = system.F.shape
        p = system.W_prior.shape[-1]
        G = system.G.copy()
        block, state = np.nonzero(system.ar)
        G[block, state, state] = rng.uniform(-0.8, 0.8, len(block))
        return cls(
            y=system.y.copy(),
            F=system.F.copy(),
            G=G,
            V=system.V_prior * rng.lognormal(),
            W=system.W_prior * rng.lognormal(),
            U=system.U_prior * rng.lognormal(),
            states=np.zeros((blocks, years + 1, size)),
            signal=np.zeros((blocks, years, rows)),
            year_effects=np.zeros((years, rows - 1)),
            evolutions=np.zeros((blocks, years, p)),
            W_inverse=np.zeros((blocks, p, p)),
            B_precision=np.zeros((blocks, years)),
            B_score=np.zeros((blocks, years)),
            response=np.zeros((years, rows)),
            response_variance=np.zeros((years, rows)),
            drive=np.zeros(years),
            normals=np.zeros(size + years * p),
            scratch=np.zeros((2, p, p)),
            walks=Walks.of(system),
        )


@compiled
def _gather_from_older_blocks(system: System, chain: Chain) -> None:
    """Fill `B_precision` and `B_score` with what the older blocks' data say about each B.

    A change to a block's B passes along its cohorts, so the data of every older block bear on it.
    """
    y, V, signal, year_effects = chain.y, chain.V, chain.signal, chain.year_effects
    B_precision, B_score = chain.B_precision, chain.B_score
    w, W_inverse = chain.evolutions, chain.W_inverse
    blocks, years, surveys = y.shape
    for b in range(blocks - 1, 0, -1):
        gamma, accumulates = chain.states[b, 0, system.link[b]], system.accumulates[b]
        for t in range(1, years):
            if accumulates:
                # A plus group's states are held fixed, so its evolutions absorb the change.
                precision, score = W_inverse[b, 0, 0], 0.0
                for j in range(system.sizes[b, 0]):
                    score += W_inverse[b, 0, j] * w[b, t, j]
            else:
                precision = B_precision[b, t]
                score = B_score[b, t] - precision * signal[b, t, surveys]
                for s in range(surveys):
                    if not np.isnan(y[b, t, s]):
                        precision += 1 / V[b, s]
                        score += (y[b, t, s] - year_effects[t, s] - signal[b, t, s]) / V[b, s]
            younger_precision = gamma**2 * precision
            younger_B = signal[b - 1, t - 1, surveys]
            B_precision[b - 1, t - 1] = younger_precision
            B_score[b - 1, t - 1] = gamma * score + younger_precision * younger_B


@compiled
def _draw_states(
    system: System, chain: Chain, b: int, filtered: Filtered, rng: np.random.Generator
) -> None:
    """Draw one block's states and coefficients from their exact full conditional.

    The older blocks' data enter as one more observation of B in each year.
    """
    y, F, G, states = chain.y[b], chain.F[b], chain.G[b], chain.states[b]
    V, signal, year_effects = chain.V, chain.signal, chain.year_effects
    B_precision, B_score = chain.B_precision, chain.B_score
    response, response_variance = chain.response, chain.response_variance
    drive, normals = chain.drive, chain.normals
    years, surveys = y.shape
    link, accumulates = system.link[b], system.accumulates[b]
    p, n, size = system.sizes[b, 0], system.sizes[b, 1], system.sizes[b, 2]
    for t in range(years):
        drive[t] = signal[b - 1, t - 1, surveys] - system.centre[b] if link >= 0 and t > 0 else 0.0
        if link >= 0 and not accumulates:
            for row in range(surveys + 1):
                F[t, row, link] = drive[t]
        for s in range(surveys):
            response[t, s] = y[t, s] - year_effects[t, s]
            response_variance[t, s] = V[b, s]
        response[t, surveys] = np.nan
        if B_precision[b, t] > 0:
            response[t, surveys] = B_score[b, t] / B_precision[b, t]
            response_variance[t, surveys] = 1 / B_precision[b, t]
    driven_by = link if accumulates else -1
    W, mean, variance = chain.W[b], system.mean[b], system.variance[b]
    block = Block(
        response, response_variance, F, G, W, drive, driven_by, mean, variance, p, n, size
    )
    for k in range(size + years * p):
        normals[k] = rng.standard_normal()
    filter_forward(block, filtered)
    sample_backward(block, filtered, normals, states)

    # Bring the signal and the evolutions into line with the new states.
    w = chain.evolutions
    for t in range(years):
        for row in range(surveys + 1):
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
def _draw_error_variances(system: System, chain: Chain, b: int, rng: np.random.Generator) -> None:
    """Draw each survey's V, under the prior IG(1, V_prior). It must follow `_draw_states`."""
    response, signal = chain.response, chain.signal
    for s in range(chain.y.shape[2]):
        shape, scale = 1.0, system.V_prior[b, s]
        for t in range(len(response)):
            if not np.isnan(response[t, s]):
                shape += 0.5
                scale += (response[t, s] - signal[b, t, s]) ** 2 / 2
        chain.V[b, s] = scale / rng.standard_gamma(shape)


@compiled
def _draw_evolution_parameters(
    system: System, chain: Chain, b: int, rng: np.random.Generator
) -> None:
    """Draw one block's W, and then its autoregressive coefficients, whose prior is U(−1, 1)."""
    w, states, G, inverse = chain.evolutions[b], chain.states[b], chain.G[b], chain.W_inverse[b]
    p, years = system.sizes[b, 0], len(w)
    scale, spare = chain.scratch[0], chain.scratch[1]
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
        # If every proposal is out of range, the old value is kept. That too is a valid step.
        for _ in range(MAX_PROPOSALS):
            change = score / precision + rng.standard_normal() / np.sqrt(precision)
            if abs(G[i, i] + change) < 1:
                G[i, i] += change
                for t in range(years):
                    w[t, i] -= change * states[t, i]
                break


@compiled
def _draw_year_effects(system: System, chain: Chain, rng: np.random.Generator) -> None:
    """Draw each survey's year effects, and then their variance U."""
    y, V, signal, year_effects = chain.y, chain.V, chain.signal, chain.year_effects
    for s in range(len(system.U_prior)):
        scale = system.U_prior[s]
        for t in range(len(year_effects)):
            precision, score = 1 / chain.U[s], 0.0
            for b in range(len(y)):
                if not np.isnan(y[b, t, s]):
                    precision += 1 / V[b, s]
                    score += (y[b, t, s] - signal[b, t, s]) / V[b, s]
            year_effects[t, s] = score / precision + rng.standard_normal() / np.sqrt(precision)
            scale += year_effects[t, s] ** 2 / 2
        chain.U[s] = scale / rng.standard_gamma(1 + len(year_effects) / 2)


@compiled
def _redraw_walks(system: System, chain: Chain, rng: np.random.Generator) -> None:
    """Take the step of `collapsed` for each survey, and bring W and the signal into line.

    The ordinary Gibbs step moves W slowly where surveys seldom overlap.
    """
    y, states, inverse = chain.y[0], chain.states[0], chain.W_inverse[0]
    years, surveys = y.shape
    for survey in range(surveys):
        redraw_survey(system, chain.walks, survey, y, chain.V[0], inverse, states, rng)
    invert(inverse, surveys, chain.scratch[0], chain.scratch[1], chain.W[0])
    for t in range(years):
        for survey in range(surveys):
            total = states[t + 1, survey]
            for j in range(surveys, states.shape[1]):
                total += chain.F[0, t, survey, j] * states[t + 1, j]
            chain.signal[0, t, survey] = total


@compiled
def sweep(system: System, chain: Chain, filtered: Filtered, rng: np.random.Generator) -> None:
    """Advance the chain by one iteration, in place."""
    y, limit = chain.y, system.limit
    _gather_from_older_blocks(system, chain)
    for b in range(len(y)):
        _draw_states(system, chain, b, filtered, rng)
        _draw_error_variances(system, chain, b, rng)
        _draw_evolution_parameters(system, chain, b, rng)
    if chain.walks.applies:
        _redraw_walks(system, chain, rng)
    _draw_year_effects(system, chain, rng)
    # Draw each censored value below its limit.
    for b, t, s in np.ndindex(y.shape):
        if not np.isnan(limit[b, t, s]):
            mean, sd = chain.signal[b, t, s] + chain.year_effects[t, s], np.sqrt(chain.V[b, s])
            y[b, t, s] = mean + sd * normal_below((limit[b, t, s] - mean) / sd, rng)


@compiled
def _store_draw(chain: Chain, out: Draws, row: int) -> None:
    """Copy the chain's current state into one row of `out`."""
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
def _run(
    system: System,
    chain: Chain,
    filtered: Filtered,
    burn: int,
    thin: int,
    rng: np.random.Generator,
    out: Draws,
) -> None:
    for row in range(len(out.V)):
        iterations = burn + thin if row == 0 else thin
        for _ in range(iterations):
            sweep(system, chain, filtered, rng)
        _store_draw(chain, out, row)


def sample(
    system: System, chains: int, draws: int, burn: int, thin: int, rng: np.random.Generator
) -> Draws:
    """Run the chains one after another, and keep `draws` from each."""
    out = Draws.allocate(system, chains * draws)
    _, years, rows, size = system.F.shape
    filtered = Filtered.allocate(years, rows, size)
    for first in range(0, chains * draws, draws):
        chain_draws = out.take(slice(first, first + draws))
        _run(system, Chain.start(system, rng), filtered, burn, thin, rng, chain_draws)
    return out


def sample_in_turn(
    system: System, chains: int, draws: int, burn: int, thin: int, rng: np.random.Generator
) -> Draws:
    """Sample as the thesis does: each block alone, given the previous block's median B."""
    by_block = [sample(system.single_block(0), chains, draws, burn, thin, rng)]
    for b in range(1, len(system.y)):
        younger_B = np.median(by_block[-1].signal[:, 0, :, -1], axis=0)
        block = system.single_block(b)
        block.F[0, :, :, system.link[b]] = np.append(younger_B[0], younger_B[:-1])[:, None]
        by_block.append(sample(block, chains, draws, burn, thin, rng))
    return Draws._make(np.concatenate(arrays, axis=1) for arrays in zip(*by_block, strict=True))
