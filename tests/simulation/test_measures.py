"""Measures against a model whose errors are known, and Monte Carlo errors against repetition."""

import numpy as np
import pandas as pd
import pytest
from closed_form_models import Known, Reader
from scipy import stats

import stockbench as sb
from stockbench.simulation import monte_carlo

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

MODELS = {
    "fair": Reader(),
    "high": Reader(factor=1.5),
    "sure": Reader(width=0.25),
    "picky": Reader(fails_above=0.3),
    "shaky": Reader(unconverged_above=0.3),
    "walk": sb.RandomWalk(),
}


@pytest.fixture(scope="module")
def result():
    return sb.simulate(MODELS, {"known": Known()}, replicates=100, seed=1, horizon=2)


def agrees(result, model, measure, expected):
    value, error, _ = result.performance.loc["known", model, measure]
    return abs(value - expected) <= 3 * error + 1e-9 and error < 0.08


@pytest.mark.parametrize(
    ("model", "measure", "expected"),
    [
        ("fair", "MSY_bias", 0),
        ("high", "MSY_bias", 0.5),
        ("fair", "MSY_error", 0.2),  # The median of |e^(0.3 z) − 1|.
        ("fair", "MSY_coverage", 0.95),
        ("sure", "MSY_coverage", 2 * stats.norm.cdf(1.96 / 4) - 1),
        ("high", "peak_bias", 0.5),
        ("high", "peak_mean_bias", 1.5 * np.exp(0.3**2 / 2) - 1),
        ("fair", "wrong_overfished", stats.norm.sf(np.log(1 / 0.8) / 0.3)),
        ("fair", "missed_overfished", stats.norm.sf(np.log(1 / 0.8) / 0.3)),
        ("fair", "truly_overfished", 1),
        ("fair", "forecast_coverage", 0.95),
        ("high", "forecast_bias_2", 1.5 * np.exp(0.3**2 / 2) - 1),
        ("walk", "forecast_error_1", 0.2),
        ("fair", "rmse_ratio_fit", 1),
        ("picky", "failed", 2 * stats.norm.sf(1)),
        ("shaky", "unconverged", 2 * stats.norm.sf(1)),
    ],
)
@pytest.mark.slow
def test_a_measure_is_within_its_error_of_the_closed_form(result, model, measure, expected):
    assert agrees(result, model, measure, expected)


@pytest.mark.slow
def test_every_replicate_is_counted_whether_or_not_it_failed(result):
    assert result.trials.groupby("model").size().eq(100).all()
    table = result.performance.loc["known"]
    failed = round(100 * table.loc[("picky", "failed"), "value"])
    assert table.loc[("picky", "MSY_error"), "n"] == 100 - failed < 90
    assert table.loc[("picky", "right_status"), "n"] == 100
    assert result.scores["right_status"]["known", "picky"] <= 1 - failed / 100
    assert result.reasons.loc[("known", "picky", "failed"), "replicates"].tolist() == [failed]
    lenient = result.performance_with_unconverged.loc["known"]
    pd.testing.assert_frame_equal(lenient.loc["shaky"][2:], table.loc["fair"][2:], atol=0.03)
    assert table.loc[("walk", "MSY_error"), "n"] == table.loc[("walk", "no_msy"), "n"] == 0
    assert result.scores["mase_1"]["known", "walk"] == pytest.approx(1)


@pytest.mark.slow
def test_no_model_gains_by_failing_on_the_hard_replicates(result):
    errors = result.scores["MSY_error"]["known"]
    assert errors["picky"] < 0.8 * errors["fair"]
    assert result.best.loc[("known", "MSY"), "models"] == ("fair", "sure")
    assert "cannot be told apart" in result.verdict
    assert "intervals of high, sure" in result.verdict


def test_the_verdict_counts_a_scenario_in_which_no_model_answers():
    result = sb.simulate({"shaky": Reader(unconverged_above=0.05)}, {"known": Known()}, 9, seed=1)
    assert result.scores["unusable"].item() > 0.5
    assert "For MSY, of 1 scenario: no model answers most replicates in 1." in result.verdict


@pytest.mark.slow
def test_a_clear_winner_is_named_and_a_few_replicates_name_none():
    models = {name: MODELS[name] for name in ("fair", "high")}
    for replicates, best in [(40, {"fair"}), (4, {"fair", "high"})]:
        result = sb.simulate(models, {"known": Known()}, replicates, seed=1)
        assert set(result.best.loc[("known", "MSY"), "models"]) == best


@pytest.mark.parametrize(
    ("summary", "draw"),
    [
        (monte_carlo.mean, lambda rng: [rng.normal(size=50)]),
        (monte_carlo.share, lambda rng: [rng.random(50) < 0.3]),
        (monte_carlo.median, lambda rng: [rng.lognormal(size=50)]),
        (monte_carlo.median, lambda rng: [np.append(rng.standard_cauchy(49), np.inf)]),
        (monte_carlo.ratio_of_means, lambda rng: rng.exponential(size=(2, 50)) + rng.random(50)),
    ],
)
def test_the_stated_error_is_the_spread_over_repeated_tests(summary, draw):
    rng = np.random.default_rng(0)
    values, errors, _ = np.transpose([summary(*draw(rng)) for _ in range(400)])
    assert 0.9 < errors.mean() / values.std() < 1.25  # A median's is a little cautious.


def test_one_miss_does_not_make_a_model_overconfident():
    result = sb.simulate({"wild": Reader(factor=50)}, {"known": Known()}, 1, seed=1)
    assert result.scores["forecast_coverage"].item() == 0
    assert "narrow" not in result.verdict


def test_no_error_is_claimed_that_the_replicates_cannot_show():
    assert monte_carlo.share([0] * 20).mc_error > 0.04
    assert np.isnan(monte_carlo.median([1, 2, 3]).mc_error)
    assert monte_carlo.mean([np.nan]).n == 0
