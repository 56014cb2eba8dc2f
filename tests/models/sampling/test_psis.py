import numpy as np
import pytest
from scipy import stats

from stockbench.models import compat
from stockbench.models.sampling.psis import pointwise_loo, smoothed_log_weights

OBSERVED = np.array([-1.2, -0.4, 0.1, 0.3, 0.9, 1.4, 5.0])


def log_likelihood(draws):
    """Return the log likelihood of normal observations with an sd of 1, under a flat prior."""
    means = np.random.default_rng(1).normal(OBSERVED.mean(), len(OBSERVED) ** -0.5, (4, draws, 1))
    return stats.norm.logpdf(OBSERVED, means)


def test_loo_is_the_closed_form_of_a_normal_mean():
    rest = len(OBSERVED) - 1
    exact = stats.norm.logpdf(OBSERVED, (OBSERVED.sum() - OBSERVED) / rest, np.sqrt(1 + 1 / rest))
    elpd, shapes = pointwise_loo(log_likelihood(5000))
    np.testing.assert_allclose(elpd, exact, rtol=0.01)
    assert shapes.argmax() == len(OBSERVED) - 1


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
@pytest.mark.parametrize("efficiency", [1.0, 0.3])
def test_loo_is_arvizs(efficiency):
    values = log_likelihood(1000)
    groups = {"posterior": {"mean": values[..., 0]}, "log_likelihood": {"y": values}}
    theirs = compat.arviz().loo(compat.inference_data(groups), pointwise=True, reff=efficiency)
    elpd, shapes = pointwise_loo(values, efficiency)
    # ArviZ 1 rounds the tail's length down, and so fits one draw fewer.
    first_version = hasattr(theirs, "loo_i")
    expected = theirs.loo_i if first_version else theirs.elpd_i
    np.testing.assert_allclose(elpd, expected, atol=1e-9 if first_version else 2e-3)
    np.testing.assert_allclose(shapes, theirs.pareto_k, atol=1e-9 if first_version else 0.03)


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_k_is_the_shape_of_a_known_tail(shape):
    ratios = stats.genpareto.rvs(shape, size=200_000, random_state=2)
    assert smoothed_log_weights(np.log(ratios))[1] == pytest.approx(shape, abs=0.1)


@pytest.mark.parametrize("log_ratios", [np.arange(12.0), np.zeros(100), 1e4 * np.arange(100.0)])
def test_with_no_tail_to_fit_k_is_infinite_and_the_weights_are_plain(log_ratios):
    log_weights, shape = smoothed_log_weights(log_ratios)
    assert shape == np.inf
    np.testing.assert_allclose(np.diff(log_weights), np.diff(log_ratios))
    assert np.exp(log_weights).sum() == pytest.approx(1)
