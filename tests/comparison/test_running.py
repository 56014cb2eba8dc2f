import json

import numpy as np
import pandas as pd
import pytest
from support import Level, Traced, begun, changed, same_tables, study_of

import stockbench as sb
from stockbench.engine import store

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


@pytest.mark.slow
def test_a_study_is_the_comparison_that_python_makes(shrimp, tmp_path):
    models = {"edm": sb.GPEDM(lags=2, starts=1), "own": Level(), "deep": Level(fewest=42)}
    told = []
    result = sb.run_study(
        study_of(models, seed=7), tmp_path, progress=lambda *step: told.append(step)
    )
    expected = sb.compare(models, shrimp, peels=3, seed=7)
    for found in (result, sb.load(tmp_path)):
        same_tables(found, expected)
        assert found.failures == expected.failures
        pd.testing.assert_frame_equal(found.advice(), expected.advice())
    fits = sb.check_study(study_of(models)).fits
    assert [done for what, done, _ in told if "advice" not in what] == list(range(1, fits + 1))
    assert told[-1][1] == told[-1][2]


@pytest.mark.slow
def test_a_second_run_does_only_what_is_missing_or_changed(shrimp, tmp_path, trace, monkeypatch):
    def fits_made(biases=(0.0,), **tables):
        models = {"m": {"model": Traced(trace=str(trace)), "grid": {"bias": list(biases)}}}
        before = len(begun(trace))
        sb.run_study(study_of(models, **tables), tmp_path / "out")
        return len(begun(trace)) - before

    assert fits_made() == 4
    assert fits_made() == 0
    assert fits_made(units={"catch": "t"}, advice={"catches": [1]}) == 0
    assert sb.load(tmp_path / "out").fits["m_bias0"].stock.units.catch == "t"
    assert fits_made(diagnostics={"peels": 5, "thresholds": {"rmse": 1}}) == 2
    assert fits_made(diagnostics={"peels": 3, "horizon": 2}) == 3
    assert fits_made(biases=(0.5, 0.0)) == 4
    assert fits_made(seed=2) == 4
    assert fits_made(data=changed(shrimp, "time == 1990", index=1.0)) == 4
    monkeypatch.setitem(store.versions(), "stockbench", "99")
    assert fits_made() == 4


@pytest.mark.parametrize("pattern", ["fits/*.json", "files/forecast-*.nc"])
def test_a_damaged_file_is_never_read_as_whole_and_is_made_again(tmp_path, pattern):
    study = study_of({"a": Level()})
    first = sb.run_study(study, tmp_path)
    for path in (tmp_path / "results").glob(pattern):
        path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(sb.InputError, match="is damaged"):
        sb.load(tmp_path)
    with pytest.warns(sb.StockbenchWarning, match="fitted again"):
        sb.run_study(study, tmp_path)
    same_tables(sb.load(tmp_path), first)


class Unlucky(Level):
    def fit(self, stock, seed=None):
        if LUCK.pop():
            return super().fit(stock, seed)
        raise MemoryError("no room")


LUCK = []


def test_a_fault_of_the_machine_is_reported_and_then_tried_again(tmp_path):
    study = study_of({"a": Unlucky(), "walk": sb.RandomWalk()})
    LUCK[:] = [True, False, True, True]
    assert sb.run_study(study, tmp_path).failures["a"].reason == "MemoryError: no room"
    assert sb.load(tmp_path).failures["a"].when == "until 2020"
    LUCK[:] = [True] * 2  # One for the peel, and one to restore the fit for its advice.
    assert not sb.run_study(study, tmp_path).failures
    assert not LUCK


@pytest.mark.slow
def test_aggregations_are_scored_on_one_index_and_see_nothing_later(shrimp, tmp_path):
    views = {
        "A": {"total": True},
        "Cml": {"merge": {"Marge": ["Medium", "Large"]}},
        "late": {"first_year": 1990, "fill_catch": "interpolate"},
    }
    edm = {"model": sb.GPEDM(lags=2, starts=1, q=0.01), "grid": {"aggregation": list(views)}}

    def run(stock):
        return sb.run_study(study_of({"e": edm}, aggregations=views, data=stock), tmp_path)

    gap = changed(shrimp, "time == 2019", catch=np.nan)
    result = run(gap)
    assert not result.failures
    assert result.fits["e_Cml"].stock.strata == ("Marge", "Small")
    assert result.fits["e_late"].stock.times[0] == 1990
    assert (result.hindcasts.groupby(["origin", "time"])["observed"].nunique() == 1).all()
    other = run(changed(gap, "time == 2020", catch=1.0, index=9.0))
    first = "origin == 2019 and horizon == 1"
    pd.testing.assert_series_equal(
        result.hindcasts.query(first)["forecast"], other.hindcasts.query(first)["forecast"]
    )


def test_seasonal_and_annual_runs_are_scored_by_year(shrimp, tmp_path):
    frame = shrimp.total().to_frame()
    halves = [
        frame.assign(season=k, index=frame["index"] * k, catch=frame["catch"] / 2) for k in (1, 2)
    ]
    edm = {"model": sb.GPEDM(lags=2, starts=1, q=None), "grid": {"aggregation": ["A", "E"]}}
    tables = {
        "data": sb.Stock.from_frame(pd.concat(halves)),
        "aggregations": {"A": {"annual": True}, "E": {}},
    }
    result = sb.run_study(study_of({"e": edm}, **tables), tmp_path)
    assert (result.annual, result.origins, result.failures) == (True, [2019, 2020, 2021], {})
    assert [fit.stock.calendar.per_year for fit in result.fits.values()] == [1, 2]
    same_tables(sb.load(tmp_path), result)


def test_many_stocks_with_one_that_no_model_can_take(tmp_path):
    stocks = {"all": {}, "a/../b": {"data": {"last_year": 2000}}}
    result = sb.run_study(study_of({"own": Level(fewest=30)}, stocks=stocks, name="two"), tmp_path)
    loaded = sb.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.table, result.table)
    assert loaded.table["mase"].notna().tolist() == [True, False]
    assert list(loaded.failures) == [("a/../b", "own")]
    assert loaded.scores.loc[("all", "own"), "mase"] == result["all"].scores.loc["own", "mase"]
    sb.write_report(loaded, tmp_path, ["html", "csv"])
    assert {path.parent.name for path in tmp_path.glob("stocks/*/report.html")} == {"all", "a_b"}
    assert list(pd.read_csv(tmp_path / "tables" / "scores.csv")["stock"]) == list(stocks)


def test_a_record_holds_what_is_needed_to_repeat_its_fit(shrimp, tmp_path):
    sb.run_study(study_of({"walk": sb.RandomWalk()}), tmp_path)
    stored = json.loads((tmp_path / "results" / "result.json").read_text())["stocks"][""]
    record = json.loads(
        (tmp_path / "results/fits" / f"{stored['models']['walk']['fit']}.json").read_text()
    )
    assert record["versions"]["numpy"] == np.__version__
    assert stored["provenance"]["data_hash"] in stored["data"]["file"]
    again = sb.RandomWalk().fit(shrimp, record["seed"])
    assert again.forecast(1).equals(sb.load(tmp_path).fits["walk"].forecast(1))
