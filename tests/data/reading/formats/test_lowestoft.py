import warnings
from functools import partial

import numpy as np
import pytest
from lowestoft_sample import FILES, SURVEY
from support import ROOT, read_folder, shared

import stockbench as sb

CASES = ROOT / "tests" / "cases"


@pytest.fixture
def read(tmp_path):
    return partial(read_folder, tmp_path, FILES)


def edit(name, old, new):
    assert old in FILES[name]
    return {name: FILES[name].replace(old, new, 1)}


def test_effort_timing_missing_codes_and_every_format(read):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stock = read()
    nan = np.nan
    np.testing.assert_array_equal(stock.index["Spring survey:1"], [10, 20, nan, 12, nan])
    np.testing.assert_array_equal(stock.index["Spring survey:2"], [5, 0, 7, nan, nan])
    np.testing.assert_array_equal(stock.index["Fall:3"], [nan, 2, 4, nan, 6])
    np.testing.assert_allclose(stock.catch, [7.1, 14.9, 18, 2.6, nan])
    np.testing.assert_array_equal(stock.covariate("weight")["Fall:2"], [1, 2, 3, 4, nan])
    assert (stock.covariate("maturity").loc[:2003] == 0.5).all(axis=None)
    assert stock.until(2002).timing == {"Spring survey": (0.25, 0.35), "Fall": (0.8, 0.8)}
    assert stock.until(2003).biomass().total().index.loc[2002, "Fall"] == 21
    with pytest.raises(sb.InputError, match="needed for Fall:2 in 2004"):
        stock.biomass()
    assert read(catch_only=True).catch.equals(stock.catch.loc[:2003])


@pytest.mark.parametrize(
    "changes",
    [
        {"survey.dat": SURVEY.replace("\n", "\t\r\n") + "\r\n\x1a"},
        {"survey.dat": None, "COD_FLEET.TXT": SURVEY.replace("1 1 0.8 0.8", "1,1,0.8,0.8,")},
        {"cn.dat": None, "canum.dat": FILES["cn.dat"].replace("4 5 6", "\n4. .5D1 6e0 # sampled")},
        edit("cw.dat", "1 3\n2\n", "1 3 ages\n2 (the same in all years)\n"),
        edit("cn.dat", "Title", ""),
        edit("cw.dat", "0.1 0.5 2\n", "0.1 0.5 2\n" * 4),
        dict.fromkeys(FILES) | {f"hadiv{name}": text for name, text in FILES.items()},
        {"survey.dat": None, "IBTS.txt": SURVEY},
        {"mo.dat": None, "codmo.dat": FILES["mo.dat"], "demo.txt": "A note."},
    ],
)
def test_other_spellings(read, changes):
    assert read(changes) == read()


def test_the_survey_file_stands_for_its_folder(read, tmp_path):
    stock = read()
    (tmp_path / "old_survey.dat").write_text(SURVEY.replace("1 10 5", "1 99 5"))
    with pytest.raises(sb.InputError, match="Give that file in the place of the folder"):
        sb.read_stock(tmp_path)
    with pytest.warns(sb.StockbenchWarning, match="not read: old_survey.dat"):
        assert sb.read_stock(tmp_path / "survey.dat") == stock
    with pytest.raises(sb.InputError, match="Give its folder"):
        sb.read_stock(tmp_path / "cn.dat")


def test_a_young_survey_is_read(read):
    assert read(edit("survey.dat", "1 3 4", "1 NA NA")).index["Fall:2"].count() == 2


