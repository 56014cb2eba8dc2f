import numpy as np
import pytest
from scipy import stats

from stockbench.models.production.marginals import (
    BetaMarginal,
    BoundedVarianceMarginal,
    LogNormalMarginal,
)

MASSES, EDGES = np.array([1.0, 4, 2, 0.5]), np.array([0.1, 0.2, 0.4, 0.8, 1.6])


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (LogNormalMarginal(0.3, 0.7), stats.lognorm(0.7, scale=0.3)),
        (BetaMarginal(5, 2), stats.beta(5, 2)),
        (
            BoundedVarianceMarginal(MASSES, EDGES),
            stats.rv_histogram((MASSES, EDGES), density=False),
        ),
    ],
)
def test_each_method_is_scipys(ours, scipys):
    values, probabilities = [0.05, 0.3, 0.9, 2.0], [0.001, 0.5, 0.975]
    np.testing.assert_allclose(ours.cdf(values), scipys.cdf(values))
    np.testing.assert_allclose(ours.ppf(probabilities), scipys.ppf(probabilities))
    np.testing.assert_allclose([ours.mean(), ours.var()], [scipys.mean(), scipys.var()])
    draws = scipys.rvs(size=5, random_state=np.random.default_rng(1))
    np.testing.assert_allclose(ours.rvs(5, np.random.default_rng(1)), draws)
