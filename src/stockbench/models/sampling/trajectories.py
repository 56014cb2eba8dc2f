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
from stockbench.models.kernels import cached_with

kernel = cached_with(__file__)

Density = Callable[[Floats, Floats, Any], float]
"""From a position, an array to fill with the gradient, and the model's data, to the log density."""

ENERGY_TOLERANCE = 1.5
"""A step that changes the energy by more is taken again in halves."""
MOST_HALVINGS = 8
"""A step that is still too long at 1/256 of its length has diverged."""
JITTER = 0.2
"""The step size varies by this share between draws, so that no period of the motion fits it."""

POSITION, MOMENTUM, GRADIENT, HEIGHT, ENERGY = range(5)
"""The rows of a state. The log density and the energy stand first in theirs."""
FIRST, LAST, TOTAL = range(3)
"""The rows of a span of states: the momentum at each end, and the sum of all its momenta."""
TAKEN, REFINED, IRREVERSIBLE, DIVERGED = range(4)
"""How a step ended."""


class Target(NamedTuple):
    """The metric, whose factor scales the leading coordinates together, and the work done."""

    factor: Floats
    scales: Floats
    """Of the other coordinates."""
    gradients: Floats
    """Its one element counts the gradients taken."""


@kernel
def _copy(source: Floats, into: Floats) -> None:
    """Copy a state. Numba's own assignment of arrays takes many seconds to compile."""
    for row in (POSITION, MOMENTUM, GRADIENT):
        for k in range(source.shape[1]):
            into[row, k] = source[row, k]
    into[HEIGHT, 0], into[ENERGY, 0] = source[HEIGHT, 0], source[ENERGY, 0]


@kernel
def _evaluate(density: Density, data: Any, target: Target, state: Floats) -> None:
    factor, scales, leading = target.factor, target.scales, len(target.factor)
    state[HEIGHT, 0] = density(state[POSITION], state[GRADIENT], data)
    target.gradients[0] += 1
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
    return squares / 2 - state[HEIGHT, 0]


@kernel
def _leapfrog(
    density: Density, data: Any, target: Target, start: Floats, end: Floats, time: float, steps: int
) -> bool:
    """Move from `start` to `end` in equal steps, and say whether the energy was kept."""
    factor, scales, leading, size = target.factor, target.scales, len(target.factor), time / steps
    _copy(start, end)
    for _ in range(steps):
        for k in range(end.shape[1]):
            end[MOMENTUM, k] += size / 2 * end[GRADIENT, k]
        for k in range(leading):
            for j in range(k + 1):
                end[POSITION, k] += size * factor[k, j] * end[MOMENTUM, j]
        for k in range(len(scales)):
            end[POSITION, leading + k] += size * scales[k] * end[MOMENTUM, leading + k]
        _evaluate(density, data, target, end)
        if not math.isfinite(end[HEIGHT, 0]):
            return False
        for k in range(end.shape[1]):
            end[MOMENTUM, k] += size / 2 * end[GRADIENT, k]
    end[ENERGY, 0] = _energy(end)
    return abs(end[ENERGY, 0] - start[ENERGY, 0]) <= ENERGY_TOLERANCE


@kernel
def _step(
    density: Density, data: Any, target: Target, state: Floats, spare: Floats, time: float
) -> int:
    """Move `state` on by `time`, in the fewest steps that keep the energy.

    The move can be used only if the way back would take as many, or the chain would not be
    reversible.
    """
    end, back = spare[0], spare[1]
    for halvings in range(MOST_HALVINGS + 1):
        if _leapfrog(density, data, target, state, end, time, 1 << halvings):
            for fewer in range(halvings):
                if _leapfrog(density, data, target, end, back, -time, 1 << fewer):
                    return IRREVERSIBLE
            _copy(end, state)
            return REFINED if halvings else TAKEN
    return DIVERGED


