import warnings
from functools import partial

import numpy as np
import pytest
from support import read_folder, shared

import stockbench as sb

FILES = {
    "catch.csv": "Year,Trawl,Line\n1999,5,0\n2000,6,1\n2001,7,2\n2002,8,3\n",
    "cpue.csv": "Year,Late,Early\n2000,NA,3\n2001,20,2\n2002,10,NA\n2003,15,NA\n",
    "se.csv": "Year,Late,Early\n2001,0.2,0.1\n2002,0.3,NA\n",
}


@pytest.fixture
def read(tmp_path):
    return partial(read_folder, tmp_path, FILES)


def test_files_with_different_years(read):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stock = read()
    assert list(stock.times) == [1999, 2000, 2001, 2002, 2003]
    np.testing.assert_array_equal(stock.catch, [5, 7, 9, 11, np.nan])
    np.testing.assert_array_equal(stock.index["Late"], [np.nan, np.nan, 20, 10, 15])
    np.testing.assert_array_equal(stock.se["Early"], [np.nan, np.nan, 0.1, np.nan, np.nan])
    assert stock.catch_by_fleet["Line"][1999] == 0
    assert sb.Stock.from_frame(stock.to_frame()) == stock


@pytest.mark.parametrize(
    "changes",
    [
        {"survey.txt": "A note."},
        {"se.csv": None, "seSWO.csv": FILES["se.csv"]},
        {"cpue.csv": None, "swo_CPUE.CSV": FILES["cpue.csv"]},
        {"se.csv": '"","Yr","Late","Early"\n"1",2002,0.3,\n"2",2001,0.2,0.1\n'},
        {"se.csv": "Jahr;Late;Early\n2001;0,2;0,1\n2002;0,3;NA\n"},
    ],
)
def test_other_spellings(read, changes):
    assert read(changes) == read()


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"se.csv": FILES["se.csv"].replace("Late,Early", "a,b")}, "a for Late, b for Early"),
        ({"se.csv": "Year,Early,Late\n2001,0.1,0.2\n2002,NA,0.3\n"}, "matched by name"),
        ({"se.csv": "Year,Late,Early,Notes\n2001,0.2,0.1,ok\n2002,0.3,,\n"}, "not read: Notes"),
        (
            {"catch.csv": FILES["catch.csv"].replace("\n", ",\n").replace("e,\n", "e,Net\n")},
            "Net .empty",
        ),
        ({"selectivity.csv": "a,b\n"}, "not read: selectivity.csv"),
    ],
)
def test_what_is_assumed_is_said(read, changes, warning):
    with pytest.warns(sb.StockbenchWarning, match=warning):
        stock = read(changes)
    assert stock == read()


def test_catch_alone(read):
    stock = read({"cpue.csv": None, "se.csv": None}, catch_only=True)
    assert stock == read(catch_only=True) == sb.Stock.from_frame(stock.to_frame(), catch_only=True)
    assert (stock.surveys, stock.until(2000).catch.tolist()) == ((), [5, 7])
    with pytest.raises(sb.InputError, match="no catch until 1990"):
        stock.until(1990)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"catch.csv": None}, "no catch.csv"),
        ({"cpue.csv": None}, "no cpue.csv.*catch_only=True"),
        ({"se.csv": None, "se_1.csv": "", "se_2.csv": ""}, "could each be se.csv"),
        (
            {"cpue.csv": "Year,A,B\n2000,1,NA\n2001,2,\n"},
            "lines 2, 3 of cpue.csv: the index 'B' has no obs",
        ),
        ({"cpue.csv": "Year,A\n2000,1\n2001,-5\n"}, "cpue.csv: line 3.*negative"),
        ({"cpue.csv": "Year,A\n2000,1\n2000,2\n"}, "lines 2, 3 of cpue.csv.*repeated"),
        ({"cpue.csv": "Year,A\n1980,1\n1981,2\n", "se.csv": None}, "share no year"),
        ({"cpue.csv": "Year,A,a\n2000,1,1\n"}, "cpue.csv: Two columns have the same name"),
        ({"catch.csv": "2000,1\n2001,2\n"}, "catch.csv: The first line holds data"),
        ({"catch.csv": "Year,A,B,Total\n2000,1,2,9\n"}, "total catch of 2000 is 9.*counted twice"),
        ({"catch.csv": "Year,A\n2000,1\n2001,1\n20020,1\n"}, "line 4.*far from the rest"),
        ({"se.csv": "Year,Early,Other\n2001,0.1,0.1\n"}, "se.csv: .*cannot be matched"),
        ({"se.csv": "Year,Late,Early\n2001,20,0.1\n"}, "2001: column 'Late' is above 3"),
    ],
)
def test_faults(read, changes, cause):
    with pytest.raises(sb.InputError, match=cause):
        read(changes)


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
def test_a_folder_takes_the_options_of_a_file(read):
    stock = read(columns={"index": ["Early"], "catch": "Line"})
    assert stock == read(ignore=["late", "Trawl"])
    assert (stock.surveys, stock.catch.tolist()) == (("Early",), [0, 1, 2, 3])
    assert stock.se.loc[2001, "Early"] == 0.1
    with pytest.raises(sb.InputError, match="Did you mean 'Trawl'"):
        read(ignore="Trawk")


def test_swordfish():
    stock = sb.read_stock(shared("data/swordfish"))
    assert (stock.name, stock.index.shape, stock.index.count().sum()) == ("swordfish", (66, 7), 85)
    assert (stock.catch[1950], stock.se.loc[2015, "SA_LL"]) == (100, 0.072)
