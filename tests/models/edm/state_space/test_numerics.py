"""The filter, smoother, sampler and equilibrium, each against something independent."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import stockbench as sb
from stockbench.models.edm.state_space import growth, likelihood, tempering
from stockbench.models.edm.state_space.equilibrium import Equilibrium
from stockbench.models.edm.state_space.problem import StateSpaceProblem
from stockbench.models.edm.state_space.projections import project
from stockbench.models.sampling.chains import convergence_faults

YEARS = 14


def problem_of(**settings):
    rng = np.random.default_rng(3)
    level = np.cumsum(rng.normal(0, 0.15, YEARS))
    frame = pd.DataFrame(
        {
            "year": 2000 + np.arange(YEARS),
            "index a": np.exp(level + rng.normal(0, 0.15, YEARS)),
            "index b": 40 * np.exp(level + rng.normal(0, 0.2, YEARS)),
            "catch": 100 * np.exp(level + rng.normal(0, 0.2, YEARS)),
        }
    )
    frame.loc[[0, 1, 5, 7, 13], "index b"] = frame.loc[[5, 9], "index a"] = np.nan
    long = frame.melt(["year", "catch"], var_name="survey", value_name="index")
    return StateSpaceProblem(sb.GPEDM(form="state_space", **settings), sb.Stock.from_frame(long))


def repeated(problem, point, count):
    return problem.prior.parameters(np.repeat(point[:, None], count, axis=1))


def exact_gaussian(problem, values):
    """Return the log density of the series, and the mean and variance of log biomass given them.

    With no density dependence and no harvest the model is linear, so one covariance gives them.
    """
    data, times = problem.data, np.arange(YEARS)
    rho, sd = values.autocorrelation[0], values.process_sd[0]
    errors = sd**2 / (1 - rho**2) * rho ** abs(times[:, None] - times)
    summing = np.tril(np.ones((YEARS, YEARS))) * (times > 0)
    biomass = likelihood.FIRST_BIOMASS_SD**2 + summing @ errors @ summing.T
    mean = data.combined[0] + values.growth.intercept[0] * times
    first, steps = data.contrasts()
    drift = np.cumsum([np.zeros((2, 2)), *(step @ step.T for step in steps)], axis=0)
    parts = np.zeros((YEARS + 1, 3, 3))
    parts[:, :2, :2] = 9 * first @ first.T + values.drift_sd[0] ** 2 * drift
    parts[:, 2, 2] = 9 + values.effort_sd[0] ** 2 * np.arange(YEARS + 1)
    series = np.column_stack([data.log_index, data.log_catch()])
    time, column = np.nonzero(np.isfinite(series))
    loading = np.array([1, 1, values.catch_power[0]])[column]
    noise = np.append(values.independent_sd[:, 0], values.catch_sd[0])[column] ** 2
    cross = biomass[:, time] * loading
    covariance = loading[:, None] * cross[time] + np.diag(noise)
    covariance += parts[np.minimum.outer(time, time), column[:, None], column]
    for survey, (persistent_sd, *_) in enumerate(values.persistent_sd):
        own = np.outer(column == survey, column == survey)
        covariance += own * persistent_sd**2 * values.persistence[0] ** abs(time[:, None] - time)
    residual = series[time, column] - loading * mean[time]
    density = stats.multivariate_normal(cov=covariance).logpdf(residual)
    gain = np.linalg.solve(covariance, cross.T).T
    variance = biomass.diagonal() - (gain * cross).sum(axis=1)
    return density + len(time) / 2 * np.log(2 * np.pi), mean + gain @ residual, variance


@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize("persistent_errors", [False, True])
def test_filter_and_smoother_are_exact_where_the_model_is_linear(lags, persistent_errors):
    problem = problem_of(lags=lags, persistent_errors=persistent_errors)
    rng, count = np.random.default_rng(1), 8000
    values = repeated(problem, rng.normal(0, 0.5, problem.prior.size), count)
    flat = replace(values.growth, slope=np.zeros(count), weights=0 * values.growth.weights)
    values = replace(values, growth=flat, harvest_rate=np.full(count, 1e-9))
    density, mean, variance = exact_gaussian(problem, values)
    assert problem.likelihood(values)[0] == pytest.approx(density, abs=0.01)
    states = problem.likelihood.draw_states(values, rng)
    np.testing.assert_allclose(states.log_biomass.mean(axis=1), mean, atol=0.01)
    np.testing.assert_allclose(states.log_biomass.var(axis=1), variance, rtol=0.07)
    np.testing.assert_allclose(states.last[0], states.log_biomass[-1], atol=1e-8)


def test_a_persistent_error_fades_from_the_forecast_as_its_variance_grows():
    problem, count = problem_of(lags=1, persistent_errors=True), 20_000
    values = repeated(problem, np.full(problem.prior.size, 0.5), count)
    values = replace(values, drift_sd=np.zeros(count))
    state = np.zeros((problem.likelihood.states - 1, count))
    state[problem.likelihood.errors] = [[1.0], [-0.5]]
    path = project(problem.likelihood, values, state, np.zeros(3), np.random.default_rng(1))
    errors = path.log_index - path.log_biomass[:, None] - problem.data.offsets.T
    left = values.persistence[0] ** np.arange(1, 4)
    np.testing.assert_allclose(errors.mean(axis=2), np.outer(left, [1, -0.5]), atol=0.01)
    variance = np.outer(1 - left**2, values.persistent_sd[:, 0] ** 2)
    np.testing.assert_allclose(errors.var(axis=2), variance, rtol=0.05)


def particle_likelihood(problem, point, rng, count):
    """Return a bootstrap filter's log likelihood for one survey and the catch, not linearised."""
    data, values = problem.data, repeated(problem, point, count)
    lags, log_catch = problem.settings.lags, data.log_catch()
    state = np.zeros((lags + 2, count))
    state[0] = data.combined[0] + rng.standard_normal(count)
    state[2 : lags + 1] = state[0] + 0.3 * rng.standard_normal((lags - 1, count))
    rho, total = values.autocorrelation[0], 0.0
    state[1] = values.process_sd / np.sqrt(1 - rho**2) * rng.standard_normal(count)
    effort, effort_variance = np.zeros(count), 9.0  # Effort is linear, so it is filtered exactly.
    for time in range(len(data.catch)):
        innovation = log_catch[time] - values.catch_power * state[0] - effort
        variance = effort_variance + values.catch_sd[0] ** 2
        weights = stats.norm.logpdf(innovation, 0, np.sqrt(variance)) + 0.5 * np.log(2 * np.pi)
        observed = data.log_index[time, 0]
        if np.isfinite(observed):
            log_density = stats.norm.logpdf(observed, state[0], values.survey_sd[0])
            weights += log_density + 0.5 * np.log(2 * np.pi)
        rate = values.harvest_rate * data.catch[time] * np.exp(-state[0])
        weights[rate >= 1] = -np.inf
        total += special.logsumexp(weights) - np.log(count)
        kept = rng.choice(count, count, p=special.softmax(weights))
        state, rate = state[:, kept], rate[kept]
        effort = (effort + effort_variance / variance * innovation)[kept]
        effort_variance += values.effort_sd[0] ** 2 - effort_variance**2 / variance
        escapement = state[0] + np.log1p(-rate)
        inputs = np.vstack([escapement - np.log1p(-values.harvest_rate), state[2 : lags + 1]])
        state[1] = rho * state[1] + values.process_sd * rng.standard_normal(count)
        state[0], state[2 : lags + 1] = escapement + values.growth(inputs) + state[1], inputs[:-1]
    return total


