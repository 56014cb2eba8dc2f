"""One chain of the No-U-Turn sampler, compiled, for a compiled log density.

It is multinomial NUTS (Betancourt 2017) whose leapfrog step is halved wherever the density is too
steep for it (Bou-Rabee, Carpenter, Kleppe and Liu 2025). A collapsing stock has such places, and a
plain sampler either diverges there or takes small steps everywhere.

Momenta and gradients are kept in the units of the metric, in which the mass matrix is the identity.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import typeof, types

from stockbench.arrays import Floats
from stockbench.models.numba_cache import cached_with

kernel = cached_with(__file__)

Density = Callable[[Floats, Floats, Any], float]
"""It takes a position, an array to fill with the gradient, and the model's data. It returns the log
density."""

ENERGY_TOLERANCE = 1.5
"""A step that changes the energy by more than this is taken again in halves."""
MOST_HALVINGS = 8
"""A step that is still too long at 1/256 of its length has diverged."""
JITTER = 0.2
"""The step size varies by this share between draws, so that it cannot resonate with the motion."""

POSITION, MOMENTUM, GRADIENT, LOG_DENSITY, ENERGY = range(5)
"""The rows of a state. The log density and the energy are each the first element of their row."""
FIRST, LAST, TOTAL = range(3)
"""The rows of a span of states: the momentum at each end, and the sum of all its momenta."""
TAKEN, REFINED, IRREVERSIBLE, DIVERGED = range(4)
"""How a step ended."""


class Metric(NamedTuple):
    """The scaling of the coordinates, with a count of the work done."""

    factor: Floats
    """The Cholesky factor of the leading coordinates' covariance."""
    scales: Floats
    """The standard deviations of the other coordinates."""
    gradients: Floats
    """Its one element counts the gradients that have been evaluated."""


@kernel
def _copy(source: Floats, into: Floats) -> None:
    """Copy a state. Numba's own assignment of arrays takes many seconds to compile."""
    for row in (POSITION, MOMENTUM, GRADIENT):
        for k in range(source.shape[1]):
            into[row, k] = source[row, k]
    into[LOG_DENSITY, 0], into[ENERGY, 0] = source[LOG_DENSITY, 0], source[ENERGY, 0]


@kernel
def _evaluate(density: Density, data: Any, metric: Metric, state: Floats) -> None:
    """Set the state's log density, and its gradient in the units of the metric."""
    factor, scales, leading = metric.factor, metric.scales, len(metric.factor)
    state[LOG_DENSITY, 0] = density(state[POSITION], state[GRADIENT], data)
    metric.gradients[0] += 1
    for k in range(leading):  # The factor is lower triangular, so this can be done in place.
        total = 0.0
        for j in range(k, leading):
            total += factor[j, k] * state[GRADIENT, j]
        state[GRADIENT, k] = total
    for k in range(len(scales)):
        state[GRADIENT, leading + k] *= scales[k]


@kernel
def _energy(state: Floats) -> float:
    squares = 0.0
    for k in range(state.shape[1]):
        squares += state[MOMENTUM, k] ** 2
    return squares / 2 - state[LOG_DENSITY, 0]


@kernel
def _leapfrog(
    density: Density, data: Any, metric: Metric, start: Floats, end: Floats, time: float, steps: int
) -> bool:
    """Move from `start` to `end` in equal steps. Return whether the energy was conserved."""
    factor, scales, leading = metric.factor, metric.scales, len(metric.factor)
    step_size = time / steps
    _copy(start, end)
    for _ in range(steps):
        for k in range(end.shape[1]):
            end[MOMENTUM, k] += step_size / 2 * end[GRADIENT, k]
        for k in range(leading):
            for j in range(k + 1):
                end[POSITION, k] += step_size * factor[k, j] * end[MOMENTUM, j]
        for k in range(len(scales)):
            end[POSITION, leading + k] += step_size * scales[k] * end[MOMENTUM, leading + k]
        _evaluate(density, data, metric, end)
        if not math.isfinite(end[LOG_DENSITY, 0]):
            return False
        for k in range(end.shape[1]):
            end[MOMENTUM, k] += step_size / 2 * end[GRADIENT, k]
    end[ENERGY, 0] = _energy(end)
    return abs(end[ENERGY, 0] - start[ENERGY, 0]) <= ENERGY_TOLERANCE


@kernel
def _step(
    density: Density, data: Any, metric: Metric, state: Floats, spare: Floats, time: float
) -> int:
    """Move `state` on by `time`, in the fewest steps that conserve the energy. Return how it ended.

    The move can be used only if the way back would take as many steps. Otherwise the chain would
    not be reversible.
    """
    end, back = spare[0], spare[1]
    for halvings in range(MOST_HALVINGS + 1):
        if _leapfrog(density, data, metric, state, end, time, 1 << halvings):
            for fewer in range(halvings):
                if _leapfrog(density, data, metric, end, back, -time, 1 << fewer):
                    return IRREVERSIBLE
            _copy(end, state)
            return REFINED if halvings else TAKEN
    return DIVERGED


