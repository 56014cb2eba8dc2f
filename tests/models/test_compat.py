import numpy as np
import pytest

from stockbench.models import compat


@pytest.mark.parametrize("count", [2, 7, 100, 4001])
@pytest.mark.parametrize("probability", [0.5, 0.8, 0.95])
def test_the_hdi_is_arvizs(count, probability):
    draws = np.random.default_rng(count).lognormal(size=count)
    expected = compat.arviz().hdi(draws, probability)
    np.testing.assert_array_equal(compat.hdi(draws, probability), expected)