@pytest.mark.parametrize("lags", [1, 3])
def test_the_linearised_likelihood_is_near_a_particle_filters(lags):
    settings = sb.GPEDM(form="state_space", lags=lags)
    problem = StateSpaceProblem(settings, problem_of().stock.select(surveys=["index a"]))
    rng = np.random.default_rng(2)
    points = rng.normal(0, 0.6, (problem.prior.size, 3))
    linearised = problem.likelihood(problem.prior.parameters(points))
    exact = [particle_likelihood(problem, point, rng, 20_000) for point in points.T]
    # The mean harvest rates are 0.07, 0.53 and 0.41. Linearising costs most where it is high.
    assert np.ptp(exact) > 10
    assert (abs(linearised - exact) < [0.15, 0.8, 0.5]).all()


def test_the_sines_give_the_squared_exponential_kernel():
    inputs = np.linspace(-2, 2, 9)
    for phi in (0.15, 0.4):
        features = growth.weight_sd(np.array([[phi]]))[0] * growth.sines(inputs)
        kernel = np.exp(-phi * (inputs[:, None] - inputs) ** 2)
        np.testing.assert_allclose(features.T @ features, kernel, atol=0.1)


def test_the_sampler_finds_a_skewed_posterior():
    def log_likelihood(points):
        return -0.5 * ((np.exp(points[0]) + points[1] - 3) / 0.2) ** 2

    def converged(points):
        return not convergence_faults(dict(enumerate(points)))

    draws = tempering.sample(log_likelihood, 6, converged, 400_000, np.random.default_rng(1))
    grid = np.array(np.meshgrid(*[np.linspace(-5, 5, 801)] * 2)).reshape(2, -1)
    weights = special.softmax(log_likelihood(grid) - 0.5 * (grid**2).sum(axis=0))
    mean = grid @ weights
    sd = np.sqrt(grid**2 @ weights - mean**2)
    assert converged(draws.points)
    points = draws.points.reshape(6, -1)
    np.testing.assert_allclose(points.mean(axis=1), [*mean, 0, 0, 0, 0], atol=0.1)
    np.testing.assert_allclose(points.std(axis=1), [*sd, 1, 1, 1, 1], rtol=0.1)


