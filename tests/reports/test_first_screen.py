"""The chances, the wide intervals and the official status, in one stock's report."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from support import ROOT, Level, stock_of

import stockbench as sb
from stockbench.reports import terminal
from stockbench.reports.outlines.comparison import ComparisonOutline

pytestmark = pytest.mark.slow
FIXTURES = ROOT / "tests" / "fixtures"
WIDE = "Wide: agreement with fuller assessments"


@pytest.fixture(scope="module")
def stored():
    results = sb.load(FIXTURES / "format1_default_set").values()
    return next(result for result in results if "spm" in result.usable)


@pytest.fixture(scope="module")
def with_official(stored):
    """B/Bmsy reaches the year of our status, and F/Fmsy ends before it."""
    last = int(stored.stock.times[-1])
    ratios = {"B_Bmsy": [0.7, 0.6, 0.55], "U_Umsy": [1.2, 1.3, np.nan]}
    return replace(
        stored, official=pd.DataFrame(ratios, pd.Index([last - 3, last - 2, last], name="year"))
    )


@pytest.fixture(scope="module")
def with_a_bad_model():
    """Its chances are stated here, so that no test depends on the league's record."""
    stock = stock_of(np.random.default_rng(1).lognormal(0, 0.3, 30))
    models = {"level": Level(), "bad": Level(bias=3), "walk": sb.RandomWalk()}
    result = sb.compare(models, stock, peels=8, horizon=1, seed=1)
    vars(result)["chances"] = result.chances.loc[list(models)].assign(
        p_best=[0.6, 0.001, 0.399], clearly_worse=[False, True, False]
    )
    return result


def in_a_terminal(result):
    terminal.show_result(Console(file=(shown := io.StringIO()), width=80), result)
    return shown.getvalue()


def test_the_wide_interval_and_the_official_value_are_beside_the_posteriors(with_official):
    outline = ComparisonOutline(with_official)
    summary, table = outline.document(with_figures=False).sections[0].blocks[1:3]
    assert len(summary.page_parts()) == len(table.page_parts()) == 1
    shown = table.frame().set_index(["Model", "Ratio"]).loc[("spm", "B/Bmsy")]
    expected = with_official.wide_status.loc[("spm", "B_Bmsy")]
    columns = ["Estimate lower", f"{WIDE} lower", f"{WIDE} upper", "Official"]
    assert shown[columns].tolist() == [*expected[["lower", "wide_lower", "wide_upper"]], 0.55]
    assert "The last official F/Fmsy is 1.30, in" in table.caption
    assert "last official B/Bmsy" not in table.caption
    assert all(row[3] in in_a_terminal(with_official) for row in table.text)
    assert {"wide_status", "chances", "official"} <= outline.raw_tables().keys()


@pytest.mark.parametrize("calibrated", [True, False])
def test_only_a_borrowed_interval_is_marked(stored, calibrated):
    result = replace(stored)
    vars(result)["wide_status"] = stored.wide_status.assign(calibrated=calibrated)
    table = sb.report_tables(result)["wide_status"]
    assert ("Borrowed" in table) == ("borrowed" in table.attrs["caption"]) == (not calibrated)
    assert "Official" not in table


def test_a_model_that_is_clearly_worse_is_marked(with_a_bad_model, tmp_path):
    summary = ComparisonOutline(with_a_bad_model).document(with_figures=False).tables[0]
    chances = {row[0]: row[-1] for row in summary.text}
    assert chances["bad"] == "✗ <1%" and not chances["level"].startswith("✗")
    assert "clearly worse" in summary.caption
    line = next(line for line in in_a_terminal(with_a_bad_model).splitlines() if " bad " in line)
    assert line.split()[-2:] == ["<1%", "yes"]
    book = sb.write_report(with_a_bad_model, tmp_path, "xlsx")
    in_excel = pd.read_excel(book, "1 summary", header=2, index_col="Model")["Chance of best"]
    assert in_excel.to_dict() == pytest.approx(with_a_bad_model.chances["p_best"].to_dict())


def test_a_model_with_no_rival_has_no_chance(small):
    tables = sb.report_tables(small)
    assert tables["summary"]["Chance of best"].tolist() == ["n/a"]
    assert not {"chances", "wide_status"} & tables.keys()


def test_the_stacking_weights_are_not_the_leagues(with_a_bad_model):
    table = sb.report_tables(with_a_bad_model)["stacking_weights"].set_index("Model")
    for header, method in {"Weight": "stacking", "League weight": "league"}.items():
        assert table[header].to_dict() == with_a_bad_model.ensemble(method).weights.to_dict()


def test_the_official_series_is_drawn_and_its_definitions_are_said_to_differ(stored, with_official):
    def legend(figure):
        return [text.get_text() for text in figure.legends[0].get_texts()]

    figure = sb.figures.plot_status(with_official)
    for panel, values in zip(figure.axes, [[0.7, 0.6, 0.55], [1.2, 1.3]], strict=True):
        assert values in [list(line.get_ydata()) for line in panel.lines]
    assert "Official assessment" in legend(figure) and "B/Bmsy is 0.55" in figure.alt_text
    assert "Official assessment" in legend(sb.figures.plot_kobe(with_official))
    assert "Official assessment" not in legend(sb.figures.plot_status(stored))
    figures = ComparisonOutline(with_official).document(with_figures=True).figures
    assert [f.name for f in figures if "other definitions" in f.caption] == ["status", "kobe"]


def test_a_wide_interval_is_drawn_after_the_last_year(stored):
    panel = sb.figures.plot_status(stored, "spm").axes[0]
    ((x, lower), (_, upper)), *_ = panel.collections[-1].get_segments()
    wide = stored.wide_status.loc[("spm", "B_Bmsy")]
    assert x > stored.stock.times[-1]
    assert (lower, upper) == (wide["wide_lower"], min(wide["wide_upper"], panel.get_ylim()[1]))


def test_many_stocks_have_one_table_of_wide_intervals(stored, with_official, small):
    results = sb.Comparisons("three", {"a": stored, "b": with_official, "c": small})
    table = sb.report_tables(results)["wide_status"].set_index(["Stock", "Model", "Ratio"])
    assert table.loc[("b", "spm", "B/Bmsy"), "Official"] == 0.55
    assert np.isnan(table.loc[("a", "spm", "B/Bmsy"), "Official"])
    assert "fuller" in in_a_terminal(results)
