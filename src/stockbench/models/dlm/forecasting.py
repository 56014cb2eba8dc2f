"""Running a fitted DLM forward. Of the future it is told the catch, and nothing else."""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.design import Design, Term
from stockbench.models.dlm.observed import carried_on, log_sum
from stockbench.models.dlm.system import Draws

LARGEST_LOG = 300.0
"""A survey of one or two observations leaves its variance a tail that could overflow exp."""


class Paths(NamedTuple):
    """The log index, as (draw, step, block, survey)."""

    expected: Floats
    surveyed: Floats


class Shocks(NamedTuple):
    """All that is random in a forecast, by step. Catch options share them."""

    evolutions: Floats
    """(step, draw, block, moving state)."""
    errors: Floats
    """(step, draw, block, survey)."""

    @classmethod
    def draw(cls, design: Design, draws: Draws, steps: int, rng: np.random.Generator) -> "Shocks":
        sizes = design.system.sizes[:, 0]
        roots = [np.linalg.cholesky(draws.W[:, b, :p, :p]) for b, p in enumerate(sizes)]
        evolutions, errors = np.zeros((steps, *draws.phi.shape)), np.zeros((steps, *draws.V.shape))
        for step in range(steps):
            for b, (p, root) in enumerate(zip(sizes, roots, strict=True)):
                normals = rng.standard_normal((len(root), p))
                evolutions[step, :, b, :p] = np.einsum("dij,dj->di", root, normals)
            errors[step] = np.sqrt(draws.V) * rng.standard_normal(draws.V.shape)
            if design.year_effects:
                errors[step] += (np.sqrt(draws.U) * rng.standard_normal(draws.U.shape))[:, None]
        return cls(evolutions, errors)


def forecast(design: Design, draws: Draws, catch_before: Floats, shocks: Shocks) -> Paths:
    """One path for each draw. `catch_before` has, for each step, the catch of the year before."""
    system, anomalies = design.system, design.anomalies
    years, weights = system.y.shape[1], carried_on(design.weights)
    state, signal, past_mean = draws.last.copy(), draws.signal[:, :, -1], anomalies.past_mean
    spawners = [np.asarray(value) for value in design.spawners.lagged] if design.spawners else []
    expected: list[Floats] = []
    surveyed: list[Floats] = []
    for step, catch in enumerate(catch_before):
        # Last year's anomaly is judged against the path's own index, once past the record.
        if step == 0:
            totals = log_sum(signal[..., :-1], design.weights[:, -1], axis=1)
            lagged = anomalies.in_last_year(catch, totals)
        elif past_mean:
            past_mean = past_mean.updated(log_sum(surveyed[-1], weights, axis=1))
            lagged = anomalies.ahead(catch, past_mean.value)
        else:
            lagged = anomalies.ahead(catch, log_sum(expected[-1], weights, axis=1))
        younger = signal[:, :, -1]
        if design.in_turn:
            younger = np.broadcast_to(np.median(younger, axis=0), younger.shape)
        signal = np.zeros_like(signal)
        for b, terms in enumerate(design.terms):
            regressors = {
                "constant": np.ones(1),
                "first_year": np.zeros(1),
                "year": design.year_regressor(years + step),
                "previous_stage": younger[:, b - 1] - system.centre[b],
                "spawners": spawners[years + step] if spawners else np.zeros(1),
            }
            _evolve(design, b, draws, state[:, b], shocks.evolutions[step, :, b])
            if system.accumulates[b]:
                state[:, b, 0] += state[:, b, system.link[b]] * regressors["previous_stage"]
                regressors["previous_stage"] = np.zeros(1)
            for column, term in enumerate(terms):
                value = state[:, b, column] * _regressor(design, term, regressors, lagged)
                for row in term.rows:
                    signal[:, b, row] += value
        expected.append(signal[..., :-1])
        surveyed.append(signal[..., :-1] + shocks.errors[step])
        if design.spawners:
            spawners.append(design.spawners.of_survey(surveyed[-1]))
    return Paths._make(
        np.stack(logs, axis=1).clip(-LARGEST_LOG, LARGEST_LOG) for logs in (expected, surveyed)
    )


def _regressor(design: Design, term: Term, others: dict[str, Floats], lagged: Floats) -> Floats:
    if term.regressor != "catch":
        return others[term.regressor]
    return lagged[:, term.rows[0]] if len(term.rows) == 1 else design.anomalies.mean_ahead(lagged)


def _evolve(design: Design, b: int, draws: Draws, state: Floats, evolutions: Floats) -> None:
    p, n, _ = design.system.sizes[b]
    G = design.system.G[b, :n, :n]
    from_slopes = state[:, :n] @ (G - np.diag(G.diagonal())).T
    state[:, :p] = draws.phi[:, b, :p] * state[:, :p] + evolutions[:, :p]
    state[:, :n] += from_slopes
