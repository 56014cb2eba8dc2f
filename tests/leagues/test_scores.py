import numpy as np
import pandas as pd
import pytest
from league_samples import YEARS, FailsOnShort, frame, quick_league, stocks
from scipy import stats
from stand_ins import Pond
from support import Level

import stockbench as sb
from stockbench.leagues.agreement import agreement
from stockbench.leagues.mixture import mixed_quantiles
from stockbench.leagues.population import Evidence, Population
from stockbench.leagues.stock_scores import means_over_stocks
from stockbench.leagues.summaries import LEVELS
from stockbench.leagues.verdict import on_unscored

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


def test_a_stocks_scores_are_those_of_its_own_comparison():
    models = {"mean": Level(), "level": sb.LocalLevel(), "random_walk": sb.RandomWalk()}
    (stock,) = stocks(1).values()
    league = quick_league({"a": stock}, models, horizon=2, seed=4).stock_scores.loc["a"]
    alone = sb.compare(models, stock, peels=3, horizon=2, seed=4)
    columns = ["n", "mase", "crps", "bias", "coverage_95"]
    expected = alone.scores_by_horizon[columns]
    pd.testing.assert_frame_equal(league.loc[expected.index, columns], expected)
    mixed = alone.ensemble("league").scores_by_horizon
    np.testing.assert_allclose(league.loc["ensemble", "mase"], mixed["mase"], rtol=0.03)
    np.testing.assert_allclose(league.loc["ensemble", "crps"], mixed["crps"], rtol=0.03)


def test_a_noisy_survey_does_not_outweigh_a_quiet_one():
    """Raising one survey to a power makes it noisier, and changes nothing else."""
    calm = frame(0, sds=(0.1, 0.1))
    calm.loc[calm["survey"] == "s0", "index"] *= np.exp(0.2 * (YEARS - 2000))
    noisy = calm.assign(index=calm["index"] ** np.where(calm["survey"] == "s1", 10, 1))
    pair = {"calm": sb.Stock.from_frame(calm), "noisy": sb.Stock.from_frame(noisy)}
    scores = quick_league(pair, {"mean": Level(sd=1e-6)}).stock_scores.xs("mean", level="model")
    assert scores["mase"].iloc[1] == pytest.approx(scores["mase"].iloc[0], rel=1e-4)
    assert scores["pooled_mase"].iloc[1] < 0.6 * scores["pooled_mase"].iloc[0]


def test_failing_on_the_hard_stock_does_not_help():
    trending = frame(9, years=YEARS[1:])
    trending["index"] *= np.exp(0.3 * np.arange(len(trending)))
    models = {"honest": Level(), "quitter": FailsOnShort(), "never": FailsOnShort(latest_start=0)}
    league = quick_league({**stocks(2), "hard": sb.Stock.from_frame(trending)}, models)
    hard = league.stock_scores.loc["hard"].droplevel("horizon")
    assert hard.loc["honest", "mase"] > 3
    assert np.isnan(hard.loc["quitter", "mase"])
    assert "overflow" in hard.loc["quitter", "failure"]
    assert hard.loc["quitter", "counted_mase"] >= hard.loc["honest", "mase"]
    means = means_over_stocks(league.stock_scores).droplevel("horizon")
    assert means.loc["quitter", "mase"] == pytest.approx(means.loc["honest", "mase"], rel=0.02)
    assert means.loc["quitter", "coverage_95"] <= 2 / 3
    assert means.loc[["quitter", "never"], "failures"].tolist() == [1, 3]
    assert np.isnan(means.loc["never", "mase"])
    assert hard.loc["ensemble", "mase"] == pytest.approx(hard.loc["honest", "mase"], rel=0.01)


@pytest.mark.slow
def test_a_failure_counts_as_no_better_than_the_models_own_worst_or_a_mase_of_2():
    late = sb.Stock.from_frame(frame(9, years=YEARS[1:]))
    models = {"good": FailsOnShort(), "bad": FailsOnShort(bias=2)}
    scores = quick_league({**stocks(2), "late": late}, models, peels=8).stock_scores
    scores = scores.droplevel("horizon")
    assert scores["mase"].xs("good", level="model").max() < 1
    assert scores.loc[("late", "good"), "counted_mase"] == 2
    assert scores.loc[("late", "bad"), "counted_mase"] == scores["mase"].max()


def test_a_peel_that_does_not_converge_is_a_failure_and_a_stuck_fit_gives_no_status():
    models = {"peel": Pond(stuck=(2017,)), "whole": Pond(stuck=(2019,)), "bad": Level(bias=2)}
    league = quick_league(stocks(1), models)
    scores = league.stock_scores.loc["stock0"].droplevel("horizon")
    assert scores.loc["peel", "mase"] < scores.loc["peel", "counted_mase"]
    assert set(league.status["model"]) == {"peel"}


def test_an_index_that_does_not_change_has_no_mase_and_is_not_counted():
    flat = frame(5)
    flat.loc[flat["year"] > 2014, "index"] = 7.0
    scores = quick_league({**stocks(2), "flat": sb.Stock.from_frame(flat)}).stock_scores
    assert scores.loc["flat", "mase"].isna().all()
    assert means_over_stocks(scores)["stocks"].tolist() == [2, 2]
    assert on_unscored(scores)[0].endswith("ranking: flat.")


def test_a_failure_never_wins_a_new_stock_and_widens_the_interval_of_the_mean():
    logs = pd.DataFrame({"a": np.linspace(-0.3, 0.1, 40), "walk": 0.0})
    rows = pd.MultiIndex.from_product([["a"], [0]], names=["model", "draw"])
    variation = pd.DataFrame({"shared": 0.0, "own": 0.1}, rows)
    failed = pd.DataFrame({"a": np.arange(40) % 4 == 0, "walk": False})
    sound = Population(Evidence(logs, failed & False), np.zeros((1, 1)), variation)
    failing = Population(Evidence(logs.mask(failed, np.log(2)), failed), sound.noise, variation)
    wins = [(population.new_stock()["a"] < 0).mean() for population in (sound, failing)]
    assert wins == pytest.approx([0.84, 0.75 * 0.83], abs=0.02)
    assert failing.mean()["a"].std() == pytest.approx(
        failing.evidence.log_mase["a"].sem(), rel=0.05
    )


def test_the_mixtures_quantiles_are_those_of_a_mixture_of_normals():
    normals = {"a": stats.norm(0, 1), "b": stats.norm(2, 0.5)}
    members = {name: normal.ppf(LEVELS)[None] for name, normal in normals.items()}
    levels = np.array([0.025, 0.3, 0.5, 0.975])
    (found,) = mixed_quantiles(members, pd.Series({"a": 0.3, "b": 0.7}), levels)
    below = 0.3 * normals["a"].cdf(found) + 0.7 * normals["b"].cdf(found)
    np.testing.assert_allclose(below, levels, atol=0.003)


def test_agreement_by_hand():
    status = pd.DataFrame(
        {"estimate": [0.5, 0.8, 3.0, 1.0], "official": [2.0, 1.6, 0.75, np.nan]}
    ).assign(model="m", quantity="U_Umsy", lower=0.4, upper=1.7, wide_lower=0.1, wide_upper=5.0)
    found = agreement(status).loc[("m", "U_Umsy")].to_dict()
    assert found == pytest.approx(
        {
            **{"stocks": 3, "ratio": 0.5, "typical_factor": 4, "constant_factor": 1.6},
            **{"rank_correlation": -1, "held": 2 / 3, "wide_held": 1, "wide_span": 50},
            **{"calls": 2, "missed_calls": 2, "false_calls": 1},
        }
    )
