"""Workbooks as spreadsheet programs and libraries write them."""

import zipfile

import openpyxl
import pandas as pd
import pytest
from support import ROOT, shared

import stockbench as sb
from stockbench.data.reading.files import workbooks

CASES = ROOT / "tests" / "cases"
WORKBOOK = CASES / "uncalculated-formula" / "stock.xlsx"


def rewritten(folder, *changes):
    with zipfile.ZipFile(WORKBOOK) as source, zipfile.ZipFile(folder / "a.xlsx", "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            for old, new in changes:
                name, text = name.replace(old, new), text.replace(old, new)
            target.writestr(name, text)
    return folder / "a.xlsx"


@pytest.mark.parametrize(
    "changes",
    [
        [],
        [('fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"')],
        [("sheet1.xml", "data.xml"), ('Target="worksheets', 'Target="/xl/worksheets')],
        [('fullCalcOnLoad="1"', ""), ("</f><v>0</v>", "</f>")],
    ],
)
def test_a_placeholder_is_not_a_catch_of_zero(tmp_path, changes):
    with pytest.raises(sb.InputError, match="formula in C19 has never been calculated"):
        sb.read_stock(rewritten(tmp_path, *changes))


def test_a_stored_result_is_read_and_unmarked_zeros_are_doubted(tmp_path):
    assert sb.read_stock(rewritten(tmp_path, ("</f><v>0<", "</f><v>70<"))).catch[2019] == 70
    with pytest.warns(sb.StockbenchWarning, match="stored as 0: C19, C20, C21"):
        sb.read_stock(rewritten(tmp_path, ('fullCalcOnLoad="1"', "")))


def test_our_own_error_is_not_put_down_to_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "as_cell", lambda value: value.no_such_thing)
    with pytest.raises(AttributeError):
        sb.read_stock(rewritten(tmp_path, ("</f><v>0<", "</f><v>70<")))


@pytest.fixture
def book(tmp_path):
    def save(sheets, change=lambda _: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(sheet)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_a_workbooks_sheets_are_chosen_by_name(book):
    table = [["Year", "CPUE"], [2000, 1.234]]
    path = book({"cod": table, "ling": table, "Sheet3": [["Year", "tonnes"], [2000, 7]]})
    with pytest.raises(
        sb.InputError, match=r"'cod', 'ling' could each hold the index. Choose one with sheet="
    ):
        sb.read_stock(path)
    stock = sb.read_stock(path, sheet="Ling", catch="Sheet3", decimal=",")
    assert (stock.index.iloc[0, 0], stock.catch[2000]) == (1.234, 7)


def test_merged_years_and_formulas(book, read):
    rows = [["year", "size", "cpue"], [2000, "a", 1], [None, "b", 2]]
    merged = book({"x": rows}, lambda sheet: sheet.merge_cells("A2:A3"))
    assert sb.read_stock(merged) == read("year,size,cpue\n2000,a,1\n2000,b,2\n")
    with pytest.raises(sb.InputError, match="formula in B3 has never been calculated"):
        sb.read_stock(book({"x": [["year", "cpue"], [2000, 1], [2001, "=B2*2"]]}))


def test_jabbas_three_tables_in_one_workbook(book):
    folder = shared("data/swordfish")
    tables = {
        name: pd.read_csv(folder / f"{name}.csv").astype(object) for name in ("catch", "cpue", "se")
    }
    sheets = {
        name: [list(table), *table.where(table.notna(), None).to_numpy().tolist()]
        for name, table in tables.items()
    }
    assert sb.read_stock(book(sheets)) == sb.read_stock(folder)


def test_a_workbook_that_unpacks_hugely_is_not_unpacked(book, monkeypatch):
    path = book({"x": [["year", "cpue"], [2000, 1]]})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 51_000_000)
    monkeypatch.setattr(zipfile.ZipFile, "open", lambda *_: pytest.fail("It was unpacked."))
    with pytest.raises(sb.InputError, match="bytes when unpacked"):
        sb.read_stock(path)
