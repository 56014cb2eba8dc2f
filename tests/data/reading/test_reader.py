import numpy as np
import pytest
from support import shared

import stockbench as sb

CLEAN = "year,size,cpue,landings\n2000,Large,0.5,10\n2001,Large,1.25,12\n2000,Small,3,0\n"


def test_values_zeros_and_gaps(read):
    stock = read(CLEAN)
    np.testing.assert_array_equal(stock.index, [[0.5, 3], [1.25, np.nan]])
    np.testing.assert_array_equal(stock.catch, [10, np.nan])
    assert stock.name == "stock"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("2001,Large", "2001.0, large "),
        CLEAN.replace("year,size,cpue,landings", "Yr,Stratum,CPUE (n/tow),Catch [t]"),
        "Shrimp survey, 2000 to 2001\n\n" + CLEAN + "\n,,,\n",
        CLEAN + "2001,Small,NA,.\n",
    ],
)
def test_spellings_give_the_same_stock(read, content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (b"PK\x03\x04\0\0", "not a text file"),
        ("year,cpue\n", "no rows"),
        ("year,landings\n2000,1\n", "index column is missing.*year, landings"),
        ("cpue,landings\n2,1\n", "time column is missing"),
        ("year,cpue,index\n2000,1,2\n", "could each be the index"),
        ("year,cpue\n2000,1\n2001,lots\n", "line 3: column 'cpue' has 'lots', which is not a num"),
        ("year,cpue\n2000,1\n2001,-2\n", "line 3: .*negative"),
        ("year,cpue\n2000,inf\n", "line 2: .*infinite"),
        ("year,cpue\n2000,1\n2000,2\n", "lines 2, 3: the year 2000 is repeated"),
        ("year,gear,cpue\n2000,a,1\n2000,b,1\n", "If one of gear tells these rows apart"),
        ("year,cpue\n1986,1\n19870,2\n1988,1\n", "line 3: the year 19870 is far"),
        ("year,cpue\n2000.5,1\n", "not a whole number"),
        ("year,cpue\n2000,1\n,2\n", "line 3: column 'year' is empty"),
        ("year,cpue\n2000,1,5\n", "line 2: there are 3 cells under 2 headers"),
        ("year;cpue\n2000;1,234\n", "decimal=','"),
        ("year,cpue,se\n2000,100,25\n", "column named cv"),
        ("year,survey,cpue\n2000,a,1\n2000,b,\n", "'b' has no observations"),
        ("year,survey,cpue,catch\n2000,a,1,5\n2000,b,1,6\n", "different values of catch"),
        ("year,size,cpue,catch\n2000,a,1,5\n2000,b,2,5\n", "catch_by='total'"),
        ("year,size,cpue\n2000,a,1\n2000,,1\n", "line 3: the stratum is empty"),
        (b"year,size,cpue\n2000,\x8d,1\n", "line 2: .*encoding="),
        ('year,size,cpue\n2000,"a,1\n2001,a,2\n', "line 2: a quotation mark is opened"),
        ("year,cpue,catch\n2000,1,\n1990,,2\n", "share no year"),
        ("year,cpue\n98,1\n99,1\n00,1\n", "cross a century"),
        ("Year,Mean,Lower,Upper\n2000,1,0.5,2\n", "index column is missing"),
        ("year,cpue,cv\n2000,1,25\n", "in percent"),
        ("year,cpue\n6/15/87,1\n", "line 2: .*not a year"),
        ("year,season,cpue\n2000,wet,1\n2000,dry,1\n", "Give `seasons`"),
    ],
)
def test_faults_name_the_file_and_the_cause(read, content, cause):
    with pytest.raises(sb.InputError, match=f"(?s)stock.csv: .*{cause}"):
        read(content)


def test_missing_file(tmp_path):
    with pytest.raises(sb.InputError, match=r"absent\.csv: There is no such file"):
        sb.read_stock(tmp_path / "absent.csv")


def test_all_faults_come_at_once(read):
    with pytest.raises(sb.InputError, match=r"(?s)line 2.*line 3"):
        read("year,cpue\n2000,x\n2001,-1\n")


def test_a_repeated_catch_is_counted_once(read):
    assert read("year,survey,cpue,catch\n2000,a,1,5\n2000,b,2,5\n").catch[2000] == 5
    by_size = "year,size,cpue,catch\n2000,a,1,5\n2000,b,2,5\n"
    assert read(by_size, catch_by="total").catch[2000] == 5
    assert read(by_size, catch_by="stratum").catch[2000] == 10


def test_fleets_are_summed_and_the_index_is_not(read):
    stock = read("year,fleet,cpue,catch,catch_cv\n2000,a,1,3,0.1\n2000,b,1,1,0.5\n")
    assert (stock.index.iloc[0, 0], stock.catch[2000]) == (1, 4)
    assert stock.catch_by_fleet.loc[2000].to_dict() == {"a": 3, "b": 1}
    assert stock.catch_cv[2000] == pytest.approx(0.2)


def test_cv_becomes_a_log_standard_error(read):
    assert read("year,cpue,cv\n2000,5,1\n").se.iloc[0, 0] == pytest.approx(np.sqrt(np.log(2)))


def test_options(read):
    content = "when;rain;n;heat\n2000;wet;1,234;-1\n2000;dry;2;3\n"
    stock = read(
        content,
        columns={"time": "when", "season": "rain", "index": "n"},
        covariates=["heat"],
        seasons=["wet", "dry"],
        decimal=",",
    )
    assert stock.index["index"].tolist() == [1.234, 2]
    assert stock.covariate("heat")["index"].tolist() == [-1, 3]


def test_unread_columns_are_named(read):
    with pytest.warns(sb.StockbenchWarning, match="not read: tonnes"):
        assert not read("year,cpue,tonnes\n2000,1,5\n").has_catch


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("brown_shrimp_gulf.csv", (33, 1)),
        ("brown_shrimp_zones.csv", (33, 9)),
        ("ricker_harvest.csv", (100, 2)),
    ],
)
def test_published_long_files(name, shape):
    assert sb.read_stock(shared(f"data/{name}")).index.shape == shape
