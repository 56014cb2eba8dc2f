from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from league_samples import stocks
from scipy import stats
from support import ROOT, Level

import stockbench as sb
from stockbench.comparison import chances
from stockbench.comparison.league_record import UNSEEN, LeagueRecord, Skill, league_name, shipped
from stockbench.diagnostics.stock_skill import ScaledErrors
from stockbench.study.model_runs import ModelRun

SKILL = {"good": Skill(-0.2, 0.1, 0.05), "poor": Skill(0.2, 0.1, 0.05), UNSEEN: Skill(0, 0.1, 0.2)}
RECORD = LeagueRecord(100, SKILL, 0.3, 0.3, {}, {})


def errors_with(ratios, origins, seed=0):
    rng = np.random.default_rng(seed)
    naive = pd.Series(rng.gamma(4, size=origins))
    models = {name: ratio * naive * rng.gamma(9, 1 / 9, origins) for name, ratio in ratios.items()}
    return ScaledErrors(pd.DataFrame(models).assign(walk=naive), naive)


def test_the_covariance_of_log_mase_is_that_of_repeated_samples():
    samples = [errors_with({"a": 1, "b": 2}, 40, seed) for seed in range(300)]
    repeated = np.cov([np.log(errors.mase) for errors in samples], rowvar=False)
    stated = np.mean([errors.scatter for errors in samples], axis=0) / (40 * 39)
    np.testing.assert_allclose(stated, repeated, atol=0.2 * repeated.max())


@pytest.mark.parametrize("observed", [-0.3, 1.5])
def test_the_posterior_is_that_of_a_grid(observed):
    z, departure = np.meshgrid(np.linspace(-6, 6, 241), np.linspace(-3, 3, 1201))
    theta = 0.1 * z + departure
    density = stats.norm.pdf(z) * stats.t.pdf(departure, 4, scale=0.2 / np.sqrt(2))
    density *= stats.t.pdf(observed, 101, theta, 0.2)
    mean = np.average(theta, weights=density)
    sd = np.sqrt(np.average((theta - mean) ** 2, weights=density))
    draws = chances._posterior(
        np.array([observed]), np.array([[0.4]]), 10, [UNSEEN], RECORD, np.random.default_rng(1)
    )
    assert (draws.mean(), draws.std()) == pytest.approx((mean, sd), abs=0.04)


def test_the_league_decides_a_tie_and_many_hindcasts_overrule_it():
    names = {"a": "good", "b": "poor", "walk": "random_walk"}
    few = chances.chances(errors_with({"a": 1, "b": 1}, 4), names, RECORD)
    assert few.loc["a", "p_best"] > 5 * few.loc["b", "p_best"]
    assert few["p_best"].sum() == pytest.approx(1)
    many = chances.chances(errors_with({"a": 1.5, "b": 0.5}, 60), names, RECORD)
    assert many.loc["b", "p_best"] > 0.95
    assert many["clearly_worse"].to_dict() == {"b": False, "walk": True, "a": True}


@pytest.mark.slow
def test_equal_models_are_seldom_called_worse():
    names = dict.fromkeys(["a", "b", "walk"], UNSEEN)
    tables = [
        chances.chances(errors_with({"a": 1, "b": 1}, 10, seed), names, RECORD)
        for seed in range(30)
    ]
    assert np.mean([table["clearly_worse"].any() for table in tables]) <= 0.1


def test_one_lucky_origin_decides_nothing():
    names = {"a": "good", "b": "good", "walk": "random_walk"}
    table = chances.chances(errors_with({"a": 0.05, "b": 1}, 1), names, RECORD)
    assert table.loc["a", "p_best"] < 0.55
    assert not table["clearly_worse"].any()


def test_a_model_is_known_by_its_settings_and_not_by_its_name(shrimp):
    models = sb.default_models(shrimp, "high")
    for name in ("edm", "spm", "index_dlm", "local_level"):
        assert league_name(ModelRun("mine", models[name]), shrimp, False) == name
    for other in (sb.SurplusProduction(), models["spm"].replace(psi=sb.Range(0.1, 0.3)), Level()):
        assert league_name(ModelRun("spm", other), shrimp, False) == UNSEEN
    assert sum(shipped().weights[name] for name in models if name != "stage_dlm") == (
        pytest.approx(1, abs=0.005)
    )


@pytest.mark.slow
def test_the_verdict_gives_chances_and_a_stored_result_keeps_its_prior(tmp_path):
    models = {"mean": Level(), "twin": Level(), "biased": Level(bias=1), "walk": sb.RandomWalk()}
    result = sb.compare(models, stocks(1)["stock0"], peels=10, seed=1)
    table = result.chances
    assert table.loc["mean", "p_best"] == pytest.approx(table.loc["twin", "p_best"], abs=0.06)
    assert table.loc["biased", "clearly_worse"]
    assert table["in_league"].to_dict() == {name: name == "walk" for name in models}
    assert "biased under 1%" in result.verdict
    assert "real stocks" not in result.verdict
    other = replace(
        result,
        league_prior=replace(
            result.league_prior,
            record=replace(result.league_prior.record, skill={UNSEEN: Skill(0.0, 0.01, 0.01)}),
        ),
    )
    loaded = sb.load(sb.save(other, tmp_path))
    pd.testing.assert_frame_equal(loaded.chances, other.chances)
    assert (
        abs(loaded.chances.loc["mean", "expected_mase"] - 1)
        < 0.01
        < abs(table.loc["mean", "expected_mase"] - 1)
    )


def test_a_result_from_before_the_league_keeps_its_verdict_and_still_has_chances():
    result = sb.load(ROOT / "tests" / "fixtures" / "format1" / "one")
    assert "chance of making" not in result.verdict
    assert result.chances["p_best"].sum() == pytest.approx(1)
