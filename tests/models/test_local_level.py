"""The local level, against statsmodels and against a simulated truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from statsmodels.tsa.statespace.mlemodel import MLEModel
from support import stock_of

import stockbench as sb
from stockbench.models.local_level import kalman_filter

RNG = np.random.default_rng(3)
SE = RNG.uniform(0.1, 0.4, 30)
LOGS = RNG.normal(0, 0.2, 30).cumsum() + RNG.normal(0, SE)
LOGS[[4, 5, 17]] = np.nan


def smoothed_by_statsmodels(sigma, error_variances):
    model = MLEModel(LOGS, k_states=1, initialization="diffuse")
    model["design"] = model["transition"] = model["selection"] = [[1.0]]
    model["state_cov"], model["obs_cov"] = [[sigma**2]], error_variances.reshape(1, 1, -1)
    return model.ssm.smooth()


def with_se(se=SE):
    return stock_of(np.exp(LOGS), se=np.where(np.isnan(LOGS), np.nan, se))


def test_the_filter_is_that_of_statsmodels():
    means, variances, likelihood = kalman_filter(LOGS, SE**2, np.array([0.04]), np.array([0.01]))
    theirs = smoothed_by_statsmodels(0.2, SE**2 + 0.01)
    np.testing.assert_allclose(means[:, 0], theirs.filtered_state[0])
    np.testing.assert_allclose(variances[:, 0], theirs.filtered_state_cov[0, 0])
    assert likelihood[0] == pytest.approx(theirs.llf_obs[1:].sum())


def test_with_stated_cvs_it_is_statsmodels_integrated_over_sigma():
    sigmas = np.linspace(0.002, 0.8, 200)
    results = [smoothed_by_statsmodels(sigma, SE**2) for sigma in sigmas]
    weights = np.exp([result.llf for result in results])
    cumulative = integrate.cumulative_trapezoid(weights, initial=0)
    weights /= weights.sum()
    means = np.array([result.smoothed_state[0] for result in results])
    variances = np.array([result.smoothed_state_cov[0, 0] for result in results])

    def upper_limit(time, more_variance):
        sd = np.sqrt(variances[:, time] + more_variance)
        return optimize.brentq(
            lambda x: weights @ stats.norm.cdf(x, means[:, time], sd) - 0.975, -9, 9
        )

    fit = sb.LocalLevel().fit(with_se(), seed=1)
    assert not fit.notes
    expected = np.interp([0.5, 0.025, 0.975], cumulative / cumulative[-1], sigmas)
    np.testing.assert_allclose(fit.parameters(), [expected], rtol=0.01)
    fitted = np.log(fit.fitted())
    np.testing.assert_allclose(fitted["estimate"], weights @ means, atol=1e-4)
    assert fitted["upper"].iloc[10] == pytest.approx(upper_limit(10, SE[10] ** 2), abs=0.05)
    future_se = np.median(SE[np.isfinite(LOGS)])
    draws = np.log(fit.forecast(3, draws=200_000).data[:, :, 0])
    limits = [upper_limit(-1, steps * sigmas**2 + future_se**2) for steps in (1, 2, 3)]
    np.testing.assert_allclose(np.quantile(draws, 0.975, axis=0), limits, atol=0.01)


def test_without_cvs_it_is_statsmodels_integrated_over_the_share():
    # Under a uniform prior the scale integrates out in closed form.
    shares, log_weights, means = (np.arange(100) + 0.5) / 100, [], []
    seen = np.flatnonzero(np.isfinite(LOGS))[1:]
    for share in shares:
        result = smoothed_by_statsmodels(np.sqrt(share), np.full(30, (1 - share) / 2))
        errors, variances = result.forecasts_error[0, seen], result.forecasts_error_cov[0, 0, seen]
        squares = np.sum(errors**2 / variances)
        log_weights.append(-np.log(variances).sum() / 2 - (len(seen) - 1) / 2 * np.log(squares))
        means.append(result.smoothed_state[0])
    fit = sb.LocalLevel().fit(stock_of(np.exp(LOGS)), seed=1)
    expected = np.average(means, axis=0, weights=np.exp(log_weights))
    np.testing.assert_allclose(np.log(fit.fitted()["estimate"]), expected, atol=2e-3)
    assert "No CV is stated for index" in fit.notes[0]


@pytest.mark.parametrize("tau", [0.0, 0.4])
def test_added_variance_finds_the_error_that_the_cvs_leave_out(tau):
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.1, 400).cumsum() + rng.normal(0, np.hypot(0.2, tau), 400)
    stock = stock_of(np.exp(logs), first=1600, se=0.2)
    found = sb.LocalLevel(added_variance=True).fit(stock).parameters()["estimate"]
    assert found["sigma[index]"] == pytest.approx(0.1, abs=0.03)
    assert found["tau[index]"] == pytest.approx(tau, abs=0.08)


def test_a_year_with_no_cv_takes_the_median():
    gappy = np.where(np.arange(30) < 10, np.nan, SE)
    median = np.nanmedian(gappy[np.isfinite(LOGS)])
    fit, filled = (
        sb.LocalLevel().fit(with_se(se), seed=1) for se in (gappy, np.nan_to_num(gappy, nan=median))
    )
    pd.testing.assert_frame_equal(fit.parameters(), filled.parameters())
    assert "median CV stands in" in fit.notes[0]


def test_a_survey_is_smoothed_back_to_the_years_before_it_began():
    stock = stock_of(np.exp(np.append([np.nan] * 5, LOGS)), catch=np.ones(35))
    fitted = sb.LocalLevel().fit(stock, seed=1).fitted()
    assert fitted["estimate"].iloc[:6].nunique() == 1
    assert fitted["upper"].iloc[0] > fitted["upper"].iloc[5]


def test_only_the_baselines_say_that_they_are():
    models = sb.default_models(sb.white_shrimp())
    assert [name for name in models if models[name].is_baseline] == ["local_level", "random_walk"]
