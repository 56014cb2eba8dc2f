"""Running a fitted DLM forward. Of the future it is told the catch, and nothing else."""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.design import Design, Term
from stockbench.models.dlm.observed import carried_on, log_sum
from stockbench.models.dlm.system import Draws


class Paths(NamedTuple):
    """The log index, as (draw, step, block, survey)."""

    expected: Floats
    surveyed: Floats


def forecast(design: Design, draws: Draws, catch: Floats, rng: np.random.Generator) -> Paths:
    """One path for each draw, and one step for each catch, the last of which has no effect."""
    system, anomalies, stock = design.system, design.anomalies, design.observed.stock
    years, weights = len(stock.times), design.weights[:, -1]
    state, signal = draws.last.copy(), draws.signal[:, :, -1]
    spawners = [np.asarray(value) for value in design.spawners.lagged] if design.spawners else []
    expected, surveyed = [], []
    for step, taken in enumerate([stock.catch.iloc[-1], *catch[:-1]]):
        # Last year's anomaly is judged against the path's own index, unless it is on record.
        lagged = anomalies.ahead(taken, log_sum(signal[..., :-1], weights, axis=1))
        if step == 0:
            lagged = np.where(anomalies.known[-1], anomalies.values[-1], np.nan_to_num(lagged))
        younger = signal[:, :, -1]
        if design.in_turn:
            younger = np.broadcast_to(np.median(younger, axis=0), younger.shape)
        signal, weights = np.zeros_like(signal), carried_on(design.weights)
        for b, terms in enumerate(design.terms):
            regressors = {
                "constant": np.ones(1),
                "first_year": np.zeros(1),
                "year": design.year_regressor(years + step),
                "previous_stage": younger[:, b - 1] - system.centre[b],
                "spawners": spawners[years + step] if spawners else np.zeros(1),
            }
            _evolve(design, b, draws, state[:, b], rng)
            if system.accumulates[b]:
                state[:, b, 0] += state[:, b, system.link[b]] * regressors["previous_stage"]
                regressors["previous_stage"] = np.zeros(1)
            for column, term in enumerate(terms):
                value = state[:, b, column] * _regressor(design, term, regressors, lagged)
                signal[:, b, term.rows] += value[:, None]
        errors = np.sqrt(draws.V) * rng.standard_normal(draws.V.shape)
        if design.year_effects:
            errors += (np.sqrt(draws.U) * rng.standard_normal(draws.U.shape))[:, None]
        expected.append(signal[..., :-1])
        surveyed.append(signal[..., :-1] + errors)
        if design.spawners:
            spawners.append(design.spawners.of_survey(surveyed[-1]))
    return Paths(np.stack(expected, axis=1), np.stack(surveyed, axis=1))


def _regressor(design: Design, term: Term, others: dict[str, Floats], lagged: Floats) -> Floats:
    if term.regressor == "catch":
        return design.catch_regressor(term, lagged, design.anomalies.usable)
    return others[term.regressor]


def _evolve(design: Design, b: int, draws: Draws, state: Floats, rng: np.random.Generator) -> None:
    p, n, _ = design.system.sizes[b]
    G = np.tile(design.system.G[b, :n, :n], (len(state), 1, 1))
    G[:, range(p), range(p)] = draws.phi[:, b, :p]
    state[:, :n] = np.einsum("dij,dj->di", G, state[:, :n])
    roots = np.linalg.cholesky(draws.W[:, b, :p, :p])
    state[:, :p] += np.einsum("dij,dj->di", roots, rng.standard_normal((len(state), p)))
