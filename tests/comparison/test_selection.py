import numpy as np
import pandas as pd
import pytest
from support import Level, LevelFit, changed, reference, study_of

import stockbench as sb
from stockbench.comparison.selection import Funnel, flagged
from stockbench.models.curves import Peak
from stockbench.study.selection_rules import Rules

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


def funnel_of(runs, **rules):
    usual = {"fault": "", "unwanted": "", "covariate_names": "", "lowest_q": 1.0, "series": 3}
    table = pd.DataFrame([usual | changes for changes in runs.values()], list(runs))
    return Funnel(table, [], Rules(rule="sedar87", **rules))


def test_each_step_drops_its_own_and_says_why():
    fit = {"R2_out": 0.9, "R2_out_scaled": 0.9}
    funnel = funnel_of(
        {
            "broken": {"fault": "no"},
            "heat": fit | {"covariate_names": "heat"},
            "blind": fit | {"lowest_q": 0.0009},
            "by_plain": {"R2_out": 0.8, "R2_out_scaled": 0.0, "lowest_q": 0.001},
            "by_plain_too": {"R2_out": 0.7, "R2_out_scaled": 0.1},
            "by_scaled": {"R2_out": 0.1, "R2_out_scaled": 0.8},
            "by_scaled_too": {"R2_out": 0.0, "R2_out_scaled": 0.7},
            "middling": {"R2_out": 0.5, "R2_out_scaled": 0.5},
            "gulf": {"R2_out": 0.2, "R2_out_scaled": 0.2, "series": 1},
        },
        top=2,
        top_aggregated=1,
        keep=1,
    )
    funnel.by_fit()
    peaks = {(name, 0): Peak(100, 1, 0.5) for name in funnel.left.index}
    peaks |= {("by_scaled", 0): Peak(5, 5, 1, True), ("by_plain_too", 0): Peak(101, 1, 0.5)}
    funnel.by_yield(flagged(peaks, record_catch=10), {})
    later = {(name, 3): Peak(9, 1, 0.5) for name in funnel.left.index} | {
        ("by_scaled_too", 3): None
    }
    funnel.by_yield(flagged(later, 10), {("by_scaled_too", 3): "it is too short"})
    selection = funnel.finish("R2_out_scaled", lowest=False)
    assert {name: (run.dropped_at, run.why) for name, run in selection.runs.iterrows()} == {
        "broken": ("fitted", "no"),
        "heat": ("covariates", "it has the covariate heat"),
        "blind": ("catchability", "its lowest q is 0.0009"),
        "middling": ("fit", "it ranks 3 by R2_out and 3 by R2_out_scaled"),
        "by_scaled": ("projection", "the yield peaks at U = 1"),
        "by_plain_too": ("projection", "MSY is 10.1 times the record catch"),
        "by_scaled_too": ("retrospective", "in peel 3, it is too short"),
        "by_plain": ("R2_out_scaled", "it ranks 2 of 2 by R2_out_scaled"),
        "gulf": ("", ""),
    }
    assert selection.funnel["left"].tolist() == [8, 7, 6, 5, 3, 2, 1]


def test_the_shortlist_is_a_union_as_sedars_table_5_shows():
    """Its text says "overlapping", but nearly all its 59 rows are in only one of the top 30s."""
    printed = reference("sedar87_table5_fit.csv").set_index("run")
    runs = printed.assign(series=np.where(printed.index.str.contains("_GULFYEAR_"), 1, 3))
    funnel = funnel_of(runs.to_dict("index"))
    funnel.by_fit()
    ranks = printed.rank(ascending=False, method="first")
    assert (ranks <= 30).all(axis=1).sum() <= 1
    assert len(funnel.left) == len(printed) == 59


def test_the_flags_are_those_of_sedars_table_6():
    printed = reference("sedar87_table6_retro.csv")
    peaks = {(row.Run, 0): Peak(row.MSY, row.BMSY_mp, np.nan) for row in printed.itertuples()}
    ours, columns = flagged(peaks, 8.512), ["MSY_factor", "MSY_drop5", "MSY_drop10"]
    np.testing.assert_allclose(ours[columns].astype(float), printed[columns], rtol=1e-4, atol=0.006)


