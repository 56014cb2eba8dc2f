"""A DLM as arrays: building it, sampling it, and running it forward."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stockbench.arrays import Floats, Mask

VAGUE = 1e7
BETA_PRIOR, GAMMA_PRIOR = (-0.5, 0.0625), (1.0, 0.25)
"""Means and variances."""
GAMMA, BETA, INTERCEPT, OFFSETS = 1, 2, 3, 4
"""The age model's columns after its one dynamic state."""


@dataclass(frozen=True)
class System:
    """Every array has a leading axis of blocks: the ages, or one for the index model."""

    y: Floats
    """The log index, as (block, year, survey)."""
    F: Floats
    """(block, year, survey + 1, state). The last row gives an age's abundance B."""
    mean: Floats
    variance: Floats
    """The prior on the first states and the static coefficients."""
    V_prior: Floats
    W_prior: Floats
    U_prior: Floats
    """For each survey, the scale for its year effects' variance; empty if there are none."""
    centre: Floats
    """What is taken from a block's B before the next block regresses on it."""
    ar: Mask
    G: Floats
    catch_loading: Floats
    """(block, survey + 1, state, survey): how last year's catch anomalies enter F."""


@dataclass(frozen=True)
class Draws:
    """Every array has a leading axis of draws, chain after chain."""

    G: Floats
    V: Floats
    W: Floats
    U: Floats
    last: Floats
    """(block, state) in the last year."""
    signal: Floats
    """The expected log index, as (block, year, survey + 1)."""


def index_system(y: Floats, slope: bool, with_catch: bool) -> System:
    """From the log index as (year, survey). A slope takes the evolutions from the level."""
    years, S = y.shape
    n, eye, v = S * (1 + slope), np.eye(S), np.nanvar(y, axis=0, ddof=1)
    size = n + S * with_catch
    F, loading = np.zeros((years, S + 1, size)), np.zeros((S + 1, size, S))
    mean, variance, G = np.zeros(size), np.full(size, VAGUE), np.eye(n)
    F[:, :S, n - S : n], mean[n - S : n] = eye, np.nanmean(y, axis=0)
    if slope:
        G[S:, :S] = eye
    if with_catch:
        loading[range(S), range(n, size), range(S)] = 1
        mean[n:], variance[n:] = BETA_PRIOR
    W = v.mean() / (2 * S) * (1 + eye) / 2
    return System(
        y[None], F[None], mean[None], variance[None], v[None] / 2, W[None],
        U_prior=np.zeros(0), centre=np.zeros(1), ar=np.zeros(1, bool), G=G[None],
        catch_loading=loading[None],
    )  # fmt: skip


def age_system(y: Floats, with_catch: Mask, year_effects: bool) -> System:
    """From the log index as (age, year, survey). `with_catch` marks surveys that have anomalies.

    Each age is on the scale of its first survey. Coefficients with no part at an age keep a
    column of zeros.
    """
    ages, years, S = y.shape
    masked = np.ma.masked_invalid(y)
    v, present = masked.var(axis=1, ddof=1), masked.count(axis=1) > 0
    first, by_age = present.argmax(axis=1), v.mean(axis=1).filled()
    centre = masked.mean(axis=1).filled()[range(ages), first]
    F, loading = (
        np.zeros((ages, years, S + 1, OFFSETS + S)),
        np.zeros((ages, S + 1, OFFSETS + S, S)),
    )
    F[..., 0] = F[1:, :, :, INTERCEPT] = 1
    for age, survey in zip(*np.nonzero(present), strict=True):
        F[age, :, survey, OFFSETS + survey] = survey != first[age]
    loading[1:, :, BETA] = with_catch / max(int(with_catch.sum()), 1)
    mean, variance = np.zeros((ages, OFFSETS + S)), np.full((ages, OFFSETS + S), VAGUE)
    mean[0, 0], mean[1:, INTERCEPT] = centre[0], centre[1:]
    variance[1:, 0] = by_age[1:]  # A vague start would pull the autoregression to 0.
    mean[:, GAMMA], variance[:, GAMMA] = GAMMA_PRIOR
    mean[:, BETA], variance[:, BETA] = BETA_PRIOR
    ar = np.arange(ages) > 0
    return System(
        y, F, mean, variance, v.filled(1.0) / 2, by_age[:, None, None] / 2,
        U_prior=v.min(axis=0).filled() / 4 if year_effects else np.zeros(0), centre=centre, ar=ar,
        G=np.where(ar, 0.0, 1.0)[:, None, None], catch_loading=loading,
    )  # fmt: skip


def sample(
    system: System,
    anomalies: Floats,
    chains: int,
    draws: int,
    burn: int,
    thin: int,
    rng: np.random.Generator,
) -> Draws:
    """`anomalies` are (year, survey). They enter a year late, and the first year takes 0."""
    from stockbench.models.dlm.sampler import sweep

    blocks, years, S = system.y.shape
    F = system.F.copy()
    F[:, 1:] += np.einsum("brjs,ts->btrj", system.catch_loading, anomalies[:-1])
    priors = [system.mean, system.variance, system.V_prior, system.W_prior, system.U_prior]
    fixed = [np.array(part, order="C") for part in (system.y, F, *priors, system.centre, system.ar)]
    kept = []
    for _ in range(chains):
        G, U = system.G.copy(), system.U_prior * rng.lognormal()
        G[system.ar] = rng.uniform(-0.8, 0.8, G[system.ar].shape)
        V, W = system.V_prior * rng.lognormal(), system.W_prior * rng.lognormal()
        states, signal = np.zeros((blocks, years + 1, F.shape[-1])), np.zeros(F.shape[:-1])
        shared = np.zeros((years, S))
        for k in range(draws):
            sweep(*fixed, G, V, W, U, states, signal, shared, thin + burn * (k == 0), rng)
            kept.append([part.copy() for part in (G, V, W, U, states[:, -1], signal)])
    return Draws(*map(np.array, zip(*kept, strict=True)))


def forecast(
    system: System,
    draws: Draws,
    steps: int,
    anomalies: Callable[[int, Floats], Floats],
    rng: np.random.Generator,
) -> Floats:
    """The log index as surveyed, (draw, step, block, survey): one path for each of `draws`.

    `anomalies(step, log_total)` gives the year before that step's, as (draw, survey), from the
    path's own expected log summed index in that year.
    """
    present = np.isfinite(system.y).any(axis=1)
    state, signal = draws.last.copy(), draws.signal[:, :, -1]
    n, p, roots = system.G.shape[1], draws.W.shape[-1], np.linalg.cholesky(draws.W)
    paths = []
    for step in range(steps):
        log_total = np.logaddexp.reduce(np.where(present, signal[..., :-1], -np.inf), axis=1)
        lagged = np.broadcast_to(anomalies(step, log_total), log_total.shape)
        F = system.F[:, -1] + np.einsum("brjs,ds->dbrj", system.catch_loading, lagged)
        if len(system.y) > 1:
            F[:, 1:, :, GAMMA] = (signal[:, :-1, -1] - system.centre[:-1])[..., None]
        state[..., :n] = np.einsum("dbij,dbj->dbi", draws.G, state[..., :n])
        state[..., :p] += np.einsum("dbij,dbj->dbi", roots, rng.standard_normal(roots.shape[:-1]))
        signal = np.einsum("dbrj,dbj->dbr", F, state)
        paths.append(signal[..., :-1] + np.sqrt(draws.V) * rng.standard_normal(draws.V.shape))
        if len(system.U_prior):
            paths[-1] += (np.sqrt(draws.U) * rng.standard_normal(draws.U.shape))[:, None]
    return np.stack(paths, axis=1)
