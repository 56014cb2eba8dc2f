import re

import numpy as np
import pandas as pd
import pytest
from support import Level

import stockbench as sb
from stockbench.files import file_names
from stockbench.reports.document import PAGE_CHARACTERS
from stockbench.reports.formats import FORMATS
from stockbench.reports.outlines.comparison import ComparisonOutline
from stockbench.study.sections import Report

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


def page_text(page):
    text = re.sub(r'src="data:[^"]*"', "", page.read_text("utf-8"))
    assert not re.search(r"\bnan\b|could not be drawn", text, re.IGNORECASE)
    return text


def test_one_model_on_a_stock_with_no_catch_in_the_default_formats(small, tmp_path):
    assert "Catch options" not in page_text(sb.write_report(small, tmp_path))
    assert {path.suffix for path in tmp_path.rglob("[!.]*.*")} == {
        ".html",
        ".docx",
        ".csv",
        ".png",
        ".svg",
    }
    assert {"fits.png", "hindcasts.png"} < {path.name for path in tmp_path.glob("figures/*")}


def test_a_report_with_no_scored_model(shrimp, tmp_path):
    result = sb.compare({"deep": Level(fewest=43)}, shrimp, peels=2, seed=1)
    page = page_text(sb.write_report(result, tmp_path, "all"))
    assert "Every platform failed in some fit" in page


@pytest.mark.slow
def test_twenty_strata_are_spread_over_pages_with_none_lost(tmp_path):
    rng, zones = np.random.default_rng(0), [f"statistical zone {k}" for k in range(20)]
    rows = pd.MultiIndex.from_product([range(2000, 2014), zones], names=["time", "stratum"])
    frame = pd.DataFrame(rng.lognormal(0, 0.3, (len(rows), 2)), rows, ["index", "catch"])
    stock = sb.Stock.from_frame(frame.reset_index())
    result = sb.compare({"edm": sb.GPEDM(lags=1, starts=1, q=None)}, stock, 1, 1)
    page_text(sb.write_report(result, tmp_path, "html"))
    drawn = " ".join(path.read_text("utf-8") for path in tmp_path.glob("figures/fits*.svg"))
    assert all(f"{zone}<" in drawn for zone in zones)
    indices = ComparisonOutline(result).document(with_figures=False).tables[1]
    parts = indices.page_parts()
    assert len(parts) > 1 and all(sum(part.values()) <= 1 + 1 / PAGE_CHARACTERS for part in parts)
    assert [k for part in parts for k in part if k] == list(range(1, 21))


def test_a_figure_that_fails_is_named_and_does_not_cost_the_report(small, tmp_path, monkeypatch):
    monkeypatch.setattr(sb.figures, "plot_data", lambda *_, **__: 1 / 0)
    with pytest.warns(sb.StockbenchWarning, match="figure data could not be drawn: ZeroDivision"):
        page = sb.write_report(small, tmp_path).read_text("utf-8")
    assert "could not be drawn" in page and "Figure 1.</strong> Hindcasts" in page


def test_a_writer_that_fails_owns_the_fault_and_costs_no_other(small, tmp_path, monkeypatch):
    monkeypatch.setattr("stockbench.reports.formats.excel.Hyperlink", None)
    with pytest.raises(sb.RunError, match=r"report\.xlsx could not be made.* not your data's"):
        sb.write_report(small, tmp_path, ["xlsx", "csv"])
    assert (tmp_path / "tables" / "scores.csv").exists()


def test_every_format_that_a_study_accepts_is_written():
    assert set(Report(formats="all").formats) == set(FORMATS)


def test_what_is_not_a_result_is_refused(small, tmp_path):
    with pytest.raises(sb.InputError, match=r"Expected a Comparison.*, not Stock"):
        sb.write_report(small.stock, tmp_path)


def test_file_names_are_safe_and_distinct():
    names = ["a/b", "A_b", "é", "..", "鱈", "NUL", "x" * 300]
    assert list(file_names(names).values()) == [
        "a_b",
        "A_b_2",
        "e",
        "unnamed",
        "unnamed_2",
        "NUL_",
        "x" * 80,
    ]


def test_what_the_reader_assumed_reaches_a_report_from_stored_results(tmp_path):
    rows = [f"{2000 + k},{2 + k % 3},{10 + k},{1 + k % 4}\n" for k in range(12)]
    (path := tmp_path / "stock.csv").write_text("Year,CPUE,Landings,Discards\n" + "".join(rows))
    with pytest.warns(sb.StockbenchWarning, match="Discards"):
        stock = sb.read_stock(path)
    sb.save(sb.compare({"walk": sb.RandomWalk()}, stock, 2, 1), tmp_path / "out")
    loaded = sb.load(tmp_path / "out")
    assert loaded.stock.reading_warnings == stock.reading_warnings
    page = sb.write_report(loaded, tmp_path / "out", "html").read_text("utf-8")
    assert "In reading the data: " in page