@kernel
def _join(earlier: Floats, later: Floats) -> bool:
    """Extend the earlier span by the later one, and return whether the two make a U-turn.

    The test is made on the whole, and also on each span with the nearest state of the other. The
    whole alone would miss a trajectory that has come full circle.
    """
    whole_first = whole_last = left_first = left_last = right_first = right_last = 0.0
    for k in range(earlier.shape[1]):
        whole = earlier[TOTAL, k] + later[TOTAL, k]
        left, right = earlier[TOTAL, k] + later[FIRST, k], later[TOTAL, k] + earlier[LAST, k]
        whole_first += whole * earlier[FIRST, k]
        whole_last += whole * later[LAST, k]
        left_first += left * earlier[FIRST, k]
        left_last += left * later[FIRST, k]
        right_first += right * earlier[LAST, k]
        right_last += right * later[LAST, k]
        earlier[TOTAL, k], earlier[LAST, k] = whole, later[LAST, k]
    return min(whole_first, whole_last, left_first, left_last, right_first, right_last) <= 0


@kernel
def _begin_span(state: Floats, span: Floats) -> None:
    """Make `span` the span of this one state."""
    for k in range(span.shape[1]):
        span[FIRST, k] = span[LAST, k] = span[TOTAL, k] = state[MOMENTUM, k]


@kernel
def _transition(
    density: Density,
    data: Any,
    metric: Metric,
    states: Floats,
    spans: Floats,
    step_size: float,
    rng: np.random.Generator,
) -> tuple[float, bool]:
    """Replace `states[0]` by the next draw. Return the mean acceptance, and whether it diverged.

    The trajectory is doubled, forwards or backwards at random, until it makes a U-turn. The draw is
    one of its states, each of which has the weight exp(−energy).
    """
    chosen, candidate, ends, spare = states[0], states[1], states[2:4], states[4:]
    whole = spans[0]
    for k in range(chosen.shape[1]):
        chosen[MOMENTUM, k] = rng.standard_normal()
    chosen[ENERGY, 0] = initial_energy = _energy(chosen)
    _copy(chosen, ends[0])
    _copy(chosen, ends[1])
    _begin_span(chosen, whole)
    total_weight, accepted, steps = 1.0, 0.0, 0
    side = 1  # The end that is being extended: 0 is backwards in time, and 1 is forwards.
    for depth in range(len(spans) - 1):
        if rng.random() < 0.5:
            side = 1 - side
            for k in range(whole.shape[1]):
                whole[FIRST, k], whole[LAST, k] = whole[LAST, k], whole[FIRST, k]
        state = ends[side]
        time = step_size if side == 1 else -step_size
        added_weight, top = 0.0, 0
        for leaf in range(1, (1 << depth) + 1):
            outcome = _step(density, data, metric, state, spare, time)
            steps += 1
            if outcome >= IRREVERSIBLE:
                return accepted / steps, outcome == DIVERGED
            weight = math.exp(min(initial_energy - state[ENERGY, 0], 300.0))
            if outcome == TAKEN:  # A step that had to be halved counts against the step size.
                accepted += min(weight, 1.0)
            added_weight += weight
            if rng.random() * added_weight <= weight:
                _copy(state, candidate)
            # The new half's spans are a stack. Neighbours of equal length are joined, just as a
            # binary counter carries, so that every subtree is tested for a U-turn.
            top += 1
            _begin_span(state, spans[top])
            carry = leaf
            while carry % 2 == 0:
                if _join(spans[top - 1], spans[top]):
                    return accepted / steps, False
                top, carry = top - 1, carry // 2
        if rng.random() * total_weight < added_weight:
            _copy(candidate, chosen)
        total_weight += added_weight
        if _join(whole, spans[1]):
            break
    return accepted / steps, False


def _advance(
    density: Density,
    data: Any,
    metric: Metric,
    start: Floats,
    step_size: float,
    target_accept: float,
    depth: int,
    fewest_draws: int,
    most_gradients: float,
    rng: np.random.Generator,
    positions: Floats,
    gradients: Floats,
    records: Floats,
) -> int:
    """Fill a row of `positions`, `gradients` and `records` for each draw. Return their number.

    A record is the step size and whether the draw diverged. The step size is tuned towards
    `target_accept`, unless that is 0. Once it has made `fewest_draws`, the chain stops when the
    count of gradients reaches `most_gradients`.
    """
    states, spans = np.zeros((6, 5, len(start))), np.zeros((depth + 1, 3, len(start)))
    for k in range(len(start)):
        states[0, POSITION, k] = start[k]
    _evaluate(density, data, metric, states[0])
    for draw in range(len(positions)):
        if draw >= fewest_draws and metric.gradients[0] >= most_gradients:
            return draw
        jittered = step_size * (1 + JITTER * (2 * rng.random() - 1))
        accepted, diverged = _transition(density, data, metric, states, spans, jittered, rng)
        if target_accept:
            step_size *= math.exp(2 * (accepted - target_accept) / math.sqrt(draw + 3))
        records[draw, 0], records[draw, 1] = step_size, diverged
        for k in range(len(start)):
            positions[draw, k], gradients[draw, k] = states[0, POSITION, k], states[0, GRADIENT, k]
    return len(positions)


@cache
def advance_for(data: Any) -> Callable[..., int]:
    """Return `_advance`, compiled for densities whose data have this Numba type.

    The density is passed as a function pointer. It is then no part of the sampler's machine code,
    which can therefore be cached.
    """
    row, table, number = types.float64[::1], types.float64[:, ::1], types.float64
    signature = (
        types.FunctionType(number(row, row, data)),  # density
        data,
        typeof(Metric(np.eye(1), np.ones(1), np.ones(1))),
        row,  # start
        number,  # step_size
        number,  # target_accept
        types.int64,  # depth
        types.int64,  # fewest_draws
        number,  # most_gradients
        typeof(np.random.default_rng(0)),
        table,  # positions
        table,  # gradients
        table,  # records
    )
    return kernel(_advance, signature)
