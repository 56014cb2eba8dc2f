"""A simulation test from a study file to its stored result and report."""

import pandas as pd
import pytest
from closed_form_models import Known, Reader
from support import ODD, ROOT, Level, Traced, begun
from typer.testing import CliRunner

import stockbench as sb
from stockbench.cli import app
from stockbench.simulation import PellaTomlinson, Replicate, Ricker

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

STUDY = """
[simulation]
replicates = 5

[scenarios.ricker]
model = "Ricker"
r = 1.5
effort = [0.1, 1.0]
grid = { harvest = ["one_way", "oscillating"], observation_sd = [0.05] }

[scenarios.pella]
model = "PellaTomlinson"
models.edm.lags = 2
without = "walk"

[models.edm]
model = "GPEDM"
lags = 1
transform = "gr2"
linear_prior = true
starts = 1

[models.walk]
model = "RandomWalk"
"""
WALK = {"walk": sb.RandomWalk()}


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def assert_same(first, second):
    for name in ("trials", "forecasts", "examples", "performance", "best", "reasons"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


@pytest.mark.slow
def test_check_simulate_and_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(STUDY)
    checked = invoke("check", "mine.toml")
    assert (checked.exit_code, "makes 25 fits" in checked.output) == (0, True)
    assert "Run it with `simulate`" in invoke("run", "mine.toml").output
    ran = invoke("simulate", "mine.toml", "--jobs", 1, "--format", "all")
    assert (ran.exit_code, "25 of 25 done" in ran.output) == (0, True)
    folder = tmp_path / "reports" / "mine"
    result = sb.load(folder)
    names = ["ricker_one_way_observation_sd0.05", "ricker_oscillating_observation_sd0.05", "pella"]
    assert list(result.scenarios) == names
    assert all(f"Scenario {name}" in ran.output for name in names)
    assert {name: model.lags for name, model in result.scenarios["pella"].models.items()} == {
        "edm": 2
    }
    assert result.scores.loc[(names[1], "edm"), "MSY_error"] < 0.15
    written = pd.read_csv(folder / "tables" / "performance.csv", index_col=[0, 1, 2])
    pd.testing.assert_frame_equal(written, result.performance, check_index_type=False)
    table = sb.report_tables(result)["msy"].set_index(["Scenario", "Model"])
    expected = 100 * result.performance.loc[(names[1], "edm", "MSY_bias"), ["value", "mc_error"]]
    assert list(table.loc[(names[1], "edm"), ["Bias (%)", "Bias (%) error"]]) == list(expected)
    page = (folder / "report.html").read_text("utf-8")
    assert page.count("<figure") == 6
    assert "could not be drawn" not in page and ">nan" not in page
    monkeypatch.setattr(sb.GPEDM, "fit", lambda *_: pytest.fail("It was fitted again."))
    assert invoke("report", folder, "--out", "again", "--format", "csv").exit_code == 0
    for path in folder.glob("tables/*.csv"):
        assert (tmp_path / "again" / "tables" / path.name).read_bytes() == path.read_bytes()
    assert "takes no `unit`" in invoke("report", folder, "--unit", "t").output


@pytest.mark.slow
def test_more_replicates_add_to_those_stored_and_workers_change_nothing(tmp_path, trace):
    study = {
        "scenarios": {"a": Ricker(), "b": Known()},
        "models": {"traced": Traced(trace=str(trace))},
    }
    sb.run_simulation(study, tmp_path / "out", replicates=2)
    resumed = sb.run_simulation(study, tmp_path / "out", replicates=3)
    assert begun(trace) == [2019] * 3 + [2022] * 3
    assert_same(resumed, sb.run_simulation(study, tmp_path / "other", replicates=3, jobs=2))
    assert_same(resumed, sb.load(tmp_path / "out"))
    assert_same(resumed, sb.load(sb.save(resumed, tmp_path / "saved")))
    study["scenarios"]["a"] = Ricker(K=5)
    sb.run_simulation(study, tmp_path / "out", replicates=3)
    assert begun(trace) == [2019] * 6 + [2022] * 9


def test_the_years_to_forecast_never_reach_the_fit():
    models = {"edm": sb.GPEDM(choose={"lags": [1, 2], "transforms": ["log"]}, starts=1)}
    first, second = (sb.simulate(models, {"a": Known(factor)}, 2, seed=1) for factor in (1, 100))
    pd.testing.assert_frame_equal(first.trials, second.trials)
    assert first.forecasts["forecast"].equals(second.forecasts["forecast"])
    assert (second.forecasts["observed"] > 10 * second.forecasts["upper"]).all()


@pytest.mark.slow
def test_every_model_is_tested_on_data_from_every_other(tmp_path, shrimp):
    models = {
        "edm": sb.GPEDM(lags=2, q={"Small": 3, "Medium": 0.3, "Large": 0.002}, starts=1),
        "age": sb.AgeDLM(draws=50, burn=50),
        ODD: Level(),
        "deep": Level(fewest=99),
    }
    with pytest.warns(sb.StockbenchWarning, match="from_deep is left out"):
        result = sb.simulate(models, shrimp, replicates=1, seed=1, require_convergence=False)
    assert list(result.scenarios) == ["from_edm", "from_age", f"from_{ODD}"]
    failed = result.scores["failed"].unstack("model")
    assert failed.max().to_dict() == {"edm": 0, "age": 0, ODD: 0, "deep": 1}
    assert len(result.troubles) == 4
    page = sb.write_report(result, tmp_path, "html").read_text("utf-8")
    assert "deep failed in every replicate" in page
    assert "<b>x" not in page and "could not be drawn" not in page


@pytest.mark.slow
def test_a_selection_is_made_once_on_the_real_data(tmp_path, shrimp):
    edm = {"model": "GPEDM", "transform": "gr2", "linear_prior": True, "q": 0.3, "starts": 1}
    study = {
        "data": shrimp.total(),
        "models": {"edm": edm | {"grid": {"lags": [1, 2, 3]}}, **WALK},
        "selection": {"edm": {"rule": "sedar87", "peels": 1, "keep": 1, "without": {"lags": 1}}},
        "diagnostics": {"peels": 1},
    }
    (kept,) = sb.run_study(study, tmp_path / "a").selections["edm"].kept
    result = sb.run_simulation(study, tmp_path / "b", replicates=1)
    assert (list(result.scenarios), result.models) == (
        [f"from_{kept}", "from_walk"],
        [kept, "walk"],
    )
    assert "error of choosing is not counted" in sb.load(tmp_path / "b").notes[0]


@pytest.mark.slow
def test_seasonal_data_are_tested_by_year(shrimp):
    frame = shrimp.total().since(2000).to_frame()
    both = pd.concat([frame.assign(season=1), frame.assign(season=2, index=2 * frame["index"])])
    models = {"edm": sb.GPEDM(lags=2, q=None, starts=1), "plan_b": sb.PlanBSmooth()}
    result = sb.simulate(models, sb.Stock.from_frame(both), replicates=1, seed=1, horizon=2)
    assert result.forecasts.groupby(["scenario", "model"]).size().tolist() == [2] * 4
    assert result.forecasts.groupby(["scenario", "horizon"])["observed"].nunique().eq(1).all()


@pytest.mark.slow
def test_a_comparison_and_a_simulation_do_not_replace_each_other(tmp_path, shrimp):
    study = {"data": shrimp, "models": WALK, "simulation": {"replicates": 1}}
    sb.run_study(study, tmp_path / "a")
    sb.run_simulation(study, tmp_path / "b")
    with pytest.raises(sb.InputError, match="holds a comparison"):
        sb.run_simulation(study, tmp_path / "a")
    with pytest.raises(sb.InputError, match="holds a simulation"):
        sb.run_study(study, tmp_path / "b")
    assert isinstance(sb.load(tmp_path / "a"), sb.Comparison)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"scenarios": {}}, "nothing to simulate from"),
        ({"scenarios": {"a": {"model": "Riker"}}}, r"\[scenarios.a\].*Did you mean 'Ricker'"),
        ({"scenarios": {"a": {"model": "Ricker", "harvst": 1}}}, "Did you mean 'harvest'"),
        ({"scenarios": {"a": {"model": ["Ricker"]}}}, "no operating model"),
        ({"scenarios": {"a": {"r": 2}}}, "Give `fitted`"),
        ({"scenarios": {"a": 3}}, "must be a table"),
        ({"scenarios": {"a": {"fitted": "walk"}}}, "there are none"),
        ({"scenarios": {"a": {"model": "Ricker", "without": "walk"}}}, "no model to test"),
        ({"scenarios": {"a": {"model": "Ricker", "grid": {"r": [2, 2]}}}}, "Two scenarios"),
        ({"scenarios": {"a": {"model": "Ricker", "grid": {"K": range(1, 10**6)}}}}, "limit is"),
        ({"simulation": {"replicates": 10**6}}, "limit is 100,000"),
        ({"simulation": {"replicate": 3}}, "Did you mean 'replicates'"),
        ({"selection": {"walk": {}}}, r"made on \[data\]"),
        ({"scenarios": {"a": {"model": "Ricker", "models": {"wlak": {}}}}}, "mean 'walk'"),
        ({"stocks": {"cod": {}}}, "one stock"),
    ],
)
def test_a_bad_study_is_refused_with_its_cause(tables, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.check_simulation({"scenarios": {"a": Ricker()}, "models": WALK} | tables)


def test_mistaken_arguments_are_refused_with_their_cause(shrimp):
    index = shrimp.total().index
    for call, cause in [
        (lambda: sb.simulate(WALK, shrimp.to_frame()), "Stock.from_frame"),
        (lambda: sb.simulate(WALK, {"a": Ricker}), "Call it"),
        (lambda: sb.simulate(WALK, WALK), "Fit it first"),
        (lambda: sb.simulate(WALK, {"a": shrimp}), "not inside a dict"),
        (lambda: sb.simulate([sb.RandomWalk()], shrimp), "must be a dict"),
        (lambda: Replicate(shrimp, index.iloc[:-3]), "each year from 1980 to 2022"),
        (lambda: Replicate(shrimp, 100 * index), "0.01 times"),
        (lambda: Replicate(shrimp, index, {"MSY": None}), "one number"),
        (lambda: Replicate(shrimp, index, {"msy": 2}), "Did you mean 'MSY'"),
    ]:
        with pytest.raises(sb.InputError, match=cause):
            call()


def test_a_model_that_cannot_take_a_scenarios_data():
    study = {"scenarios": {"a": PellaTomlinson()}, "models": {"age": sb.AgeDLM()}}
    assert "a: age cannot run" in sb.check_simulation(study).refusals[0]
    with pytest.raises(sb.InputError, match="No model could be fitted to any replicate"):
        sb.simulate(study["models"], study["scenarios"], 2)
    with pytest.raises(sb.RunError, match="ArithmeticError"):
        sb.simulate({"never": Reader(fails_above=0)}, {"a": Known()}, 2)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "fits"), [("tsai2024", 2500), ("langan2021", 1900)])
def test_the_ready_studies_have_the_sizes_that_the_manual_gives(name, fits):
    plan = sb.check_simulation(ROOT / "models" / f"{name}_simulation.toml")
    assert (plan.fits, plan.refusals) == (fits, [])
