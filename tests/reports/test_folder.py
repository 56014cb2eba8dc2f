import json
from pathlib import Path

import pytest

import stockbench as sb
from stockbench.reports.folder import publish

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


def test_an_edited_or_foreign_file_is_kept_and_a_stale_one_goes(small, tmp_path):
    sb.write_report(small, tmp_path, ["docx", "markdown"])
    (tmp_path / "report.docx").write_text("my edits")
    (tmp_path / "report.xlsx").write_text("my workbook")
    (tmp_path / "tables" / "mine.csv").write_text("mine")
    message = "renamed, not overwritten: report.kept1.docx, report.kept1.xlsx"
    with pytest.warns(sb.StockbenchWarning, match=message):
        sb.write_report(small, tmp_path, ["docx", "xlsx"])
    kept = [
        tmp_path / name for name in ("report.kept1.docx", "report.kept1.xlsx", "tables/mine.csv")
    ]
    assert [path.read_text() for path in kept] == ["my edits", "my workbook", "mine"]
    assert not list(tmp_path.rglob("*.md"))


def lock(monkeypatch, *paths, readable=True):
    """Refuse to change these files, as Windows does while Word or Excel has them open."""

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
    def contents():
        return {path.name: path.read_text() for path in tmp_path.glob("[!.]*")}

    publish(tmp_path, {"report.docx": b"old", "report.html": b"old", "stale.csv": b"old"})
    if edited:
        (tmp_path / "report.docx").write_text("edits")
    before, files = contents(), {"report.docx": b"new", "report.html": b"new"}
    with monkeypatch.context() as patch:
        lock(patch, tmp_path / "report.docx", tmp_path / "stale.csv", readable=readable)
        for _ in range(2):
            with pytest.warns(sb.StockbenchWarning, match=r"report\.docx, .* close it"):
                assert publish(tmp_path, files) == {"report.docx": "report.new1.docx"}
    assert contents() == before | {"report.html": "new", "report.new1.docx": "new"}
    publish(tmp_path, files)
    kept = {"report.kept1.docx": "edits"} if edited else {}
    assert contents() == {"report.docx": "new", "report.html": "new"} | kept


def test_the_path_returned_is_the_new_documents_when_the_old_is_open(small, tmp_path, monkeypatch):
    publish(tmp_path, {"report.xlsx": b"old"})
    lock(monkeypatch, tmp_path / "report.xlsx")
    assert sb.write_report(small, tmp_path, "xlsx") == tmp_path / "report.new1.xlsx"


def test_a_listing_cannot_have_a_file_outside_the_folder_removed(small, tmp_path):
    sb.write_report(small, folder := tmp_path / "out", "csv")
    listing = json.loads((folder / ".stockbench-report.json").read_text())
    (tmp_path / "outside.csv").write_bytes((folder / "tables" / "scores.csv").read_bytes())
    listing["../outside.csv"] = listing["tables/scores.csv"]
    (folder / ".stockbench-report.json").write_text(json.dumps(listing))
    sb.write_report(small, folder, "csv")
    assert (tmp_path / "outside.csv").exists()