@kernel
def _join(earlier: Floats, later: Floats) -> bool:
    """Extend a span by the one that follows it, and say whether the two make a U-turn.

    Each is also tried with the nearest state of the other, since the whole can come full circle.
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
    for k in range(span.shape[1]):
        span[FIRST, k] = span[LAST, k] = span[TOTAL, k] = state[MOMENTUM, k]


@kernel
def _transition(
    density: Density,
    data: Any,
    target: Target,
    states: Floats,
    spans: Floats,
    size: float,
    rng: np.random.Generator,
) -> tuple[float, bool]:
    """Replace `states[0]` by the next draw. Give the mean acceptance, and whether it diverged."""
    chosen, candidate, ends, spare, whole = states[0], states[1], states[2:4], states[4:], spans[0]
    for k in range(chosen.shape[1]):
        chosen[MOMENTUM, k] = rng.standard_normal()
    chosen[ENERGY, 0] = energy = _energy(chosen)
    _copy(chosen, ends[0])
    _copy(chosen, ends[1])
    _begin_span(chosen, whole)
    weight, accepted, steps, forward = 1.0, 0.0, 0, 1
    for depth in range(len(spans) - 1):
        if rng.random() < 0.5:
            forward = 1 - forward
            for k in range(whole.shape[1]):
                whole[FIRST, k], whole[LAST, k] = whole[LAST, k], whole[FIRST, k]
        state, added, top = ends[forward], 0.0, 0
        for leaf in range(1, (1 << depth) + 1):
            ending = _step(density, data, target, state, spare, size if forward else -size)
            steps += 1
            if ending >= IRREVERSIBLE:
                return accepted / steps, ending == DIVERGED
            share = math.exp(min(energy - state[ENERGY, 0], 300.0))
            if ending == TAKEN:  # A step that had to be halved counts against the step size.
                accepted += min(share, 1.0)
            added += share
            if rng.random() * added <= share:
                _copy(state, candidate)
            # The spans of the new half are a binary counter: equal neighbours are joined.
            top += 1
            _begin_span(state, spans[top])
            carry = leaf
            while carry % 2 == 0:
                if _join(spans[top - 1], spans[top]):
                    return accepted / steps, False
                top, carry = top - 1, carry // 2
        if rng.random() * weight < added:
            _copy(candidate, chosen)
        weight += added
        if _join(whole, spans[1]):
            break
    return accepted / steps, False


def _advance(
    density: Density,
    data: Any,
    target: Target,
    start: Floats,
    size: float,
    target_accept: float,
    depth: int,
    fewest: int,
    most_gradients: float,
    rng: np.random.Generator,
    positions: Floats,
    gradients: Floats,
    records: Floats,
) -> int:
    """Fill a row of `positions`, `gradients` and `records` for each draw, and give their number.

    A record is the step size and whether the draw diverged. The size is tuned towards
    `target_accept`, unless that is 0. After the `fewest` draws, the chain stops once
    `most_gradients` have been counted.
    """
    states, spans = np.zeros((6, 5, len(start))), np.zeros((depth + 1, 3, len(start)))
    for k in range(len(start)):
        states[0, POSITION, k] = start[k]
    _evaluate(density, data, target, states[0])
    for draw in range(len(positions)):
        if draw >= fewest and target.gradients[0] >= most_gradients:
            return draw
        jittered = size * (1 + JITTER * (2 * rng.random() - 1))
        accepted, diverged = _transition(density, data, target, states, spans, jittered, rng)
        if target_accept:
            size *= math.exp(2 * (accepted - target_accept) / math.sqrt(draw + 3))
        records[draw, 0], records[draw, 1] = size, diverged
        for k in range(len(start)):
            positions[draw, k], gradients[draw, k] = states[0, POSITION, k], states[0, GRADIENT, k]
    return len(positions)


@cache
def advance_for(data: Any) -> Callable[..., int]:
    """`_advance`, compiled for densities whose data have this Numba type.

    Typed as a plain function, the density is no part of the machine code, which can then be cached.
    """
    row, table, number = types.float64[::1], types.float64[:, ::1], types.float64
    density = types.FunctionType(number(row, row, data))
    target = typeof(Target(np.eye(1), np.ones(1), np.ones(1)))
    settings = (number, number, types.int64, types.int64, number, typeof(np.random.default_rng(0)))
    return kernel(_advance, (density, data, target, row, *settings, table, table, table))
