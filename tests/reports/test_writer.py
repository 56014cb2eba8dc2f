import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import Level, stock_of

import stockbench as sb
from stockbench.files import file_names
from stockbench.reports import outline, progress
from stockbench.reports.document import PAGE_CHARACTERS
from stockbench.reports.folder import publish
from stockbench.reports.view import View

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


def words_of(page):
    text = re.sub(r'src="data:[^"]*"', "", page.read_text("utf-8"))
    assert not re.search(r"\bnan\b|could not be drawn", text, re.IGNORECASE)
    return text


@pytest.fixture(scope="module")
def small():
    return sb.compare({"walk": sb.RandomWalk()}, stock_of(2 + np.sin(np.arange(20))), 2, 1)


def test_one_model_on_a_stock_with_no_catch_in_the_default_formats(small, tmp_path):
    assert "Catch options" not in words_of(sb.write_report(small, tmp_path))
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
    assert "No platform was scored" in words_of(sb.write_report(result, tmp_path, "all"))


@pytest.mark.slow
def test_twenty_strata_are_spread_over_pages_with_none_lost(tmp_path):
    rng, zones = np.random.default_rng(0), [f"statistical zone {k}" for k in range(20)]
    rows = pd.MultiIndex.from_product([range(2000, 2014), zones], names=["time", "stratum"])
    frame = pd.DataFrame(rng.lognormal(0, 0.3, (len(rows), 2)), rows, ["index", "catch"])
    stock = sb.Stock.from_frame(frame.reset_index())
    result = sb.compare({"edm": sb.GPEDM(lags=1, starts=1, q=None)}, stock, 1, 1)
    words_of(sb.write_report(result, tmp_path, "html"))
    drawn = " ".join(path.read_text("utf-8") for path in tmp_path.glob("figures/fits*.svg"))
    assert all(f"{zone}<" in drawn for zone in zones)
    indices = outline.of_comparison(View(result)).tables[1]
    parts = indices.parts()
    assert len(parts) > 1 and all(sum(part.values()) <= 1 + 1 / PAGE_CHARACTERS for part in parts)
    assert [k for part in parts for k in part if k] == list(range(1, 21))


def test_a_figure_that_fails_is_named_and_does_not_cost_the_report(small, tmp_path, monkeypatch):
    monkeypatch.setattr(sb.figures, "plot_data", lambda *_, **__: 1 / 0)
    with pytest.warns(sb.StockbenchWarning, match="figure data could not be drawn: ZeroDivision"):
        page = sb.write_report(small, tmp_path).read_text("utf-8")
    assert "could not be drawn" in page and "Figure 1.</strong> Hindcasts" in page


def test_an_edited_or_foreign_file_is_kept_and_a_stale_one_goes(small, tmp_path):
    sb.write_report(small, tmp_path, ["docx", "markdown"])
    (tmp_path / "report.docx").write_text("my edits")
    (tmp_path / "report.xlsx").write_text("my workbook")
    (tmp_path / "tables" / "mine.csv").write_text("mine")
    with pytest.warns(sb.StockbenchWarning, match="kept as report.kept1.docx, report.kept1.xlsx"):
        sb.write_report(small, tmp_path, ["docx", "xlsx"])
    kept = [
        tmp_path / name for name in ("report.kept1.docx", "report.kept1.xlsx", "tables/mine.csv")
    ]
    assert [path.read_text() for path in kept] == ["my edits", "my workbook", "mine"]
    assert not list(tmp_path.rglob("*.md"))


def lock(monkeypatch, *paths, readable=True):
    """As Windows treats a file that Word or Excel has open."""

    def guard(name):
        method = getattr(Path, name)

        def guarded(*given, **options):
            if set(given) & set(paths):
                raise PermissionError(13, "Access is denied", str(given[0]))
            return method(*given, **options)

        monkeypatch.setattr(Path, name, guarded)

    for name in ["replace", "unlink"] if readable else ["replace", "unlink", "read_bytes"]:
        guard(name)


@pytest.mark.parametrize(("edited", "readable"), [(False, True), (True, True), (True, False)])
def test_a_file_that_is_open_is_named_and_nothing_is_lost(tmp_path, monkeypatch, edited, readable):
    def held():
        return {path.name: path.read_text() for path in tmp_path.glob("[!.]*")}

    publish(tmp_path, {"report.docx": b"old", "report.html": b"old", "stale.csv": b"old"})
    if edited:
        (tmp_path / "report.docx").write_text("edits")
    before, files = held(), {"report.docx": b"new", "report.html": b"new"}
    with monkeypatch.context() as patch:
        lock(patch, tmp_path / "report.docx", tmp_path / "stale.csv", readable=readable)
        for _ in range(2):
            with pytest.warns(sb.StockbenchWarning, match=r"report\.docx, .* close it"):
                assert publish(tmp_path, files) == {"report.docx": "report.new1.docx"}
    assert held() == before | {"report.html": "new", "report.new1.docx": "new"}
    publish(tmp_path, files)
    kept = {"report.kept1.docx": "edits"} if edited else {}
    assert held() == {"report.docx": "new", "report.html": "new"} | kept


def test_the_path_returned_is_the_new_documents_when_the_old_is_open(small, tmp_path, monkeypatch):
    publish(tmp_path, {"report.xlsx": b"old"})
    lock(monkeypatch, tmp_path / "report.xlsx")
    assert sb.write_report(small, tmp_path, "xlsx") == tmp_path / "report.new1.xlsx"


def test_a_writer_that_fails_owns_the_fault_and_costs_no_other(small, tmp_path, monkeypatch):
    monkeypatch.setattr("stockbench.reports.writers.excel.Hyperlink", None)
    with pytest.raises(sb.RunError, match=r"report\.xlsx could not be made.* not your data's"):
        sb.write_report(small, tmp_path, ["xlsx", "csv"])
    assert (tmp_path / "tables" / "scores.csv").exists()


def test_a_listing_cannot_have_a_file_outside_the_folder_removed(small, tmp_path):
    sb.write_report(small, folder := tmp_path / "out", "csv")
    listing = json.loads((folder / ".stockbench-report.json").read_text())
    (tmp_path / "outside.csv").write_bytes((folder / "tables" / "scores.csv").read_bytes())
    listing["../outside.csv"] = listing["tables/scores.csv"]
    (folder / ".stockbench-report.json").write_text(json.dumps(listing))
    sb.write_report(small, folder, "csv")
    assert (tmp_path / "outside.csv").exists()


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


def test_plain_progress_is_a_line_now_and_then_with_the_time_left():
    lines, clock = [], iter(range(0, 1000, 2))
    tell = progress.plain_lines(lines.append, lambda: next(clock))
    for done in range(1, 13):
        tell(f"fit {done}", done, 12)
    assert lines == [
        "1 of 12 done: fit 1",
        "6 of 12 done, about 0:00:12 left: fit 6",
        "11 of 12 done, about 0:00:02 left: fit 11",
        "12 of 12 done: fit 12",
    ]
