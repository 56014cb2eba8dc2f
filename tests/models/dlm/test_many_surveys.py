"""The samplers for surveys that seldom overlap, against dense matrices and importance sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stockbench as sb
from stockbench.models.dlm.defaults import default_model
from stockbench.models.sampling.chains import mixing

PROPOSALS = 30_000


def staggered_surveys(spans, years, seed=0):
    rng = np.random.default_rng(seed)
    common, index = rng.normal(0, 0.3, years).cumsum(), {}
    for number, (first, end) in enumerate(spans):
        logs = common + rng.normal(0, 0.1, years).cumsum() + rng.normal(0, 0.2, years)
        index[f"s{number}"] = pd.Series(np.exp(logs))[first:end]
    frame = pd.DataFrame(index, range(years))
    frame = frame.assign(time=range(years), catch=rng.lognormal(0, 0.5, years))
    return sb.Stock.from_frame(frame, columns={"index": list(index)})


def exact_given(system, V, W):
    """Return each V and W's log likelihood, and the means of the last year's states and β."""
    year, survey = np.nonzero(np.isfinite(system.y[0]))
    F, surveys = system.F[0, year, survey], V.shape[1]
    prior = np.minimum(system.variance[0], 1e4)
    covariance = W[:, survey[:, None], survey] * (np.minimum.outer(year, year) + 1)
    covariance += (F * prior) @ F.T + V[:, survey, None] * np.eye(len(year))
    residual = system.y[0, year, survey] - F @ system.mean[0]
    solved = np.linalg.solve(covariance, residual[None, :, None])[..., 0]
    means = system.mean[0] + solved @ (F * prior)
    means[:, :surveys] += np.einsum("dso,do->ds", W[:, :, survey], solved * (year + 1))
    return -(np.linalg.slogdet(covariance)[1] + solved @ residual) / 2, means


@pytest.mark.parametrize("evolution", ["correlated", "common_trend"])
def test_the_posterior_is_the_prior_weighed_by_the_exact_likelihood(evolution):
    stock, rng = staggered_surveys([(0, 7), (4, 8), (9, 12)], 13), np.random.default_rng(0)
    fit = sb.IndexDLM(evolution=evolution, draws=2500, thin=4).fit(stock, seed=1)
    system, draws = fit._design.system, fit._draws
    v = np.log(stock.index).var().to_numpy()
    V = stats.invgamma(1, scale=v / 2).rvs((PROPOSALS, 3), rng)
    if evolution == "correlated":
        W = stats.invwishart(5, v.mean() / 12 * (1 + np.eye(3))).rvs(PROPOSALS, rng)
    else:
        steps = stats.invgamma(1.5, scale=np.append(v, v.mean()) / 8).rvs((PROPOSALS, 4), rng)
        W = steps[:, 3, None, None] + steps[:, :3, None] * np.eye(3)
    log_likelihood, means = exact_given(system, V, W)
    weights = np.exp(log_likelihood - log_likelihood.max())
    assert weights.sum() ** 2 / (weights**2).sum() > 2000

    def features(V, W, last):
        sd = np.sqrt(W.diagonal(axis1=1, axis2=2))
        correlations = (W / sd[:, None] / sd[..., None])[:, [0, 0, 1], [1, 2, 2]]
        return np.column_stack([np.log(V), np.log(sd), correlations, last])

    sampled = features(draws.V[:, 0], draws.W[:, 0], draws.last[:, 0])
    gaps = sampled.mean(axis=0) - np.average(features(V, W, means), axis=0, weights=weights)
    np.testing.assert_array_less(np.abs(gaps), 0.07 * sampled.std(axis=0))


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
def test_the_class_mixes_with_surveys_that_seldom_overlap():
    """With only the Gibbs step for W, some parameter needs hundreds of iterations for a draw."""
    stock = staggered_surveys([(first, first + 10) for first in range(10, 52, 6)], 60)
    fit = sb.IndexDLM(chains=2, draws=1000, burn=100, thin=1, retries=0).fit(stock, seed=1)
    assert mixing(fit.chains())["ess"].min() > 2000 / 30


def test_the_default_converges_with_a_dozen():
    stock = staggered_surveys([(first, first + 10) for first in range(3, 51, 4)], 57)
    fit = default_model(stock, None).fit(stock, seed=1)
    assert not fit.convergence_faults() and "again" not in fit.notes[-1]
    assert fit.parameters().loc["W_common", "lower"] < 0.3**2
    assert fit.parameters().loc["W_common", "upper"] > 0.3**2


def test_with_one_survey_both_samplers_draw_one_posterior_of_censored_zeros():
    logs = np.random.default_rng(0).normal(0, 0.3, 40).cumsum()
    index = np.where(logs < np.quantile(logs, 0.2), 0, np.exp(logs))
    stock = sb.Stock.from_frame(pd.DataFrame({"time": range(40), "index": index}))
    first, second = (
        sb.IndexDLM(evolution=evolution).fit(stock, seed=1)._draws
        for evolution in ("correlated", "common_trend")
    )
    lowest = logs.argmin()
    pairs = [
        (first.V, second.V),
        (first.W, second.W),
        (first.signal[:, 0, lowest, 0], second.signal[:, 0, lowest, 0]),
    ]
    for correlated, common in pairs:
        assert stats.ks_2samp(correlated.ravel(), common.ravel()).statistic < 0.06
