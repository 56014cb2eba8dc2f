"""The default set's index model: departures, learned priors, and the catch as a removal."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import stock_of

import stockbench as sb
from stockbench.models.dlm import likelihood
from stockbench.models.dlm.defaults import default_model
from stockbench.models.dlm.ffbs import log_likelihood
from stockbench.models.dlm.priors import LEARNED_SCALES

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

DEFAULT = default_model(sb.white_shrimp())
BRIEF = DEFAULT.replace(chains=1, thin=2)
PHI, YEARS, PROPOSALS = DEFAULT.persistence, 12, 40_000


def surveys_in(years_by_survey):
    rng = np.random.default_rng(0)
    common = rng.normal(0, 0.3, YEARS).cumsum()
    index = {
        f"s{number}": pd.Series(np.exp(common + rng.normal(0, 0.25, YEARS)))[years]
        for number, years in enumerate(years_by_survey)
    }
    frame = pd.DataFrame(index, range(YEARS))
    frame = frame.assign(time=range(YEARS), catch=rng.lognormal(0, 0.5, YEARS))
    return sb.Stock.from_frame(frame, columns={"index": list(index)})


def dense_covariance(system, W, first, second):
    """The covariance of the signal between two sets of (year, survey), for each W."""
    (t, s), (u, k), surveys = first, second, system.y.shape[2]
    same = s[:, None] == k
    walks = W[:, s[:, None], k] * (np.minimum.outer(t, u) + 1)
    stationary = W[:, surveys + s, surveys + s][..., None] / (1 - PHI**2)
    departures = stationary * same * PHI ** np.abs(t[:, None] - u)
    betas = system.F[0, t, s, 2 * surveys :] @ system.F[0, u, k, 2 * surveys :].T
    return walks + departures + 0.04 * betas + 1e7 * same


def exact_given(system, V, W, cells):
    """Return each V and W's log likelihood, and the signal's mean and variance in some cells."""
    seen, prior_mean = np.nonzero(np.isfinite(system.y[0])), system.F[0] @ system.mean[0]
    covariance = dense_covariance(system, W, seen, seen) + V[:, seen[1], None] * np.eye(
        len(seen[0])
    )
    cross = dense_covariance(system, W, seen, cells)
    residual = system.y[0][seen] - prior_mean[seen]
    both = np.concatenate([np.broadcast_to(residual[:, None], (*cross.shape[:2], 1)), cross], 2)
    solved = np.linalg.solve(covariance, both)
    log_density = -(np.linalg.slogdet(2 * np.pi * covariance)[1] + solved[..., 0] @ residual) / 2
    variance = dense_covariance(system, W, cells, cells).diagonal(axis1=1, axis2=2)
    variance = variance - np.sum(cross * solved[..., 1:], axis=1)
    return log_density, prior_mean[cells] + residual @ solved[..., 1:], variance


def prior_draws(changes, typical, rng):
    surveys, scales = len(changes), LEARNED_SCALES

    def steps(scale):
        return stats.invgamma(1.5, scale=scale).rvs((PROPOSALS, np.size(scale)), rng)

    own = steps((scales.drift if surveys > 1 else scales.only_walk) * changes)
    W = np.hstack([own, steps(scales.departure * changes)])[..., None] * np.eye(2 * surveys)
    if surveys > 1:
        W[:, :surveys, :surveys] += steps(scales.common * typical)[..., None]
    return stats.invgamma(1, scale=scales.error * changes).rvs((PROPOSALS, surveys), rng), W


@pytest.mark.slow
@pytest.mark.parametrize(
    "years", [[[1, 2, 3, 5, 6, 7, 8, 10]], [[0, 1, 2, 4, 5, 6, 7], [4, 5, 6, 7], [9, 10, 11]]]
)
def test_the_posterior_is_the_prior_weighed_by_the_exact_likelihood(years):
    fit = DEFAULT.replace(chains=4, draws=5000).fit(surveys_in(years), seed=1)
    system, draws, surveys = fit._design.system, fit._draws, len(years)
    V, W = prior_draws(*fit._design.observed.mean_squared_changes, np.random.default_rng(0))
    cells = (np.tile([0, 5, YEARS - 1], surveys), np.arange(surveys).repeat(3))
    log_density, means, variances = exact_given(system, V, W, cells)
    weights = np.exp(log_density - log_density.max())
    assert weights.sum() ** 2 / (weights**2).sum() > 3000

    def logs_of(V, W):
        common = W[:, :1, 1] if surveys > 1 else np.zeros((len(W), 1))
        walks, departures = np.split(W.diagonal(axis1=1, axis2=2), 2, axis=1)
        return np.log(np.hstack([V, walks - common, departures, W[:, :1, min(surveys - 1, 1)]]))

    sampled = logs_of(draws.V[:, 0], draws.W[:, 0])
    gaps = sampled.mean(axis=0) - np.average(logs_of(V, W), axis=0, weights=weights)
    np.testing.assert_array_less(np.abs(gaps), 0.06 * sampled.std(axis=0))
    # Each sampled quantile of the signal has its stated probability under the exact mixture.
    for probability in (0.1, 0.5, 0.9):
        quantiles = np.quantile(draws.signal[:, 0, *cells], probability, axis=0)
        below = stats.norm.cdf(quantiles, means, np.sqrt(variances))
        np.testing.assert_allclose(weights @ below / weights.sum(), probability, atol=0.015)


@pytest.fixture(scope="module")
def fit():
    return BRIEF.fit(surveys_in([list(range(YEARS)), list(range(4, YEARS))]), seed=1)


def test_the_likelihood_for_dic_is_that_of_dense_matrices(fit):
    system, draws = fit._design.system, fit._draws
    block = likelihood.block_of(system, system.y[0], draws.phi[0, 0], draws.V[0, 0], draws.W[0, 0])
    no_cells = (np.zeros(0, int), np.zeros(0, int))
    dense, _, _ = exact_given(system, draws.V[:1, 0], draws.W[:1, 0], no_cells)
    assert log_likelihood(block) == pytest.approx(dense[0], abs=1e-4)
    assert np.isfinite(fit.statistics()["DIC"])


def test_the_parameters_are_named(fit):
    kinds = [name.partition("[")[0] for name in fit.parameters().index]
    assert kinds == ["V", "V", "W_common", *np.repeat(["W_drift", "W_departure", "beta"], 2)]


def test_a_forecast_returns_from_a_departure_to_the_level():
    logs = np.append(np.random.default_rng(0).normal(0, 0.1, 38), [0.5, 0.5])
    fit = BRIEF.fit(stock_of(np.exp(logs)), seed=1)
    level, departure = fit._draws.last[:, 0].mean(axis=0)
    assert departure > 0.05  # Far above the tolerance, so that a wrong rate would show.
    forecast = np.log(fit.forecast(4, draws=50_000)).mean("draw").data.ravel()
    np.testing.assert_allclose(forecast, level + departure * PHI ** np.arange(1, 5), atol=0.005)


def test_priors_follow_the_changes_and_a_short_survey_takes_the_pooled_one():
    frame = pd.DataFrame({"time": range(9), "a": np.exp(0.1 * np.arange(9))})
    frame["b"] = pd.Series(np.exp([0, 0.3, 0]))
    frame["c"] = pd.Series([5.0, 50.0])
    stock = sb.Stock.from_frame(frame, columns={"index": ["a", "b", "c"]})
    pooled = (8 * 0.01 + 2 * 0.09) / 10
    expected = np.array([(0.08 + 2 * pooled) / 10, (0.18 + 2 * pooled) / 4, pooled])
    system = DEFAULT._design(stock)[0].system
    np.testing.assert_allclose(system.V_prior[0], LEARNED_SCALES.error * expected)


def test_the_thesiss_priors_smooth_a_noisy_survey_more():
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 0.1, 40).cumsum()
    stock = stock_of(np.exp(truth + rng.normal(0, 0.4, 40)))
    default, thesis = (
        np.std(np.log(model.fit(stock, seed=1).summed_index()["estimate"]) - truth)
        for model in (BRIEF, BRIEF.replace(variance_priors="thesis", persistence=0))
    )
    assert thesis < default < 0.4


def stock_with(beta):
    rng = np.random.default_rng(0)
    log_catch = rng.normal(0, 0.4, 41)
    logs = rng.normal(0, 0.1, 40).cumsum() + beta * log_catch[:-1]
    return stock_of(np.exp(logs), np.exp(log_catch[1:]))


def test_more_catch_raises_no_draw_even_where_the_catch_foretells_the_index():
    stock = stock_with(beta=0.5)

    def response(model):
        fit = model.fit(stock, seed=1)
        return fit.forecast(3, catch=3.0, draws=500) / fit.forecast(3, catch=0.5, draws=500)

    assert response(BRIEF.replace(removal_only=False))[:, 1].median() > 1.5
    assert (response(BRIEF) <= 1).all()


def test_a_removal_acts_in_full():
    stock = stock_with(beta=-0.5)
    with_rule, without = (
        BRIEF.replace(removal_only=rule).fit(stock, seed=1) for rule in (True, False)
    )
    assert with_rule.forecast(3, catch=3.0).equals(without.forecast(3, catch=3.0))
    assert not with_rule.catch_cautions()


@pytest.mark.parametrize("catch", [0.4, 2.5])
def test_a_provisional_catch_acts_alike_in_the_forecast_and_in_the_stock(catch):
    lagging = stock_with(beta=0.5).without_last_catch(1)
    given = BRIEF.fit(lagging, seed=1).forecast(3, 1.0, provisional_catch=catch)
    in_stock = BRIEF.fit(lagging.with_provisional_catch(catch), seed=1).forecast(3, 1.0)
    # They differ a little, since a catch in the stock also enters the anomalies' regression.
    np.testing.assert_allclose(given.median("draw"), in_stock.median("draw"), rtol=0.05)


def test_the_caution_says_that_the_rule_makes_a_gain_where_the_catch_has_no_effect():
    stock = stock_with(beta=0)
    with_rule, without = (
        BRIEF.replace(removal_only=rule).fit(stock, seed=1) for rule in (True, False)
    )
    gain = (with_rule.forecast(2, catch=0.1) / with_rule.forecast(2))[:, 1]
    assert gain.min() == 1 < gain.max()
    (caution,), (plain_caution,) = with_rule.catch_cautions(), without.catch_cautions()
    assert "from the model's rule" in caution and "rule" not in plain_caution
    assert caution in with_rule.catch_advice(1.0, year=2032, draws=100).cautions


def test_a_pulse_of_catch_lowers_the_next_year_but_can_raise_a_later_one():
    """Here the catch rose as the index fell, so a lower index makes a later catch seem light."""
    rng = np.random.default_rng(0)
    fall, departure = np.linspace(1, -1, 40), rng.normal(0, 0.3, 41)
    logs = fall - 0.5 * departure[:-1] + rng.normal(0, 0.05, 40)
    fit = BRIEF.fit(stock_of(np.exp(logs), np.exp(departure[1:] - fall)), seed=1)
    response = fit.forecast(3, [9.0, 3.0, 3.0]) / fit.forecast(3, 3.0)
    assert (response[:, 1] <= 1).all()
    assert response[:, 2].median() > 1.02


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"variance_priors": "learned"}, "needs evolution='common_trend'"),
        ({"evolution": "common_trend", "persistence": 0.5}, "needs variance_priors"),
        ({"removal_only": True, "catch_effect": "dynamic"}, "not dynamic"),
        ({"persistence": 1}, "less than 1"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.IndexDLM(**settings)
