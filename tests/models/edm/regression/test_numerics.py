"""The kernels against finite differences and brute force."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from scipy import stats
from support import changed, sedar_edm
from threadpoolctl import threadpool_limits

import stockbench as sb
from stockbench.models.edm.regression.gaussian_process import (
    METHODS,
    FunctionDraws,
    Kernel,
    Process,
)
from stockbench.models.edm.regression.problem import Problem
from stockbench.models.edm.regression.sampler import Unconstrained
from stockbench.models.edm.regression.search import starting_values
from stockbench.models.edm.regression.stepping import truncated_draw

SCALINGS = [{"scaling": "local"}, {"scaling": "global"}, {"convention": "tsai2024"}]


def central_differences(function, point, steps):
    moves = np.diag(steps)
    return [(function(point + h)[0] - function(point - h)[0]) / (2 * h.sum()) for h in moves]


@pytest.fixture(scope="module")
def gappy(shrimp):
    frame = changed(shrimp, "time == 1995 and stratum == 'Small'", index=np.nan).to_frame()
    frame.loc[10, "catch"] = np.nan
    return sb.Stock.from_frame(frame.assign(covariate_heat=np.sin(frame["time"])))


@pytest.mark.parametrize(
    "settings",
    [
        {"transform": transform, "linear_prior": line, **scaling}
        for transform, line, scaling in product(["none", "log", "gr1", "gr2"], [0, 1], SCALINGS)
    ]
    + [{"log_inputs": True}, {"q": "shared"}, {"q_objective": "gpedm"}, {"rho": 0.3}],
    ids=str,
)
def test_gradient(gappy, settings):
    model = sedar_edm(**{"lags": 2, "q": "separate", "covariates": {"heat": 1}} | settings)
    posterior = Problem(model, gappy).groups[0].posterior
    point = starting_values(posterior)[0]
    expected = central_differences(posterior, point, 1e-5 * point)
    np.testing.assert_allclose(posterior(point)[1], expected, rtol=1e-5, atol=1e-5)


def test_gradient_of_the_sampled_density(shrimp):
    density = Unconstrained(Problem(sedar_edm(q="separate"), shrimp).groups[0].posterior)
    point = np.random.default_rng(0).normal(size=10)
    expected = central_differences(density, point, np.full(10, 1e-5))
    np.testing.assert_allclose(density(point)[1], expected, rtol=1e-5, atol=1e-5)


def covariance(kernel, x, stratum):
    squares = ((x[:, None] - x) ** 2 * kernel.phi).sum(axis=-1)
    return kernel.sigma2 * np.exp(-squares) * kernel.rho[np.ix_(stratum, stratum)]


def conditional(signal, y, ve, known, wanted):
    cross = signal[np.ix_(wanted, known)]
    weights = cross @ np.linalg.inv(signal[np.ix_(known, known)] + ve * np.eye(len(known)))
    return weights @ y[known], signal[np.ix_(wanted, wanted)] - weights @ cross.T


@pytest.fixture(scope="module")
def process():
    rng = np.random.default_rng(0)
    kernel = Kernel(np.array([0.6, 0.1]), 0.3, 1.4, np.array([[1, 0.6], [0.6, 1]]))
    return Process(kernel, rng.normal(size=(15, 2)), rng.normal(size=15), np.arange(15) % 2)


def test_likelihood_is_the_multivariate_normals(process):
    total = covariance(process.kernel, process.x, process.stratum) + 0.3 * np.eye(15)
    expected = stats.multivariate_normal(cov=total).logpdf(process.y) + 7.5 * np.log(2 * np.pi)
    assert process.log_likelihood() == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
def test_closed_forms_against_refitting(process, method):
    rows, time = np.arange(15), np.arange(15) // 2
    signal = covariance(process.kernel, process.x, process.stratum)
    mean, variance = process.predict_rows(method, time)
    for row in rows:
        known = {
            "in_sample": rows,
            "loo": rows[rows != row],
            "leave_time_out": rows[time != time[row]],
            "sequential": rows[time < time[row]],
        }[method]
        expected, expected_variance = conditional(signal, process.y, 0.3, known, [row])
        assert (mean[row], variance[row]) == pytest.approx(
            (expected[0], expected_variance[0, 0] + 0.3)
        )


def test_function_draws_have_the_posteriors_mean_and_covariance(process):
    points = np.random.default_rng(1).normal(0, 1.5, (2, 2, 2))
    x, stratum = np.vstack([process.x, *points]), np.append(process.stratum, [0, 1, 0, 1])
    signal = covariance(process.kernel, x, stratum)
    mean, expected_covariance = conditional(
        signal, process.y, 0.3, np.arange(15), np.arange(15, 19)
    )
    np.testing.assert_allclose(process.mean(points).ravel(), mean)
    np.testing.assert_allclose(
        np.ravel(process.moments(points)), [*mean, *expected_covariance.diagonal()]
    )
    functions = FunctionDraws(process, 20_000, np.random.default_rng(2))
    draws = functions(np.broadcast_to(points, (20_000, 2, 2, 2))).reshape(-1, 4)
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.03)
    np.testing.assert_allclose(np.cov(draws.T), expected_covariance, atol=0.04)


@pytest.mark.parametrize("floor", [-1.0, 2.0, 40.0])
def test_truncated_draws(floor):
    probabilities = np.array([0.01, 0.5, 0.99])
    expected = stats.truncnorm((floor - 1) / 2, np.inf, 1, 2).ppf(probabilities)
    np.testing.assert_allclose(
        truncated_draw(1.0, 2.0, stats.norm.ppf(probabilities), floor), expected
    )


def test_a_forecast_is_the_same_whatever_was_asked_of_the_fit_before(shrimp):
    first, second = (sedar_edm(starts=1).fit(shrimp, seed=1) for _ in range(2))
    with threadpool_limits(2):
        first.predictions("loo")
        assert first.forecast(2, draws=50).equals(second.forecast(2, draws=50))


def test_chains_in_threads_can_share_the_density(shrimp):
    posterior = Problem(sb.GPEDM(transform="gr2", q="separate"), shrimp).groups[0].posterior
    density, rng = Unconstrained(posterior), np.random.default_rng(1)
    points = [density.near(starting_values(posterior)[0], rng) for _ in range(100)]
    with threadpool_limits(1):
        in_turn = [np.append(*density(point)) for point in points]
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(density, points))
    np.testing.assert_array_equal([np.append(*result) for result in together], in_turn)
