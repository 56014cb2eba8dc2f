"""The verdict, ensembles and disagreement, on models whose merits are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import Level, changed, stock_of

import stockbench as sb
from stockbench.comparison import disagreement
from stockbench.comparison.ensemble import stacking_weights

NOISE = stock_of(np.exp(0.3 * np.random.default_rng(0).standard_normal(120)), first=1900)
MODELS = {"good": Level(), "twin": Level(bias=0.02), "poor": Level(bias=1)}


@pytest.fixture(scope="module")
def result():
    return sb.compare(MODELS, NOISE, 60, seed=1, horizon=2, chosen_on={"good": 1979, "twin": 1950})


def test_the_set_that_cannot_be_told_from_the_best(result):
    assert set(result.best_set("crps", horizon=2)) == {"good", "twin"}
    assert "poor" not in result.best_set() and "There is no winner" in result.verdict
    table = result.pairwise("crps")
    gap = result.scores["crps"]["poor"] - result.scores["crps"]["good"]
    assert table.loc[("poor", "good"), "difference"] == pytest.approx(gap)
    assert table.loc[("poor", "good"), "lower"] == pytest.approx(
        -table.loc[("good", "poor"), "upper"]
    )
    with pytest.raises(sb.InputError, match="Did you mean 'crps'"):
        result.pairwise("crsp")


@pytest.mark.slow
def test_a_winner_and_no_winner():
    models = {name: MODELS[name] for name in ("good", "poor")}
    assert "good is the winner" in sb.compare(models, NOISE, 110, 1, horizon=1).verdict
    models = {name: MODELS[name] for name in ("good", "twin")}
    assert "cannot tell any of the models apart" in sb.compare(models, NOISE, 10, 1).verdict
    assert "With under 5 origins" in sb.compare(models, NOISE, 4, 1).verdict


def test_a_model_chosen_on_the_years_that_score_it(result):
    assert "good was chosen on data until 1979, which include 20 of its 60" in result.verdict
    assert "twin was chosen" not in result.verdict


def test_a_true_model_is_calibrated(result):
    scores, hindcasts = (
        result.scores.loc["good"],
        result.hindcasts.query("model == 'good' & horizon == 1"),
    )
    assert stats.kstest(hindcasts["pit"], "uniform").pvalue > 0.01
    assert scores["log_score"] == pytest.approx(stats.norm(0, 0.3).entropy(), abs=0.15)
    for level in (50, 80, 95):
        hits = round(60 * scores[f"coverage_{level}"])
        assert scores[f"coverage_{level}_lower"] == pytest.approx(
            stats.beta.ppf(0.025, hits, 61 - hits)
        )
        assert scores[f"coverage_{level}_lower"] < level / 100 < scores[f"coverage_{level}_upper"]
        assert scores[f"width_{level}"] == pytest.approx(
            0.6 * stats.norm.ppf(0.5 + level / 200), 0.04
        )


def test_stacking_weights_against_a_direct_search():
    density = np.random.default_rng(0).lognormal(size=(12, 2)) * [1, 1.5]
    best = optimize.minimize_scalar(
        lambda w: -np.log(density @ [w, 1 - w]).sum() - np.log(w * (1 - w)), bounds=(0, 1)
    )
    assert stacking_weights(np.log(density))[0] == pytest.approx(best.x, abs=1e-4)


def test_stacking_learns_and_equal_weights_do_not(result):
    stacked, equal = (result.ensemble(how, ["good", "poor"]) for how in ("stacking", "equal"))
    assert stacked.weights_by_origin.iloc[0].tolist() == [0.5, 0.5] == equal.weights.tolist()
    assert stacked.weights["good"] > 0.9
    assert stacked.scores["crps"] < 0.7 * equal.scores["crps"]
    assert np.log(equal.forecast(2)).mean() == pytest.approx(
        0.5 + np.log(NOISE.index).mean().item(), abs=0.02
    )
    with pytest.raises(sb.InputError, match="two or more"):
        result.ensemble(models=["good"])


def test_an_ensembles_weights_know_nothing_after_their_origin():
    def weights(stock):
        return sb.compare(MODELS, stock, 8, seed=1).ensemble("stacking").weights_by_origin

    before, after = weights(NOISE), weights(changed(NOISE, "time > 2015", index=3.0))
    pd.testing.assert_frame_equal(before.loc[:2015], after.loc[:2015])
    assert after.loc[2016, "poor"] > before.loc[2016, "poor"]


def test_disagreement():
    rows = {
        ("a", "MSY"): [10, 8, 12],
        ("b", "MSY"): [25, np.nan, np.nan],
        ("c", "MSY"): [np.nan] * 3,
        ("a", "B_Bmsy"): [1.2, 0.7, 2],
        ("b", "B_Bmsy"): [0.8, 0.5, 1.1],
        ("a", "U_Umsy"): [0.5, 0.3, 0.9],
    }
    labels = pd.MultiIndex.from_tuples(rows, names=["model", "quantity"])
    found = disagreement.table(pd.DataFrame(rows.values(), labels, ["estimate", "lower", "upper"]))
    assert disagreement.in_words(found) == [
        "MSY runs from 10 (a) to 25 (b), a factor of 2.50. No value is inside every platform's "
        "95% interval.",
        "B/Bmsy runs from 0.8 (b) to 1.2 (a), a factor of 1.50. The platforms disagree on whether "
        "biomass is below Bmsy.",
    ]
