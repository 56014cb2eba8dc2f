"""Files as R, workbook libraries and SAM's users write them."""

import warnings
import zipfile

import pytest
from support import ROOT

import stockbench as sb
from stockbench.data import workbooks

CASES = ROOT / "tests" / "cases"
WORKBOOK = CASES / "uncalculated-formula" / "stock.xlsx"


@pytest.mark.parametrize(
    "name", ["ts.rds", "idate.rds", "classes.rds", "with_function.RData", "with_model.RData"]
)
def test_rs_classes_and_workspaces(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stock = sb.read_stock(CASES / "r-columns" / name)
    assert stock == sb.read_stock(CASES / "r-columns" / "control.rds")
    assert (stock.index.iloc[0, 0], stock.catch[2000]) == (1.53, 87)


def test_a_matrix_in_a_data_frame_is_named_and_not_read():
    with pytest.warns(sb.StockbenchWarning, match="not read: m"):
        stock = sb.read_stock(CASES / "r-columns" / "matrix.rds")
    assert stock == sb.read_stock(CASES / "r-columns" / "control.rds")


@pytest.mark.parametrize(
    ("name", "warnings_given"),
    [("count", 1), ("extra_age", 1), ("glued_prefix", 0), ("control/survey.dat", 0)],
)
def test_lowestoft_files_as_sam_takes_them(name, warnings_given, recwarn):
    stock = sb.read_stock(CASES / "lowestoft-refused" / name)
    assert len(recwarn) == warnings_given
    assert stock == sb.read_stock(CASES / "lowestoft-refused" / "control")
    assert stock.index.loc[2010].tolist() == [479, 191.6, 95.8]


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