def test_msy_is_rickers_without_the_process_and_is_sustained_with_it():
    problem, rng = problem_of(lags=2), np.random.default_rng(4)
    point = rng.normal(0, 0.5, problem.prior.size)
    values = repeated(problem, point, 1)
    ricker = replace(values, growth=replace(values.growth, weights=0 * values.growth.weights))
    r = (ricker.growth.intercept + ricker.growth.slope)[0]
    umsy = optimize.brentq(lambda rate: r + np.log1p(-rate) - rate, 0, 0.999)
    assert Equilibrium.of(ricker, 1.0).harvest_rate[0] == pytest.approx(umsy, rel=0.03)

    peak, calm = Equilibrium.of(values, 1.0), replace(values, process_sd=np.zeros(1))
    for rate in peak.harvest_rate * np.array([[0.5], [1.0]]):
        path = project(problem.likelihood, calm, np.zeros((5, 1)), np.full(300, np.nan), rng, rate)
        biomass = np.exp(path.log_biomass[-1]) / values.harvest_rate
        assert peak.biomass_at(rate)[0] == pytest.approx(biomass, rel=0.01)
    assert rate * biomass == pytest.approx(peak.catch, rel=0.01)


def test_a_slow_stocks_prior_keeps_its_growth_slow():
    prior = problem_of(r="very low").prior
    line = prior.parameters(np.random.default_rng(1).standard_normal((prior.size, 5000))).growth
    low, high = np.quantile(line.intercept + line.slope, [0.05, 0.95])
    assert 0 < low < high < 0.11


def test_a_stated_prior_is_the_prior_of_the_mean_harvest_rate():
    prior = problem_of(mean_harvest_rate=sb.Range(0.1, 0.4), r="low").prior
    values = prior.parameters(np.random.default_rng(1).standard_normal((prior.size, 20_000)))
    quantiles = np.quantile(values.harvest_rate, stats.norm.cdf([-2, 0, 2]))
    np.testing.assert_allclose(quantiles, [0.1, 0.2, 0.4], rtol=0.03)
    assert (values.growth.slope > 0).all()
