import numpy as np
import pandas as pd
import pytest
from league_samples import quick_league, stocks
from scipy import integrate, stats
from support import Level

from stockbench.leagues import hierarchy
from stockbench.leagues.population import Evidence, Population

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")]
MEAN, SHARED, OWN = np.array([[-0.05, 0.0, 0.1], [0.15, 0.1, 0.1], [0.05, 0.1, 0.25]])
NOISE = 0.01 + 0.005 * np.eye(3)
COVARIANCE = np.outer(SHARED, SHARED) + np.diag(OWN**2) + NOISE


def test_the_likelihood_is_scipys_with_the_mean_integrated_out():
    y = np.array([0.1, -0.2, 0.35, 0.0])
    model, density = hierarchy._compiled()
    data = {"scatter": np.array([[len(y) * y.var()]]), "noise": np.array([[0.01]]), "stocks": 4.0}
    for name, value in data.items():
        model[name].set_value(value)

    def expected(sds):
        sd = np.sqrt(np.sum(sds**2) + 0.01 + hierarchy.ROUNDING)
        evidence = integrate.quad(lambda mean: stats.norm.pdf(y, mean, sd).prod(), -5, 5)[0]
        return np.log(evidence) + np.sum(stats.t.logpdf(sds, 3, scale=0.2) + np.log(sds))

    points = np.array([[0.1, 0.2], [0.5, 0.05]])
    found = [density(*np.log(sds)[:, None])[0] for sds in points]
    assert found[1] - found[0] == pytest.approx(expected(points[1]) - expected(points[0]), abs=1e-6)


def test_known_truth_is_recovered_with_the_chances_on_a_new_stock():
    rng = np.random.default_rng(1)
    logs = pd.DataFrame(rng.multivariate_normal(MEAN, COVARIANCE, 600), columns=list("abc"))
    variation, faults = hierarchy.sample_variation(logs, NOISE, rng)
    assert not faults
    medians = variation.groupby("model").median()
    np.testing.assert_allclose(medians["own"], OWN, atol=0.04)
    np.testing.assert_allclose(medians["shared"], SHARED, atol=0.04)
    population = Population(Evidence(logs, logs.isna()), NOISE, variation)
    np.testing.assert_allclose(population.mean().std(), logs.sem(), rtol=0.06)
    truth = rng.multivariate_normal(MEAN, COVARIANCE, 100_000)
    np.testing.assert_allclose(
        np.bincount(population.new_stock().to_numpy().argmin(axis=1), minlength=3) / 20_000,
        np.bincount(truth.argmin(axis=1)) / len(truth),
        atol=0.04,
    )


def test_a_league_finds_the_better_model_and_no_difference_between_twins():
    models = {"mean": Level(), "twin": Level(), "biased": Level(bias=0.6)}
    league = quick_league(stocks(12), models, peels=8)
    ranking = league.ranking
    # For white noise, the mean's error is 1/√2 of the random walk's.
    assert ranking.loc["mean", "mase_lower"] < 0.73 < ranking.loc["mean", "mase_upper"] < 1
    assert ranking.loc["biased", "mase_lower"] > 1
    assert ranking.loc["random_walk", ["mase", "mase_lower", "mase_upper"]].tolist() == (
        pytest.approx([1, 1, 1])
    )
    assert ranking["p_best"].sum() == pytest.approx(1)
    assert ranking.loc["mean", "p_best"] == pytest.approx(ranking.loc["twin", "p_best"], abs=0.05)
    assert ranking.loc["biased", "p_best"] < 0.05
    twins = league.differences().loc[("mean", "twin")]
    assert twins["lower"] < 1 < twins["upper"]
    assert "Worse than it by more than chance: biased." in league.verdict
    everything = league.by("group").loc["not stated"]
    pd.testing.assert_frame_equal(
        everything.drop(columns="seconds"), league.scores[everything.columns[:-1]], check_like=True
    )


def test_one_stock_and_the_random_walk_alone_are_leagues_too():
    assert "so few stocks" in quick_league(stocks(1)).verdict
    assert (
        "No model has a MASE" in quick_league(stocks(2), {"walk": {"model": "RandomWalk"}}).verdict
    )
