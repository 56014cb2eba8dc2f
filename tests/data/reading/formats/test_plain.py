"""What a plain table means, where a careless reading would silently give wrong numbers."""

import gzip
import warnings

import numpy as np
import pandas as pd
import pytest
from support import shared
from typer.testing import CliRunner

import stockbench as sb
from stockbench.cli import app

SIZES = "year,size,cpue,catch\n2000,Large,1,10\n2000,Small,2,30\n2001,Large,3,20\n2001,Small,4,50\n"
PLAIN = "year,cpue,catch\n2000,1.5,10\n2001,,20\n2002,3,30\n"


@pytest.mark.parametrize(
    ("content", "clean", "warning"),
    [
        (SIZES + "2000,Total,3,40\n2001,All sizes,7,70\n", SIZES, "is a total over each stratum"),
        (SIZES + "2000,Large,1,10\n", SIZES, "line 6 repeat an earlier row's"),
        (
            "year,cpue_Large,cpue_Small,cpue_total,catch Large,catch "
            "Small\n2000,1,2,3,10,30\n2001,3,4,7,20,50\n",
            SIZES,
            "is a total",
        ),
        (PLAIN + "Total,4.5,60\nMean,2.25,20\n", PLAIN, "sums or averages the years"),
        (PLAIN.replace(",,", ",-999,"), PLAIN, "-999 on line 3, which is read as missing"),
        (PLAIN.replace(",,", ",-99.9,"), PLAIN, "read as missing"),
        ("year;cpue\n2000;1.234\n", "year,cpue\n2000,1.234\n", "If it marks thousands"),
        (PLAIN + "1920,,4\n", PLAIN + "1920,,4\n", "no data between 1920 and 2000"),
        (PLAIN + "Source: NOAA, 2021\n", PLAIN, "Line 5 is passed over as a note"),
        ("year,catch,cpue\n2000,10,1.5\n2001,20\n2002,30,3\n", PLAIN, "absent on line 3"),
        (PLAIN.replace("catch", "Commercial landings"), PLAIN, "is read as the catch"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(read, content, clean, warning):
    with pytest.warns(sb.StockbenchWarning, match=warning):
        assert read(content) == read(clean)


@pytest.mark.parametrize(
    ("content", "clean"),
    [
        (",CPUE,,Landings,\nYear,Large,Small,Large,Small\n2000,1,2,10,30\n2001,3,4,20,50\n", SIZES),
        (
            "Table 1: CPUE\nYear,Large,Small\n2000,1,2\n2001,3,4\n\nTable 2: "
            "Landings\nYear,Large,Small\n2000,10,30\n2001,20,50\n",
            SIZES,
        ),
        (SIZES.replace("2001,Large", "year,size,cpue,catch\n2001,Large"), SIZES),
        (PLAIN.replace("catch\n", "catch\n,kg/tow,t\n"), PLAIN),
        (
            "Year  CPUE (n/tow)  Total catch\n----  ------------  -----------\n2000  1.5  "
            "10\n2001  NA   20\n2002  3    30\n",
            PLAIN,
        ),
        (
            ",cpue,cpue,catch,catch\nsize,Large,Small,Large,Small\nyear,,,,\n2000,1,2,10,30\n2001,3,4,20,50\n",
            SIZES,
        ),
        ("# " + PLAIN, PLAIN),
        ("sep=;\n" + PLAIN.replace(",", ";"), PLAIN),
        (PLAIN.replace("year", ""), PLAIN),
        # With a time stamp, test processes could give this case different names.
        (gzip.compress(PLAIN.encode(), mtime=0), PLAIN),
        ("cpue,year,catch\n1.5,2000,10\n#N/A,2001,20\n3,2002,30\n", PLAIN),
        ("year,cpue,catch\n2000-01,1.5,10\n2001-02,,20\n2002-03,3,30\n", PLAIN),
        ("date,cpue\n2000-01-15,1\n2000-07-15,2\n", "year,season,cpue\n2000,Jul,2\n2000,Jan,1\n"),
        ("time,cpue\n2000 Q1,1\n2000Q3,2\n", "year,quarter,cpue\n2000,Q3,2\n2000,Q1,1\n"),
        ('year,cpue\n2000,"1,234"\n2001,2.5\n', "year,cpue\n2000,1234\n2001,2.5\n"),
        ("year;cpue;catch\n2000;1,234;0,5\n", "year,cpue,catch\n2000,1.234,0.5\n"),
        ("year,cpue,CV (%)\n2000,5,25\n", "year,cpue,cv\n2000,5,25%\n"),
        ("year,cpue,se,cv\n2000,50,12.5,0.25\n", "year,cpue,cv\n2000,50,0.25\n"),
        (
            "year,size,cpue,catch\n2000,a,1,\n2000,b,2,\n2000,Total,,9\n",
            "year,size,cpue,catch\n2000,a,1,\n2000,b,2,\n2000,,,9\n",
        ),
    ],
)
def test_these_need_no_warning(read, content, clean):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read(content) == read(clean)


@pytest.mark.parametrize(
    ("content", "cause", "settling_option", "clean"),
    [
        (
            'year,cpue\n2000,"1,234"\n2001,900\n',
            "could be 1.234 or 1234.*decimal=",
            {"decimal": "."},
            "year,cpue\n2000,1234\n2001,900\n",
        ),
        (
            "year,cpue,se\n2000,100,25\n",
            "se_scale='index'",
            {"se_scale": "index"},
            "year,cpue,cv\n2000,100,0.25\n",
        ),
        (
            "year,cpue,se,cv\n2000,1,0.9,0.1\n",
            "they disagree",
            {"columns": {"cv": "CV"}},
            "year,cpue,cv\n2000,1,0.1\n",
        ),
        (PLAIN.replace(",,", ",9999,"), r"missing=\[9999\]", {"missing": [9999]}, PLAIN),
        (PLAIN.replace(",,", ",-1,"), "negative.*`missing`", {"missing": [-1]}, PLAIN),
        (
            PLAIN.replace(",,", ",no survey,"),
            "not a number.*`missing`",
            {"missing": "No survey"},
            PLAIN,
        ),
        (
            "year,species,cpue\n2000,cod,1\n2000,ling,2\n",
            "rows={'species': 'cod'}",
            {"rows": {"Species": "COD"}},
            "year,cpue\n2000,1\n",
        ),
        (
            SIZES + "2000,Total,,99\n",
            "line 6: the total catch of 2000 is 99, but its stratum parts add to 40",
            {"rows": {"size": ["Large", "Small"]}},
            SIZES,
        ),
        (
            "year,size,cpue,units\n2000,a,1,kg\n2000,b,2,numbers\n",
            "different units",
            {"columns": {"survey": "size"}},
            "year,survey,cpue\n2000,a,1\n2000,b,2\n",
        ),
        (
            "year,cpue,Trawl catch (t),Line catch (lb)\n2000,1,2,3\n",
            "catch is in different units",
            {"columns": {"catch": "Trawl catch (t)"}},
            "year,cpue,catch\n2000,1,2\n",
        ),
        (
            "Landings by size\nYear,Large,Small\n2000,1,2\n",
            "this table holds the catch",
            {"columns": {"index": "Large"}},
            "year,cpue\n2000,1\n",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
def test_a_doubt_names_the_setting_that_settles_it(read, content, cause, settling_option, clean):
    with pytest.raises(sb.InputError, match=f"(?s){cause}"):
        read(content)
    assert read(content, **settling_option) == read(clean)


def test_a_frames_named_index_is_read(read):
    assert sb.Stock.from_frame(read(SIZES).to_frame().set_index(["time", "stratum"])) == read(SIZES)


def test_faults_of_every_kind_come_at_once(read):
    content = "year,cpue,catch\n2000,x,1\n2001,-3,1\n20020,1,1\n"
    content += "2003,1,1\n2003,2,1\n2004,1,2,3\n2005,inf,1\n"
    with pytest.raises(sb.InputError) as caught:
        read(content)
    for expected in ["line 2:", "line 3:", "line 4:", "lines 5, 6:", "line 7:", "line 8:"]:
        assert expected in str(caught.value)


def test_faults_of_two_files_name_each(read, tmp_path):
    (tmp_path / "landings.txt").write_text("Yr tonnes\n1950 x\n1951 4\n")
    with pytest.raises(sb.InputError, match=r"(?s)line 2.*landings\.txt: line 2.*share no year"):
        read("year,cpue\n2000,-2\n2001,1\n", catch="landings.txt")


def test_a_standard_error_that_follows_the_index_is_doubted(read):
    rows = "".join(
        f"{2000 + k},{x},{x / 5 * (1 + k % 2 / 5)}\n"
        for k, x in enumerate([1, 5, 2, 9, 3, 0.5, 7, 4])
    )
    with pytest.warns(sb.StockbenchWarning, match="rises and falls with the index"):
        read("year,cpue,se\n" + rows)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read("year,cpue,se\n" + rows, se_scale="log")


def test_a_misspelt_stratum_is_noticed(read):
    rows = "".join(f"{2000 + k},{name},1\n" for k in range(8) for name in ("Large", "Small"))
    with pytest.warns(
        sb.StockbenchWarning, match="'Lrage' comes in 2003, where 'Large' is missing"
    ):
        read("year,size,cpue\n" + rows.replace("2003,Large", "2003,Lrage"))


def test_a_stray_mark_is_noticed_in_a_short_series_too(read):
    with pytest.warns(sb.StockbenchWarning, match="'Bay.' comes in 2000, where 'Bay' is missing"):
        read("year,survey,cpue\n2000,Bay.,1\n2001,Bay,2\n2002,Bay,4\n2003,Bay,3\n")


def test_a_total_by_another_name_is_noticed(read):
    rows = "".join(
        f"{2000 + k},{name},{x}\n"
        for k in range(6)
        for name, x in [("East", k + 1), ("West", 9 - k), ("Gulf", 10)]
    )
    with pytest.warns(sb.StockbenchWarning, match="'Gulf' is always the sum of the others"):
        assert read("year,zone,cpue\n" + rows).strata == ("East", "West")


def test_a_fleets_total_is_not_a_fleet_and_headers_give_units(read):
    with pytest.warns(sb.StockbenchWarning, match="total over each fleet"):
        stock = read("year,fleet,CPUE (kg/tow),Catch (t)\n2000,a,1,3\n2000,b,1,4\n2000,TOTAL,1,7\n")
    assert (stock.catch[2000], stock.units) == (7, sb.Units("kg/tow", "t"))


def test_columns_of_unknown_kind_are_surveys_until_said_otherwise(read):
    content = "year,North,South\n2000,1,2\n2001,3,\n"
    assert read(content).total().index.shape == (2, 2)
    np.testing.assert_array_equal(read(content, wide="stratum").total().index["index"], [3, np.nan])


def test_sedars_tables_1_and_2_as_printed(shrimp, tmp_path):
    lines = shared("papers/sedar87_white_shrimp.txt").read_text("utf-8").splitlines()
    starts = [
        k for k, line in enumerate(lines) if line.startswith(("Table 1:", "Table 2:", "Table 3:"))
    ]
    for name, start, end in zip("ab", starts, starts[1:], strict=False):
        (tmp_path / name).write_text("\n".join(lines[start:end]), "utf-8")
    assert sb.read_stock(tmp_path / "a", catch=tmp_path / "b") == shrimp


@pytest.mark.filterwarnings("ignore:These columns were not read")
def test_nefscs_export():
    path = shared("data/gb_cod_adios.csv")
    with pytest.raises(sb.InputError, match=r"rows=\{'INDEX_TYPE': 'Abundance"):
        sb.read_stock(path)
    with pytest.raises(sb.InputError, match="different units"):
        sb.read_stock(path, columns={"stratum": "INDEX_TYPE"})
    data = {"path": str(path), "rows": {"INDEX_TYPE": "Biomass (kg/tow)"}}
    stock = sb.read_study({"data": data}).cases[""].stock
    assert (stock.calendar.seasons, stock.units.index) == ((), "kg/tow")
    assert stock.index.count().to_dict() == {"NMFS fall BTS": 54, "NMFS spring BTS": 50}
    row = pd.read_csv(path).query("INDEX_TYPE == 'Biomass (kg/tow)' and SEASON == 'FALL'").iloc[0]
    assert stock.index.loc[1963, "NMFS fall BTS"] == row["INDEX"]
    assert stock.se.loc[1963, "NMFS fall BTS"] == pytest.approx(np.sqrt(np.log1p(row["CV"] ** 2)))


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
def test_every_other_published_file_loads_as_it_is():
    paths = [path for path in shared("data").iterdir() if "adios" not in path.name]
    assert [len(sb.read_stock(path).series) > 0 for path in paths] == [True] * 9


def test_check_shows_what_was_understood(tmp_path):
    rows = "".join(
        f"{2000 + k},cod,{'' if k == 3 else 2 + k % 3},{(k + 1) * (1000 if k > 9 else 1)},x\n"
        for k in range(16)
    )
    (tmp_path / "a.csv").write_text(
        "Yr,Species,kg,Landings (t),Notes\n" + rows + "2000,ling,1,1,x\n"
    )
    options = ["--columns", "index=kg", "--rows", "species=cod"]
    shown = CliRunner().invoke(app, ["check", str(tmp_path / "a.csv"), *options])
    assert shown.exit_code == 0
    for expected in [
        "Yr: time",
        "Species: chooses the rows",
        "kg: index",
        "Landings (t): catch",
        "Notes: not read",
        "The catch is in t",
        "The catch jumps by up to 1,100 times, in 2010",
        "spm would run",
    ]:
        assert expected in shown.output
    summary = next(line for line in shown.output.splitlines() if "2000 to 2015" in line)
    assert summary.split()[4:7] == ["15", "1", "0"]
