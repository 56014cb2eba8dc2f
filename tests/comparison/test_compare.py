import warnings

import numpy as np
import pandas as pd
import pytest
from support import Level, stock_of

import stockbench as sb

NOISE = stock_of(np.exp(0.3 * np.random.default_rng(0).standard_normal(120)), first=1900)


def test_scores_worked_case():
    # From origins 3 and 4 the mean log is 0.5 and 0.8; the targets are 2 and 0.
    stock = stock_of(np.exp([0, 1, 0, 1, 2, 0]), first=0)
    scores = sb.compare({"level": Level(sd=0.5)}, stock, peels=2, seed=1).scores.loc["level"]
    assert scores["n"] == 2
    assert scores["mase"] == pytest.approx((1.5 + 0.8) / (1 + 2), abs=0.01)
    assert scores["bias"] == pytest.approx((-1.5 + 0.8) / 2, abs=0.02)
    assert (scores["coverage_80"], scores["coverage_95"]) == (0, 0.5)
    assert scores["width_95"] == pytest.approx(2 * 1.96 * 0.5, rel=0.04)


def test_all_models_share_the_pairs_and_the_walk_scores_one(shrimp):
    result = sb.compare({"level": Level(), "walk": sb.RandomWalk()}, shrimp, peels=4, seed=1)
    assert result.origins == [2018, 2019, 2020, 2021]
    assert result.scores_by_horizon["n"].tolist() == [4, 3, 2] * 2
    np.testing.assert_allclose(result.scores_by_horizon.loc["walk", "mase"], 1)
    last = result.hindcasts.query("time == 2022")["observed"]
    np.testing.assert_allclose(last, 0.42 + 7.31 + 51.52)


@pytest.mark.parametrize("limits", [{"mase": 99}, sb.Thresholds(mase=99)])
def test_thresholds_reach_the_checklist(limits):
    checks = sb.compare({"a": Level(bias=1)}, NOISE, 2, 1, thresholds=limits).checks.set_index(
        "code"
    )
    assert checks.loc["HX_MASE", ["threshold", "verdict"]].tolist() == ["< 99", "pass"]
    assert checks.loc["HX_MASE", "value"] > 1


def test_a_models_draws_do_not_depend_on_the_others(shrimp):
    alone = sb.compare({"level": Level()}, shrimp, peels=2, seed=5).scores
    second = sb.compare({"walk": sb.RandomWalk(), "level": Level()}, shrimp, peels=2, seed=5).scores
    pd.testing.assert_series_equal(alone.loc["level"], second.loc["level"])
    assert not alone.equals(sb.compare({"level": Level()}, shrimp, peels=2, seed=6).scores)


@pytest.mark.slow
def test_results_are_the_same_in_two_processes(shrimp):
    models = {"level": Level(), "walk": sb.RandomWalk()}
    one, two = (sb.compare(models, shrimp, peels=5, seed=1, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.hindcasts, two.hindcasts)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "peels", "words"),
    [
        # On white noise the mean's MASE is 1/√2, which a hundred hindcasts can show.
        (Level(), 100, "The random walk is beaten by level"),
        (Level(bias=2), 10, "No platform beats the random walk.*does better than level"),
    ],
)
def test_verdict(model, peels, words):
    result = sb.compare({"level": model, "walk": sb.RandomWalk()}, NOISE, peels, 1, horizon=1)
    assert pd.Series([result.verdict]).str.match(words)[0], result.verdict
    assert list(result.differences.index) == ["level"]


def test_a_low_mase_that_could_be_chance_is_not_called_a_win():
    logs = np.array([1, -1] * 10 + [1, 1, -1, 1, 1, -1])  # The walk errs by 2 or not at all.
    result = sb.compare({"level": Level()}, stock_of(np.exp(logs)), peels=6, seed=1)
    assert result.scores.loc["level", "mase"] == pytest.approx(0.75, abs=0.03)
    assert result.verdict.startswith("No platform is shown to beat the random walk")


def test_a_failed_model_is_reported_and_the_others_finish(shrimp):
    class Broken(Level):
        def fit(self, stock, seed=None):
            raise ZeroDivisionError("no luck")

    models = {"broken": Broken(), "deep": Level(fewest=42), "walk": sb.RandomWalk()}
    with pytest.warns(sb.StockbenchWarning, match="failed on"):
        result = sb.compare(models, shrimp, peels=3, seed=1)
    assert result.failures["broken"].reason == "ZeroDivisionError: no luck"
    assert str(result.failures["deep"]) == "failed on the data until 2019: Level needs 42 years."
    assert result.scores["mase"].notna().tolist() == [False, False, True]
    assert list(result.fits) == ["deep", "walk"]
    with pytest.raises(sb.InputError, match="No model could be fitted"):
        sb.compare({"deep": Level(fewest=99)}, shrimp)


def test_warnings_are_kept_with_the_fits_that_gave_them(shrimp):
    class Anxious(Level):
        def fit(self, stock, seed=None):
            if stock.times[-1] != 2020:
                warnings.warn("thin ice", stacklevel=1)
            return super().fit(stock, seed)

    with pytest.warns(sb.StockbenchWarning, match="anxious needs care"):
        result = sb.compare({"anxious": Anxious()}, shrimp, peels=2, seed=1)
    assert result.cautions.to_numpy().tolist() == [["anxious", "thin ice", "all years, until 2021"]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"models": [Level()]}, "dict of names"),
        ({"models": {"a": Level}}, "names and Assessments"),
        ({"stock": "shrimp.csv"}, "Expected a Stock"),
        ({"peels": 0}, "`peels` must be"),
        ({"chosen_on": ["a"]}, "`chosen_on` must be a dict"),
        ({"thresholds": {"rms": 1}}, "Did you mean 'rmse'"),
        ({"seed": -1}, "`seed` must be"),
        ({"life_history": "medium"}, "life history"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.compare(**{"models": {"a": Level()}, "stock": NOISE} | arguments)
