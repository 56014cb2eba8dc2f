"""Running a fitted DLM forward. The catch is all that it is told about the future."""

from typing import NamedTuple

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.dlm.design import Design, Term
from stockbench.models.dlm.observed import log_sum, recent_mean
from stockbench.models.dlm.system import Draws

LARGEST_LOG = 300.0
"""The log index is clipped to this size. The variance of a survey with one or two observations has
so long a tail that its forecast could otherwise overflow."""


class Paths(NamedTuple):
    """Forecasts of the log index, as (draw, step, block, survey)."""

    expected: Floats
    """Without the survey's error."""
    surveyed: Floats
    """With the survey's error."""


class Shocks(NamedTuple):
    """A forecast's random numbers, which are drawn first so that catch options can share them."""

    evolutions: Floats
    """The states' steps, as (step, draw, block, moving state)."""
    errors: Floats
    """The surveys' errors with their year effects, as (step, draw, block, survey)."""

    @classmethod
    def draw(cls, design: Design, draws: Draws, steps: int, rng: np.random.Generator) -> "Shocks":
        moving_counts = design.system.sizes[:, 0]
        factors = [
            np.linalg.cholesky(draws.W[:, block, :p, :p]) for block, p in enumerate(moving_counts)
        ]
        evolutions = np.zeros((steps, *draws.phi.shape))
        errors = np.zeros((steps, *draws.V.shape))
        for step in range(steps):
            for block, (p, factor) in enumerate(zip(moving_counts, factors, strict=True)):
                normals = rng.standard_normal((len(factor), p))
                evolutions[step, :, block, :p] = np.einsum("dij,dj->di", factor, normals)
            errors[step] = np.sqrt(draws.V) * rng.standard_normal(draws.V.shape)
            if design.year_effects:
                errors[step] += (np.sqrt(draws.U) * rng.standard_normal(draws.U.shape))[:, None]
        return cls(evolutions, errors)


def forecast(design: Design, draws: Draws, lagged_catch: Floats, shocks: Shocks) -> Paths:
    """Return one path for each draw. `lagged_catch` has the previous year's catch for each step."""
    system, anomalies = design.system, design.anomalies
    years, weights = system.y.shape[1], recent_mean(design.weights)
    state, signal, past_mean = draws.last.copy(), draws.signal[:, :, -1], anomalies.past_mean
    spawners = [np.asarray(value) for value in design.spawners.lagged] if design.spawners else []
    expected: list[Floats] = []
    surveyed: list[Floats] = []
    for step, catch in enumerate(lagged_catch):
        if design.removal_only:
            catch = _as_removal(design, draws, proposed=catch, last=lagged_catch[0])
        # After the first step, last year's catch is judged against the path's own index.
        if step == 0:
            log_totals = log_sum(signal[..., :-1], design.weights[:, -1], axis=1)
            anomaly = anomalies.in_last_year(catch, log_totals)
        elif past_mean:
            past_mean = past_mean.updated(log_sum(surveyed[-1], weights, axis=1))
            anomaly = anomalies.for_catch(catch, past_mean.value)
        else:
            anomaly = anomalies.for_catch(catch, log_sum(expected[-1], weights, axis=1))

        last_abundance = signal[:, :, -1]
        if design.in_turn:
            median = np.median(last_abundance, axis=0)
            last_abundance = np.broadcast_to(median, last_abundance.shape)
        signal = np.zeros_like(signal)
        for block, terms in enumerate(design.terms):
            regressors = {
                "constant": np.ones(1),
                "first_year": np.zeros(1),
                "year": design.year_regressor(years + step),
                "previous_stage": last_abundance[:, block - 1] - system.centre[block],
                "spawners": spawners[years + step] if spawners else np.zeros(1),
            }
            _evolve(design, block, draws, state[:, block], shocks.evolutions[step, :, block])
            if system.accumulates[block]:
                # In a plus group the previous stage is added to the state, and so persists.
                gamma = state[:, block, system.link[block]]
                state[:, block, 0] += gamma * regressors["previous_stage"]
                regressors["previous_stage"] = np.zeros(1)
            for column, term in enumerate(terms):
                value = state[:, block, column] * _regressor(design, term, regressors, anomaly)
                for row in term.rows:
                    signal[:, block, row] += value
        expected.append(signal[..., :-1])
        surveyed.append(signal[..., :-1] + shocks.errors[step])
        if design.spawners:
            spawners.append(design.spawners.in_simulated_year(surveyed[-1]))
    return Paths(
        expected=np.stack(expected, axis=1).clip(-LARGEST_LOG, LARGEST_LOG),
        surveyed=np.stack(surveyed, axis=1).clip(-LARGEST_LOG, LARGEST_LOG),
    )


def _as_removal(design: Design, draws: Draws, proposed: float, last: float) -> Floats:
    """Return the catch by draw and survey: the data's last year's wherever β is positive.

    A positive β reads the catch as a sign of abundance. A past catch, recorded or provisional, may
    be one, but a catch that is only proposed is not.
    """
    catches = np.full(draws.V[:, 0].shape, proposed)
    for block, column, term in design.columns("catch"):
        is_positive = draws.last[:, block, column] > 0
        catches[is_positive, term.rows[0]] = last
    return catches


def _regressor(
    design: Design, term: Term, regressors: dict[str, Floats], anomaly: Floats
) -> Floats:
    """Return a term's regressor in one step. `anomaly` is last year's, as (draw, survey)."""
    if term.regressor != "catch":
        return regressors[term.regressor]
    if len(term.rows) == 1:
        return anomaly[:, term.rows[0]]
    return design.anomalies.mean_over_surveys(anomaly)


def _evolve(design: Design, block: int, draws: Draws, state: Floats, evolutions: Floats) -> None:
    """Advance one block's states by a year, in place. `state` is (draw, column)."""
    p, n, _ = design.system.sizes[block]
    G = design.system.G[block, :n, :n]
    from_slopes = state[:, :n] @ (G - np.diag(G.diagonal())).T
    state[:, :p] = draws.phi[:, block, :p] * state[:, :p] + evolutions[:, :p]
    state[:, :n] += from_slopes