def edm_sweep(stock, **rules):
    grid = {"lags": [3, 4, 40], "transform": ["gr2", "none"], "covariates": ["none", {"heat": 1}]}
    model = sb.GPEDM(q="separate", q_objective="gpedm", starts=1, linear_prior=True)
    selection = {"edm": {"rule": "sedar87", "keep": 1, "peels": 2} | rules}
    frame = stock.to_frame().assign(covariate_heat=lambda table: np.sin(table["time"]))
    return study_of(
        {"edm": {"model": model, "grid": grid}},
        selection=selection,
        data=sb.Stock.from_frame(frame),
    )


@pytest.mark.slow
def test_a_sweep_agrees_with_fits_made_one_by_one(shrimp, tmp_path):
    result = sb.run_study(edm_sweep(shrimp), tmp_path)
    selection = sb.load(tmp_path).selections["edm"]
    pd.testing.assert_frame_equal(selection.runs, result.selections["edm"].runs, check_dtype=False)
    assert selection.funnel["dropped"].iloc[:2].tolist() == [4, 4]
    assert selection.dropped("fitted").str.contains("too short").all()
    (name,) = selection.kept
    assert list(result.runs) == [name]
    model = result.runs[name].model
    assert selection.runs.loc[name, "R2_out"] == model.fit(shrimp).statistics()["R2_out"]
    assert (
        selection.retrospective.loc[(name, 2), "MSY"] == model.fit(shrimp.until(2020)).msy().catch
    )
    assert f"{name} was chosen on data until 2022" in result.verdict
    tables = sb.report_tables(result)
    assert tables["funnel_edm"]["Left"].tolist() == selection.funnel["left"].tolist()
    assert tables["ranking_edm"].set_index("Run").loc[name, "Dropped at"] == "✓ kept"
    assert "8 runs of edm" in sb.figures.plot_sweep(result).alt_text


@pytest.mark.slow
def test_a_selection_until_a_year_sees_nothing_later(shrimp, tmp_path):
    first, second = (
        sb.run_study(edm_sweep(stock, last_year=2018), tmp_path)
        for stock in (shrimp, changed(shrimp, "time > 2018", index=50.0, catch=9.0))
    )
    pd.testing.assert_frame_equal(first.selections["edm"].runs, second.selections["edm"].runs)
    assert "was chosen on" not in first.verdict


def test_a_sweep_that_keeps_nothing_is_still_stored_and_reported(shrimp, tmp_path):
    with pytest.warns(sb.StockbenchWarning, match="No run of edm came through"):
        sb.run_study(edm_sweep(shrimp, lowest_q=99), tmp_path)
    result = sb.load(tmp_path)
    assert result.selections["edm"].funnel.loc["catchability", "left"] == 0
    assert "No run of edm came through" in sb.write_report(result, tmp_path, "all").read_text(
        "utf-8"
    )


class Judged(Level):
    dic: float = 0
    stuck: bool = False

    def fit(self, stock, seed=None):
        return JudgedFit(self, stock.total(), seed)


class JudgedFit(LevelFit):
    def statistics(self):
        return pd.Series({"DIC": self.model.dic})

    def convergence_faults(self):
        return ["R-hat is 2"] * self.model.stuck


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rules", "step"),
    [({}, "checklist"), ({"must_pass": ["HX_cover"], "further_failures": 9}, "required checks")],
)
def test_sampled_models_go_by_the_checklist_and_then_dic(tmp_path, rules, step):
    grid = [{"dic": [3, 2, 4]}, {"dic": 1, "sd": 0.001}, {"dic": 0, "stuck": True}]
    models = {"m": {"model": Judged(sd=1), "grid": grid}}
    result = sb.run_study(
        study_of(models, selection={"m": {"rule": "checklist", "keep": 2} | rules}), tmp_path
    )
    assert result.selections["m"].runs["dropped_at"].tolist() == ["fitted", step, "", "", "DIC"]
    assert list(result.runs) == ["m_dic2", "m_dic3"]
    assert sb.report_tables(result)["ranking_m"]["DIC"].tolist() == [1, 2, 3, 4]
