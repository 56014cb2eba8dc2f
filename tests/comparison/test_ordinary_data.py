"""Young and biennial surveys, zeros, a catch that lags, a flat index and numbers at age."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from stand_ins import Pond, case
from support import ROOT, Level, LevelFit, changed, same_tables, stock_of, study_of

import stockbench as sb
from stockbench.diagnostics import hindcast

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

WALK = {"walk": sb.RandomWalk()}
NOISE = np.exp(0.3 * np.random.default_rng(0).standard_normal(40))


class Fussy(Level):
    """Refuses a survey with under `needs` observations."""

    needs: int = 4

    def check(self, stock):
        if stock.index.count().min() < self.needs:
            raise sb.InputError("A survey is too short.")

    def fit(self, stock, seed=None):
        self.check(stock)
        return super().fit(stock, seed)


def test_a_young_survey_is_left_out_of_early_peels_for_every_model(tmp_path):
    stock, models = case("baseline-fails/new_survey.csv"), {"fussy": Fussy(), **WALK}
    result = sb.compare(models, stock, peels=6, seed=1)
    assert not result.failures and result.fits["fussy"].stock.surveys == stock.surveys
    assert result.scores_by_series.xs(1, level="horizon")["n"].tolist() == [2, 6, 2, 6]
    assert result.scores.loc["walk", "mase"] == pytest.approx(1)
    (note,) = result.notes
    assert "new' at 2018 to 2020" in note
    study = study_of(models, data=stock, diagnostics={"peels": 6})
    assert f"Note: {note}" in sb.check_study(study).lines
    same_tables(sb.run_study(study, tmp_path), result)
    assert sb.load(tmp_path).notes == [note]


def test_check_tries_every_origin():
    stock = case("baseline-fails/new_survey.csv")
    plan = sb.check_study(study_of({"fussy": Fussy(needs=6)}, data=stock, diagnostics={"peels": 6}))
    (refusal,) = plan.refusals
    assert "on the data until 2021" in refusal and "Nor can it on the data until 2022" in refusal


def test_a_stored_result_keeps_the_pairs_that_it_was_made_with(tmp_path):
    result = sb.compare(WALK, case("baseline-fails/new_survey.csv"), peels=2, seed=1)
    sb.save(replace(result, fewest_observations=5), tmp_path)
    assert (len(result.pairs), len(sb.load(tmp_path).pairs)) == (6, 4)


def test_an_old_zero_stops_no_baseline_and_check_says_how_it_is_treated():
    stock, models = case("baseline-fails/one_zero.csv"), {"plan_b": sb.PlanBSmooth(), **WALK}
    assert sb.compare(models, stock, peels=2, seed=1).scores["n"].tolist() == [2, 2]
    line = sb.check_study(study_of(models, data=stock)).lines[-1]
    assert "in 2002" in line and "walk treats a zero as missing" in line and "plan_b aver" in line


def test_a_biennial_survey_gets_a_one_step_pair_at_every_origin():
    stock = stock_of(np.where(np.arange(39) % 2, np.nan, NOISE[:39]), first=1980)
    result = sb.compare({"level": Level(), **WALK}, stock, peels=5, seed=1)
    assert result.origins == [2009, 2011, 2013, 2015, 2017]
    assert result.scores["n"].tolist() == [5, 5]
    assert hindcast.choose_origins(stock, 16)[0] == 1999  # Half of its observations stay.


def test_with_no_one_step_pair_the_verdict_says_so():
    old, new = [*NOISE[:6], *[np.nan] * 14], [*[np.nan] * 17, 1, 2, 3]
    frame = pd.DataFrame({"time": range(20), "old": old, "new": new})
    stock = sb.Stock.from_frame(frame, columns={"index": ["old", "new"]})
    assert hindcast.choose_origins(stock, 1) == [4]
    result = sb.compare({"level": Level(), **WALK}, stock, peels=1, seed=1)
    assert result.scores["n"].tolist() == [1, 1]
    assert replace(result, origins=[18]).verdict.startswith("No origin is followed by an obs")


def test_a_flat_index_has_no_mase_and_the_verdict_says_why():
    result = sb.compare({"level": Level(), **WALK}, case("flat-tail-verdict/stock.csv"), 5, 1)
    assert result.verdict.startswith("MASE is undefined, because the index did not change")


def test_a_catch_that_runs_past_the_index_is_noted():
    stock = stock_of([*NOISE[:20], *[np.nan] * 6], np.ones(26))
    result = sb.compare(WALK, stock, peels=2, seed=1)
    assert result.origins == [2007, 2008]
    assert "The index ends in 2009 and the data in 2015" in result.notes[0]


def test_a_peel_lacks_its_last_catch_and_its_forecast_is_given_it():
    stock, futures = case("index-past-catch/stock.csv"), []

    class SpyFit(LevelFit):
        def draw_index(self, future, rng):
            futures.append((self.stock.catch, future))
            return super().draw_index(future, rng)

    class Spy(Level):
        def fit(self, stock, seed=None):
            return SpyFit(self, stock.total(), seed)

    hindcast.peel(Spy(), stock, 2020, horizon=2, seed=1)
    (catch, known), (_, held) = futures
    assert catch.last_valid_index() == 2019 and stock.until(2020).catch[2020] == 853
    assert (known.provisional_catch.tolist(), known.catch.tolist()) == ([853], [719, 710])
    assert (held.provisional_catch.tolist(), held.catch.tolist()) == ([975], [975, 975])


def test_no_harvest_rate_is_shown_for_a_year_with_no_catch():
    result = sb.compare({"pond": Pond()}, case("index-past-catch/stock.csv"), peels=3, seed=1)
    points = result.reference_points.loc["pond"]
    assert points.loc[["B_Bmsy", "U_Umsy"], "time"].tolist() == ["2023", "2022"]
    assert points.loc["U_Umsy", "estimate"] == pytest.approx(710 / 856 / 0.5)
    by_year = sb.report_tables(result)["status_pond"].set_index("Year")
    assert by_year.filter(regex="^U").loc[2023].isna().all()
    rho = result.checks.set_index("code").loc["RETRO_F"]
    assert rho["reason"] == "it is the same in every peel"
    assert (
        "2023 is not known, and is taken to equal that of 2022" in result.advice(5)["note"].item()
    )


def test_a_provisional_catch_is_marked_in_the_report_and_the_store(tmp_path):
    path = str(ROOT / "tests/cases/index-past-catch/stock.csv")
    sb.run_study(
        study_of({"pond": Pond()}, data={"path": path, "provisional_catch": 600}), tmp_path
    )
    result = sb.load(tmp_path)
    assert (result.stock.catch[2023], result.stock.provisional_times.tolist()) == (600, [2023])
    assert result.reference_points.loc[("pond", "U_Umsy"), "time"] == "2023"
    assert result.notes[0].startswith("The catch of 2023 is provisional")
    assert sb.report_tables(result)["landings"].iloc[-1].tolist() == [2023, 600, "provisional"]


@pytest.mark.slow
def test_beside_a_biomass_model_every_model_is_scored_on_the_index_in_weight(shrimp, tmp_path):
    frame = shrimp.to_frame()
    frame["weight"] = frame["stratum"].map({"Small": 1, "Medium": 3, "Large": 9})
    stock = sb.Stock.from_frame(frame, covariates=["weight"])
    weighed, models = stock.biomass().total().index.iloc[-1, 0], {"pond": Pond(), **WALK}
    for result in (
        sb.compare(models, stock, 1),
        sb.run_study(study_of(models, data=stock), tmp_path),
    ):
        assert not result.failures and result.pairs["observed"].iloc[-1] == pytest.approx(weighed)
        assert "multiplied by their weights" in result.notes[0]
    assert sb.compare(WALK, stock, 1).stock == stock


def test_the_chance_that_the_index_falls_does_not_rest_on_the_last_observation():
    stock = stock_of(NOISE, np.ones(40))
    for last in (0.3, 3.0):
        odd = changed(stock, "time == 2029", index=last)
        advice = sb.compare({"level": Level(), **WALK}, odd, peels=1, seed=1).advice(1)
        np.testing.assert_allclose(advice["index_falls"], 0.5, atol=0.03)


def test_a_target_in_numbers_is_not_set_against_an_index_in_weight(shrimp):
    frame = shrimp.to_frame().assign(weight=2.0)
    stock = sb.Stock.from_frame(frame, covariates=["weight"])
    models = {"spm": sb.SurplusProduction(), "dlm": sb.IndexDLM(target=50)}
    with pytest.raises(sb.InputError, match="target is in the unit of the survey's numbers"):
        sb.compare(models, stock)
    sb.read_study({"data": stock.biomass(), "models": models})
