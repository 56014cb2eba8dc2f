"""The sampler's parts against statsmodels, SciPy and the prior."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from stockbench.models.dlm import sampler, system


@pytest.mark.parametrize("slope", [False, True])
def test_draws_match_the_kalman_smoother(slope):
    rng, years, count = np.random.default_rng(0), 15, 20_000
    y = rng.normal(size=(years, 2)).cumsum(axis=0)
    y[[0, 6, 7], 0] = y[[7, 14], 1] = np.nan
    arrays = system.index_system(y, slope, with_catch=True)
    F = (arrays.F + np.einsum("brjs,ts->btrj", arrays.catch_loading, rng.normal(size=y.shape)))[0]
    F, G, V = F[:, :2].copy(), arrays.G[0], np.tile([0.3, 0.6], (years, 1))
    W, mean, variance = np.array([[0.2, 0.1], [0.1, 0.4]]), arrays.mean[0], arrays.variance[0]
    draws = np.array([sampler.ffbs(y, V, F, G, W, mean, variance, rng) for _ in range(count)])

    # statsmodels starts at the first observation, so it gets an empty year for time 0.
    size = len(mean)
    peer = KalmanSmoother(2, size, 2)
    peer.bind(np.vstack([[np.nan] * 2, y]))
    peer["design"] = np.concatenate([F[:1], F]).transpose(1, 2, 0)
    peer["transition"], peer["selection"] = block_diag(G, np.eye(2)), np.eye(size, 2)
    peer["obs_cov"], peer["state_cov"] = np.diag(V[0]), W
    peer.initialize_known(mean, np.diag(np.minimum(variance, 1e4)))  # It loses digits at 1e7.
    smoothed = peer.smooth()
    spread = smoothed.smoothed_state_cov.diagonal()
    z = (draws.mean(axis=0) - smoothed.smoothed_state.T) / np.sqrt(spread / count)
    assert np.abs(z).max() < 4
    np.testing.assert_allclose(draws.var(axis=0), spread, rtol=4 * np.sqrt(2 / count))
    assert np.ptp(draws[..., -2:], axis=1).max() == 0
    if slope:
        np.testing.assert_allclose(np.diff(draws[..., 2:4], axis=1), draws[:, :-1, :2], atol=1e-12)


def test_inverse_wishart_against_scipy():
    rng, scale = np.random.default_rng(0), np.array([[2.0, 0.7], [0.7, 1.0]])
    draws = np.empty((5000, 2, 2))
    for draw in draws:
        sampler.inverse_wishart(np.tril(scale), 6.0, rng, draw)
    theirs = stats.invwishart(6, scale).rvs(5000, random_state=rng)
    for i, j in [(0, 0), (0, 1), (1, 1)]:
        assert stats.ks_2samp(draws[:, i, j], theirs[:, i, j]).pvalue > 0.001


def test_the_whole_age_sampler_leaves_the_prior_unchanged():
    """Geweke (2004): alternate a sweep with new data, and the draws must follow the prior."""
    rng, (ages, years, surveys) = np.random.default_rng(0), (3, 4, 2)
    y = rng.normal(size=(ages, years, surveys))
    s = system.age_system(y, np.zeros(surveys, bool), year_effects=True)
    variance = np.minimum(s.variance, 0.5)
    priors = s.mean, variance, s.V_prior, s.W_prior, s.U_prior, s.centre, s.ar
    G, V, W, U = s.G.copy(), s.V_prior.copy(), s.W_prior.copy(), s.U_prior.copy()
    states, signal = np.zeros((ages, years + 1, s.F.shape[-1])), np.zeros(s.F.shape[:-1])
    shared, kept = np.zeros((years, surveys)), []
    for _ in range(100_000):
        sampler.sweep(y, s.F, *priors, G, V, W, U, states, signal, shared, 1, rng)
        y = signal[..., :-1] + shared + np.sqrt(V)[:, None] * rng.standard_normal(y.shape)
        kept.append([V[0, 0], W[0, 0, 0], W[1, 0, 0], U[1], G[2, 0, 0], *states[1, 0, [1, 3]]])
    expected = [
        stats.invgamma(1, scale=s.V_prior[0, 0]),
        stats.invgamma(1.5, scale=s.W_prior[0, 0, 0] / 2),
        stats.invgamma(1.5, scale=s.W_prior[1, 0, 0] / 2),
        stats.invgamma(1, scale=s.U_prior[1]),
        stats.uniform(-1, 2),
        stats.norm(1, 0.5),
        stats.norm(s.centre[1], np.sqrt(0.5)),
    ]
    for draws, prior in zip(np.transpose(kept), expected, strict=True):
        assert stats.kstest(draws, prior.cdf).statistic < 0.03
