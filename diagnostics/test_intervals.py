"""Intervals against stocks whose truth is known."""

import numpy as np
import pytest
from scipy import stats
from support import RICKER, RICKER_MSY, ricker_frame, stock_of

import stockbench as sb

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")]


def test_a_sampled_gpedm_against_importance_sampling_and_the_truth():
    stock = sb.Stock.from_frame(ricker_frame(0, steps=30, noise=0.1))
    fit = RICKER.replace(method="sample").fit(stock, seed=1)
    assert not fit.cautions
    assert set(fit.posterior.posterior) == {"phi1", "ve", "sigma2", "q"}
    q, msy = fit.parameters().loc["q"], fit.reference_points().loc["MSY"]
    assert q["lower"] < 0.02 < q["upper"]
    assert msy["lower"] < RICKER_MSY < msy["upper"]
    status = fit.status().iloc[-1]
    assert status["F_Fmsy_lower"] < status["F_Fmsy"] < status["F_Fmsy_upper"]

    # Uniform proposals on the parameters' own scales do not depend on the sampler's Jacobians.
    posterior = fit._estimate.modes[0].posterior
    box = np.array([4, 3, 5, *posterior.q_bounds])
    points = stats.qmc.Sobol(4, rng=0).random(2**14) * box
    weights = np.exp([posterior(point)[0] for point in points])
    draws = np.array([values.ravel() for values in fit.chains().values()])
    gap = draws.mean(axis=1) - np.average(points, axis=0, weights=weights)
    np.testing.assert_array_less(np.abs(gap), 0.15 * draws.std(axis=1))


def test_gpedm_forecasts_cover_simulated_futures():
    covered = []
    for seed in range(40):
        stock = sb.Stock.from_frame(ricker_frame(seed, steps=43, noise=0.1))
        fit = RICKER.replace(starts=2).fit(stock.until(1989), seed=seed)
        draws = fit.forecast(3, stock.catch.loc[1990:], draws=500).isel(series=0)
        lower, upper = draws.quantile([0.1, 0.9], "draw").data
        covered.append(stock.index["index"].loc[1990:].between(lower, upper))
    assert np.mean(covered) == pytest.approx(0.8, abs=0.12)


def test_a_random_walks_interval_for_its_step_size_covers_the_truth():
    walks = np.exp(0.2 * np.random.default_rng(0).standard_normal((100, 12)).cumsum(axis=1))
    rows = [sb.RandomWalk().fit(stock_of(walk)).parameters().iloc[0] for walk in walks]
    assert np.mean([row.lower < 0.2 < row.upper for row in rows]) == pytest.approx(0.95, abs=0.05)


def test_planbsmooth_intervals_hold_noise_about_a_level():
    rng, covered = np.random.default_rng(0), []
    for _ in range(40):
        index = rng.lognormal(3, 0.2, 23)
        draws = sb.PlanBSmooth().fit(stock_of(index[:20]), seed=1).forecast(3, draws=500)[..., 0]
        low, high = np.quantile(draws, [0.1, 0.9], axis=0)
        covered += list((low < index[20:]) & (index[20:] < high))
    assert 0.68 < np.mean(covered) < 0.92
