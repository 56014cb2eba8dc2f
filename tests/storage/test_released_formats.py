"""Results and studies stored by a release open whole in every later one. Never write them again."""

import json

import pandas as pd
import pytest
from support import ROOT

import stockbench as sb

FORMAT_1 = ROOT / "tests" / "fixtures" / "format1"
EXPECTED = json.loads((FORMAT_1 / "expected.json").read_text())


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
@pytest.mark.parametrize("key", EXPECTED)
def test_every_fit_gives_its_numbers_and_forecasts(key):
    folder, stock = key.split("/")
    result = sb.load(FORMAT_1 / folder)
    result = result[stock] if stock else result
    assert list(result.fits) == list(EXPECTED[key])
    for name, expected in EXPECTED[key].items():
        fit = result.fits[name]
        assert result.scores.loc[name, "mase"] == pytest.approx(expected["mase"], rel=1e-9)
        assert fit.parameters().iloc[0, 0] == expected["first parameter"]
        # A later release may draw its random numbers in another order.
        median = fit.forecast(2, 5.0).sum("series").median("draw")[-1]
        assert median == pytest.approx(expected["median forecast"], rel=0.05)


def test_the_rest_of_a_result_is_there(shrimp):
    result = sb.load(FORMAT_1 / "one")
    assert (result.stock, result.stock.units) == (shrimp.since(1998), shrimp.units)
    assert (list(result.failures), result.runs["age"].notes) == (["deep"], ["A remark."])
    assert result.selections["edm"].funnel["left"].iloc[[0, -1]].tolist() == [2, 1]
    assert sb.LogNormal(60, cv=1) == result.runs["spm"].model.K
    assert result.fits["spm"].posterior.posterior["K"].shape == (2, 50)
    assert list(result.advice([5, 7], years=2).index.unique("catch")) == [5, 7]
    assert result.provenance["study"] == (FORMAT_1 / "one" / "study.toml").read_text()
    stored = pd.read_csv(next(FORMAT_1.glob("one/results/files/hindcasts-*")))
    pd.testing.assert_frame_equal(result.hindcasts[stored.columns], stored, check_dtype=False)


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "fits"), [("one", 12), ("many", 6)])
def test_the_report_is_written_and_the_study_still_reads(tmp_path, folder, fits):
    page = sb.write_report(sb.load(FORMAT_1 / folder), tmp_path, "html").read_text("utf-8")
    assert "Table 1." in page
    assert "could not be drawn" not in page
    assert sb.check_study(FORMAT_1 / folder / "study.toml").fits == fits


def test_a_simulation_test_opens_whole(tmp_path):
    folder = FORMAT_1 / "simulation"
    result = sb.load(folder)
    stored = pd.read_csv(next(folder.glob("results/files/performance-*")), index_col=[0, 1, 2])
    found = result.performance.loc[stored.index, "value"]
    pd.testing.assert_series_equal(found, stored["value"], check_index_type=False)
    assert (len(result.trials), len(result.forecasts), result.seed) == (10, 20, 3)
    assert result.scenarios["ricker"].models["edm"].choose.transforms == ("gr1", "gr2")
    assert "Table 1." in sb.write_report(result, tmp_path, "html").read_text("utf-8")
    assert sb.check_simulation(folder / "study.toml").fits == 10


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
def test_the_default_sets_forms_open_whole():
    folder = ROOT / "tests" / "fixtures" / "format1_default_set"
    results = sb.load(folder)
    for stock, models in json.loads((folder / "expected.json").read_text()).items():
        result = results[stock]
        assert (list(result.fits), result.overfished_below) == (list(models), 0.5)
        for name, expected in models.items():
            fit = result.fits[name]
            assert result.scores.loc[name, "mase"] == pytest.approx(expected["mase"], rel=1e-9)
            assert fit.parameters().iloc[0, 0] == expected["first parameter"]
            median = fit.forecast(2, 500.0).sum("series").median("draw")[-1]
            assert median == pytest.approx(expected["median forecast"], rel=0.05)
            pd.testing.assert_frame_equal(
                fit.rebuild().reference_points(), fit.reference_points(), check_index_type=False
            )
    assert results["lagged"].stock.catch_lag == 1
    assert results["provisional"].stock.provisional_times.tolist() == [2023]
    assert sb.check_study(folder / "study.toml").fits == 8


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
def test_a_league_opens_whole():
    folder = ROOT / "tests" / "fixtures" / "format1_league"
    league = sb.load(folder / "league")
    expected = json.loads((folder / "expected.json").read_text())["league"]
    assert league.ranking["mase"].to_dict() == pytest.approx(expected["mase"], rel=1e-9)
    assert league.ranking["mase_upper"].to_dict() == pytest.approx(expected["mase_upper"], rel=0.05)
    assert league.ranking["p_best"].dropna().to_dict() == pytest.approx(
        expected["p_best"], abs=0.02
    )
    assert (list(league.skipped), league.status["official"].count()) == (["absent"], 2)
    assert "ranking" in " ".join(sb.report_tables(league))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
def test_a_comparison_with_a_league_prior_and_the_models_of_that_league_opens_whole():
    folder = ROOT / "tests" / "fixtures" / "format1_league"
    result = sb.load(folder / "comparison")
    expected = json.loads((folder / "expected.json").read_text())["comparison"]
    assert result.chances["p_best"].to_dict() == pytest.approx(expected["p_best"], abs=0.03)
    assert result.wide_status["wide_upper"].tolist() == pytest.approx(expected["wide_upper"])
    assert result.official["U_Umsy"].tolist() == [1.3, 1.1]
    for name, median in expected["median forecast"].items():
        forecast = result.fits[name].forecast(2, 500.0).sum("series").median("draw")[-1]
        assert forecast == pytest.approx(median, rel=0.05)