def test_a_biomass_survey_has_no_ages(read):
    survey = "Title\n101\nSSB\n2000 2002\n1 1 0 1\n-1 -1\n1 5\n1 6\n1 7\n"
    assert read({"survey.dat": survey}).index["SSB"].tolist()[:3] == [5, 6, 7]


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"cw.dat": None}, "in numbers and not in weight"),
        (edit("survey.dat", "102", "103"), "line 2 has 103, .* would be 102"),
        (edit("survey.dat", "102", "101"), "line 2 has 101, .* would be 102"),
        (edit("cw.dat", "0.5 2", "0.5 2 3"), "ages 1 to 3, but the rows go on for 1 more"),
        ({"nm.dat": "M"}, "not read: nm.dat"),
        (edit("cw.dat", "0.5", "0"), "weight is 0 or missing, for age 2 in 2000"),
        (edit("survey.dat", "2 40 0", "0 40 0"), "no effort in 2001"),
        (edit("survey.dat", "\n1 2\n", "\n0 1\n"), "line 6: .*youngest have no catch"),
    ],
)
def test_what_is_lost_or_assumed_is_said(read, changes, warning):
    with pytest.warns(sb.StockbenchWarning, match=warning):
        read(changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (edit("sw.dat", "1 3", "1 4"), r"sw.dat: line 4: its ages 1 to 4 do not line up.*cw.dat"),
        (edit("survey.dat", "2 3\n", "3 4\n"), "survey.dat: line 14: Fall's ages 3 to 4 do not"),
        (
            edit("cn.dat", "1 3", "1 4"),
            "cn.dat: line 6: the row for 2000 has 3 values, and needs 4",
        ),
        (edit("cw.dat", "2000", "2001"), "cw.dat: line 3: its years lack 2000"),
        (
            edit("cn.dat", "1 1 1\n", ""),
            "cn.dat: line 8: .*ends before the row for 2003.*truncated",
        ),
        (edit("survey.dat", "1 5 6\n", "1 5"), "survey.dat: line 18: .*truncated"),
        (edit("survey.dat", "102", "two"), "line 2: expected 100 plus"),
        (edit("survey.dat", "2000 2003", "2000 2002"), "line 10: expected a survey's name"),
        (edit("survey.dat", "1 3 4", "1 3 4 5"), "line 16: Fall's row for 2002 has 4 values"),
        (
            edit("cn.dat", "1 2 3\n4 5 6\n0 0 9\n1", "2000 1 2 3\n2001 4 5 6\n2002 0 0 9\n2003 1"),
            "holds the years",
        ),
        (edit("cw.dat", "0.1 0.5 2\n", "0.1 0.5 2\n0.2 0.5 2\n"), "line 7: the file goes on"),
        (edit("cn.dat", "1 3\n1\n", "1 3\n5\n"), "Correct the code"),
        (edit("survey.dat", "Fall", "spring  survey"), "line 11: there is already a survey"),
        (edit("survey.dat", "0.8 0.8", "9 10"), "line 13: a survey cannot run from 9 to 10"),
        (
            edit(
                "survey.dat", "1 1 2\n1 3 4\n-99 -99 -99\n1", "2001 1 2\n2002 3 4\n2003 1 1\n2004"
            ),
            "line 15: Fall's first column holds its years",
        ),
        (edit("cn.dat", "4 5 6", "4 five 6"), "line 7: 'five' is not a number"),
        (edit("cn.dat", "4 5 6", "4 inf 6"), "line 7: 'inf' is not a number"),
        (edit("cn.dat", "2000 2003", "2000 20030"), "line 3: the years cannot run"),
        (edit("cn.dat", "2000 2003", "2000 2002"), "line 9: the file goes on"),
        (edit("mo.dat", "\n3\n", "\n4\n"), "line 5: there is no format code 4"),
        ({"cn.dat": ""}, "cn.dat: line 1: the file ends"),
        ({"survey.dat": None}, "no survey.dat"),
        ({"canum.dat": ""}, "could each be cn.dat"),
    ],
)
def test_faults_name_the_file_and_line(read, changes, cause):
    with pytest.raises(sb.InputError, match=cause):
        read(changes)


def test_plaice_surveys_differ_in_years_and_ages():
    stock = sb.read_stock(shared("data/plaice"))
    assert stock.series.groupby("survey").size().tolist() == [5, 5, 7, 8]
    assert stock.index["MADMF_Fall:2"].first_valid_index() == 1983
    assert np.isnan(stock.index.loc[1990, "NEFSC_Spring:1"])
    assert stock.catch_by_stratum.loc[1980, "11"] == pytest.approx(1380.4 * 1.8953)


@pytest.mark.parametrize(
    ("name", "warnings_given"),
    [("count", 1), ("extra_age", 1), ("glued_prefix", 0), ("control/survey.dat", 0)],
)
def test_lowestoft_files_as_sam_takes_them(name, warnings_given, recwarn):
    stock = sb.read_stock(CASES / "lowestoft-refused" / name)
    assert len(recwarn) == warnings_given
    assert stock == sb.read_stock(CASES / "lowestoft-refused" / "control")
    assert stock.index.loc[2010].tolist() == [479, 191.6, 95.8]
