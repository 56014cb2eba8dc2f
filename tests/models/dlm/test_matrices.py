"""The samplers' random draws against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from stockbench.models.dlm.matrices import inverse_wishart, normal_below


def test_inverse_wishart_against_scipy():
    rng, scale = np.random.default_rng(0), np.array([[2.0, 0.7], [0.7, 1.0]])
    draws = np.empty((5000, 2, 2))
    for draw in draws:
        inverse_wishart(np.tril(scale), 6.0, 2, rng, np.zeros((2, 2)), draw)
    from_scipy = stats.invwishart(6, scale).rvs(5000, random_state=rng)
    for i, j in [(0, 0), (0, 1), (1, 1)]:
        assert stats.ks_2samp(draws[:, i, j], from_scipy[:, i, j]).pvalue > 0.001


@pytest.mark.parametrize("limit", [-30.0, -1.0, 0.0, 2.0])
def test_truncated_normal_against_scipy(limit):
    rng = np.random.default_rng(0)
    draws = [normal_below(limit, rng) for _ in range(3000)]
    assert stats.kstest(draws, stats.truncnorm(-np.inf, limit).cdf).pvalue > 0.001
