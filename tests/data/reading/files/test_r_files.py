"""Data frames as R writes them."""

import warnings

import pytest
from support import ROOT

import stockbench as sb

CASES = ROOT / "tests" / "cases"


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
