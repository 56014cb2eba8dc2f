"""The FFBS kernel against statsmodels. A draw is linear in its normals, so the test is exact."""

from itertools import combinations
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import stockbench as sb
from stockbench.models.dlm import ffbs
from stockbench.models.dlm.likelihood import block_of
from stockbench.models.dlm.terms import Trend

YEARS = 15
TRENDS = [trends for count in (1, 2, 3, 4) for trends in combinations(get_args(Trend), count)]


def block_for(trend, catch_effect):
    rng = np.random.default_rng(0)
    index = pd.DataFrame(np.exp(rng.normal(size=(YEARS, 3)).cumsum(axis=0)), columns=list("abc"))
    index.iloc[[0, 6, 7], 0] = index.iloc[[7, 14], 1] = index.iloc[:8, 2] = np.nan
    frame = index.assign(time=range(YEARS), catch=rng.lognormal(size=YEARS))
    stock = sb.Stock.from_frame(frame, columns={"index": list("abc")})
    system = sb.IndexDLM(trend=trend, catch_effect=catch_effect)._prepare(stock)[0].system
    p = system.sizes[0, 0]
    root = rng.normal(0, 0.2, (p, p + 2))
    phi = np.where(system.ar[0], rng.uniform(-1, 1, p), 1)
    return block_of(system, system.y[0], phi, np.array([0.3, 0.6, 0.1]), root @ root.T)


def moments(block):
    """Return the smoothed mean of every state in every year, and a root of their covariance."""
    filtered, states = ffbs.Filtered.allocate(*block.F.shape), np.zeros((YEARS + 1, block.size))
    ffbs.filter_forward(block, filtered)

    def draw(normals):
        ffbs.sample_backward(block, filtered, normals, states)
        return states.copy()

    count = block.size + YEARS * block.p
    mean = draw(np.zeros(count))
    return mean, np.array([draw(unit) - mean for unit in np.eye(count)])


def smoothed_by_statsmodels(block):
    """Statsmodels starts at the first observation, so it is given an empty year for time 0."""
    peer = KalmanSmoother(3, block.size, block.size)
    peer.bind(np.vstack([[np.nan] * 3, block.y]))
    G = np.tile(block_diag(block.G, np.eye(block.size - block.n)), (YEARS + 1, 1, 1))
    if block.driven_by >= 0:
        G[:-1, 0, block.driven_by] = block.drive
    peer["design"] = np.concatenate([block.F[:1], block.F]).transpose(1, 2, 0)
    peer["transition"], peer["selection"] = G.transpose(1, 2, 0), np.eye(block.size)
    peer["obs_cov"] = np.diag(block.V[0])
    peer["state_cov"] = block_diag(block.W, np.zeros((block.size - block.p,) * 2))
    peer.initialize_known(block.mean, np.diag(block.variance))
    return peer.smooth()


def assert_agrees_with_statsmodels(block):
    # statsmodels loses digits at a variance of 1e7.
    block = block._replace(variance=np.minimum(block.variance, 30))
    (mean, roots), peer = moments(block), smoothed_by_statsmodels(block)
    assert ffbs.log_likelihood(block) == pytest.approx(peer.llf, abs=1e-7)
    np.testing.assert_allclose(mean, peer.smoothed_state.T, atol=1e-6)
    np.testing.assert_allclose(
        np.einsum("kti,ktj->ijt", roots, roots), peer.smoothed_state_cov, atol=1e-4
    )
    next_year = np.einsum("kti,ktj->ijt", roots[:, 1:], roots[:, :-1])
    np.testing.assert_allclose(next_year, peer.smoothed_state_autocov[..., :-1], atol=1e-4)
    assert np.ptp(roots[..., block.n :], axis=1).max(initial=0) == 0


@pytest.mark.parametrize("catch_effect", ["static", "dynamic", "none"])
@pytest.mark.parametrize("trend", TRENDS, ids="+".join)
def test_every_trend(trend, catch_effect):
    assert_agrees_with_statsmodels(block_for(trend, catch_effect))


def test_a_state_driven_by_a_regression():
    block = block_for("ar1", "static")
    assert_agrees_with_statsmodels(
        block._replace(drive=np.sin(np.arange(YEARS)), driven_by=block.size - 1)
    )


def test_a_vague_prior_costs_no_precision_and_a_level_follows_its_slope_exactly():
    block = block_for("dynamic_linear", "static")
    vaguer = block._replace(variance=np.where(block.variance > 1e6, 1e15, block.variance))
    (mean, roots), (limit, limit_roots) = moments(block), moments(vaguer)
    np.testing.assert_allclose(mean, limit, atol=1e-4)
    np.testing.assert_allclose(roots, limit_roots, atol=1e-4)
    np.testing.assert_allclose(np.diff(roots[..., 3:6], axis=1), roots[:, :-1, :3], atol=1e-12)
