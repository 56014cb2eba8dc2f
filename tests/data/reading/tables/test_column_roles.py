"""A column is used only for a reason: which are the catch, which the index, and which its error."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import stockbench as sb
from stockbench.data.stored_form import from_tidy, to_tidy

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
CASES = ROOT / "tests" / "cases"
YEARS = np.arange(2000, 2016)
A, B, C, D = np.random.default_rng(1).lognormal(5, 0.5, (4, len(YEARS))).round(1)
CV = np.random.default_rng(2).uniform(0.1, 0.4, len(YEARS)).round(2)
LOG_SE = np.sqrt(np.log1p(CV**2))


@contextmanager
def no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def table(columns):
    return pd.DataFrame({"Year": YEARS} | columns)


@pytest.fixture(params=["file", pytest.param("sheet", marks=pytest.mark.slow), "folder"])
def read_catch(request, tmp_path):
    def read(columns, /, **options):
        tables = {"cpue": table({"cpue": D}), "catch": table(columns)}
        if request.param == "sheet":
            with pd.ExcelWriter(tmp_path / "a.xlsx", engine="openpyxl") as book:
                for name, frame in (tables | {"se": table({"cpue": CV})}).items():
                    frame.to_excel(book, sheet_name=name, index=False)
            return sb.read_stock(tmp_path / "a.xlsx", **options).catch
        for name, frame in tables.items():
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
        if request.param == "folder":
            return sb.read_stock(tmp_path, **options).catch
        return sb.read_stock(tmp_path / "cpue.csv", catch="catch.csv", **options).catch

    return read


@pytest.mark.parametrize(
    ("columns", "catch"),
    [
        ({"Landings": A, "Discards": B, "Catch": A + B}, A + B),
        ({"Landings": A, "Discards": B}, A + B),
        ({"Catch": A, "TAC": B, "Effort": C}, A),
        ({"Trawl catch": A, "Longline catch": B, "Recreational": C, "Trawl effort": D}, A + B + C),
        ({"Arrastre": A, "Cerco": B, "Jumlah": (A + B).round()}, A + B),
        ({"Q1": 0.4 * A, "Q2": 0.3 * A, "Q3": 0.2 * A, "Q4": 0.1 * A}, A),
        ({"Fangst": A, "Kvote": B}, A),
        ({"Value": A}, A),
    ],
)
def test_the_catch_is_the_same_from_a_file_a_sheet_and_a_folder(read_catch, columns, catch):
    np.testing.assert_allclose(read_catch(columns), catch)


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"Trawl": A, "Line": B, "Commercial": A + B, "Sport": C}, "'Commercial' is the sum of"),
        ({"Trawl": A, "Line": B, "Zuteilung": C}, "'Zuteilung' is not named as a fleet"),
        ({"Trawl": A, "Line": B, "Trawl_adj": A * (1 + CV)}, "is named after 'Trawl'"),
        ({"Official landings": A, "ICES landings": A * (0.9 + CV / 2)}, "always close to"),
        ({"Landings": A, "Recreational": B}, "may be more catch"),
        ({"Trawl landings": A, "Trawl catch": A + B}, "may be the same fish"),
        ({"Arrastre": A, "Cerco": B, "Tope": np.repeat([900, 700], 8)}, "as a quota does"),
        ({"Trawl": A, "Line": B, "Spain": (A + B) * CV, "UK": (A + B) * (1 - CV)}, "in two ways"),
    ],
)
def test_a_doubtful_catch_is_asked_about_and_the_list_settles_it(read_catch, columns, doubt):
    with pytest.raises(sb.InputError, match=f"{doubt}.*columns="):
        read_catch(columns)
    np.testing.assert_allclose(
        read_catch(columns, columns={"catch": list(columns)}), sum(columns.values())
    )


@pytest.mark.parametrize(
    "path", ["folder-catch-summed/stock", "folder-catch-summed/with_tac", "tot-column-added"]
)
def test_totals_and_quotas_are_not_added(path):
    with pytest.warns(sb.StockbenchWarning, match="were not read"):
        assert sb.read_stock(CASES / path).catch.mean() == pytest.approx(991.5, abs=0.05)


def test_fleets_beside_an_index_are_those_named_as_catch():
    frame = table({"cpue": D, "TrawlCatch": A, "Longline catch": B, "CatchLimit": C})
    np.testing.assert_allclose(sb.Stock.from_frame(frame).catch, A + B)


def test_a_total_or_a_quota_among_the_rows_of_fleets():
    def stock(fleets):
        rows = table(fleets).melt("Year", var_name="fleet", value_name="catch")
        return sb.Stock.from_frame(rows, catch_only=True)

    np.testing.assert_allclose(stock({"Trawl": A, "Line": B, "Jumlah": A + B}).catch, A + B)
    np.testing.assert_allclose(stock({"Trawl": A / 2, "Line": A / 4, "Net": A / 4}).catch, A)
    with pytest.raises(sb.InputError, match=r"'TAC' is by its name a quota.*`rows`"):
        stock({"Trawl": A, "TAC": B})


@pytest.mark.parametrize("name", ["bounds", "cmsy_style", "timing", "camel_cv"])
def test_only_the_index_is_a_survey(name):
    stock, control = (
        sb.read_stock(CASES / "non-index-as-survey" / f"{file}.csv") for file in (name, "control")
    )
    assert stock.index.equals(control.index)
    assert stock.catch.equals(control.catch)
    assert stock.se.count().sum() == (24 if name == "camel_cv" else 0)


@pytest.mark.parametrize(
    "columns",
    [
        {"Spring": A, "Fall": B, "Catch": C},
        {"Upper Bay": A, "Lower Bay": B},
        {"longline_RPW": A, "Late": np.where(YEARS > 2005, B, np.nan), "Catch": C},
        {"CT": A, "NY": B},
        {"SD25": A, "SD26": B},
        {"Mean kg per tow": A, "Acoustic": B.round(), "Catch": C},
    ],
)
def test_real_surveys_load_without_a_warning(columns):
    with no_warning():
        assert set(sb.Stock.from_frame(table(columns)).surveys) == set(columns) - {"Catch"}


@pytest.mark.parametrize(
    ("column", "doubt"),
    [
        (A * 2.2046, "is a function of 'Spring'"),
        (A, "repeats 'Spring'"),
        (A + B, "is the sum of Spring, Fall"),
        ((A + B) / 2, "is the mean of Spring, Fall"),
        (C / A, "may be effort"),
        (A * CV, "rises and falls with 'Spring'"),
        (CV, "stays below 1"),
        (D, "does not rise and fall with any"),
    ],
)
def test_a_survey_that_looks_like_something_else_is_asked_about_and_never_dropped(column, doubt):
    frame = table({"Spring": A, "Fall": B, "Scotia": column, "Catch": C})
    with pytest.raises(sb.InputError, match=rf"'Scotia'.* {doubt}.*ignore=\['Scotia'\].*columns="):
        sb.Stock.from_frame(frame)
    stock = sb.Stock.from_frame(frame, columns={"index": ["Spring", "Fall", "Scotia"]})
    np.testing.assert_array_equal(stock.index["Scotia"], column)


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"index1": A, "year.index1": YEARS + 1.25}, "in other years"),
        ({"cpue": A, "survey": B}, "its numbers seldom repeat"),
        ({"Spring": A, "Fall": B, "Spring_x": A * CV}, "is named after 'Spring'"),
        ({"Spring": A, "Fall": B, "SurveyCount": (100 * CV).round()}, "as a count"),
        ({"biomass": A, "Spring": B}, "a model's estimate"),
        ({"Spring": A, "Fall": B, "Total": A + B}, "wide='survey'"),
        ({"Large": A, "Small": B, "Scotia": C}, "beside the strata"),
        ({"Spring": A, "Fall": B, "Sprng CV": CV}, "belong to no column"),
        ({"Spring": A, "Fall": B, "SSB (t)": C}, "result of an assessment"),
        ({"Spring": A, "Fall": B, "Recruits": C}, "result of an assessment"),
        ({"Spring": A, "Fall": B, "Trawl": C * (1 - CV), "Catch": C}, "as a part of it would"),
    ],
)
def test_other_questions(columns, doubt):
    with pytest.raises(sb.InputError, match=doubt):
        sb.Stock.from_frame(table(columns))


@pytest.mark.parametrize(
    "columns",
    [
        {"Spring": A, "SpringCV": CV, "Fall": B, "fall_se": 2 * LOG_SE},
        {"SpringIndex": A, "FallIndex": B, "FallSE": 2 * LOG_SE, "springcv": CV},
        {"index1": A, "index2": B, "se.index2": 2 * LOG_SE, "cv1": CV},
        {"Spring CPUE": A, "Fall CPUE": B, "Spring CV (%)": 100 * CV, "Fall log SE": 2 * LOG_SE},
    ],
)
def test_errors_go_with_their_index(columns):
    with no_warning():
        stock = sb.Stock.from_frame(table(columns))
    spring, fall = sorted(stock.surveys, key=lambda name: stock.index[name].iloc[0] != A[0])
    np.testing.assert_allclose(stock.se[[spring, fall]].T, [LOG_SE, 2 * LOG_SE])


def test_the_error_of_something_else_is_not_the_indexs():
    frame = table({"cpue": A, "heat": B, "heat_cv": CV, "effortCV": CV, "catch": C})
    assert sb.Stock.from_frame(frame).se.isna().all(axis=None)


@pytest.mark.parametrize(
    "columns",
    [
        {"Unit": 1, "Fleet": "All", "Estimate_metric_tons": A, "SD_log": CV, "SD_mt": A * CV},
        {"Category": 1, "Stratum": "Stratum_1", "Units": "kg", "Estimate": A}
        | {"Std. Error for Estimate": A * CV, "Std. Error for ln(Estimate)": CV},
        {"Estimate": A, "Std..Error.for.Estimate": A * CV, "Std..Error.for.ln.Estimate.": CV},
        {"est": A, "lwr": A / 2, "upr": A * 2, "log_est": np.log(A), "se": CV},
        {"Biomass (t)": A, "se": CV},
    ],
)
def test_vasts_headers_and_the_like(columns):
    stock = sb.Stock.from_frame(table(columns))
    np.testing.assert_array_equal(np.hstack([stock.index, stock.se]).T, [A, CV])


def test_vasts_areas_are_asked_about():
    areas = [table({"Fleet": name, "Estimate_metric_tons": x}) for name, x in [("N", A), ("S", B)]]
    with pytest.raises(sb.InputError, match=r"rows=\{'Fleet': 'N'\}"):
        sb.Stock.from_frame(pd.concat(areas))


@pytest.mark.parametrize("scale", [1, 0.001])
@pytest.mark.parametrize("parts", [("Commercial", "Recreational"), ("Arrastre", "Cerco")])
def test_columns_that_add_up_to_the_catch_are_not_surveys(parts, scale):
    good = table({"Spring": scale * A, "Fall": scale * B, "Catch": (C + D).round()})
    with pytest.warns(sb.StockbenchWarning, match="a part of Catch"):
        stock = sb.Stock.from_frame(good.assign(**{parts[0]: C, parts[1]: D}))
    assert stock == sb.Stock.from_frame(good)


@pytest.mark.parametrize("landings", ["Landings", "Trawl landings"])
def test_discards_are_added_to_landings_beside_an_index(landings):
    frame = table({"Spring": A, "Fall": B, landings: C, "Discards": D, "Jumlah": C + D})
    with pytest.warns(sb.StockbenchWarning, match=f"sum of {landings}, Discards. "):
        stock = sb.Stock.from_frame(frame)
    np.testing.assert_allclose(stock.catch, C + D)
    assert len(stock.surveys) == 2


@pytest.mark.parametrize(
    ("columns", "role", "headers"),
    [
        ({"cpue": A, "Landings": B, "ICES catch": C}, "catch", ["Landings", "ICES catch"]),
        ({"cpue": A, "Catch": B, "Discards": C}, "catch", ["Catch", "Discards"]),
        ({"cpue": A, "US catch": B, "Canada": C}, "catch", ["US catch", "Canada"]),
        ({"cpue": A, "Commercial": B, "Sport": C}, "catch", ["Commercial", "Sport"]),
        ({"Spring": A, "Fall": D, "Commercial": B, "Sport": C}, "catch", ["Commercial", "Sport"]),
        ({"Trawl CPUE": A, "Scotia": B}, "index", ["Trawl CPUE", "Scotia"]),
    ],
)
def test_a_warning_gives_the_option_that_reads_a_likely_catch_or_survey(columns, role, headers):
    option = {role: headers}
    assert f"columns={option}" in " ".join(sb.Stock.from_frame(table(columns)).reading_warnings)
    with no_warning():
        sb.Stock.from_frame(table(columns), columns=option)


@pytest.mark.parametrize("cpue", ["CPUE", "Commercial CPUE"])
def test_a_survey_is_read_beside_a_cpue(cpue):
    stock = sb.Stock.from_frame(table({"Survey biomass": A, cpue: B, "Catch": C}))
    assert set(stock.surveys) == {"Survey biomass", cpue}


def test_recruits_beside_adults_are_a_stratum():
    assert len(sb.Stock.from_frame(table({"Recruits": A, "Adults": B})).strata) == 2


@pytest.mark.parametrize("catch_group", ["", "Removals (t)"])
def test_a_row_of_surveys_above_repeated_headers(read, catch_group):
    header = f",Spring,,Fall,,{catch_group},\nYear,kg/tow,CV,kg/tow,CV,Landings,Discards\n"
    rows = table(dict(enumerate([A, CV, B, CV, C, D]))).to_csv(index=False, header=False)
    stock = read(header + rows)
    np.testing.assert_allclose(stock.index[["Spring", "Fall"]].T, [A, B])
    np.testing.assert_allclose(stock.se.T, [LOG_SE, LOG_SE])
    np.testing.assert_allclose(stock.catch, C + D)


@pytest.mark.parametrize(
    ("columns", "fault"),
    [
        ({"Spring": A, "Fall": B, "NAO": CV - 0.3}, "ignore=['NAO']; if it is a covariate"),
        ({"Year": YEARS + 0.75, "cpue": A}, "not a whole number"),
    ],
)
def test_a_fault_of_many_rows_is_said_once(columns, fault):
    with pytest.raises(sb.InputError) as error:
        sb.Stock.from_frame(table(columns))
    (line,) = str(error.value).splitlines()
    assert fault in line


def test_the_stock_keeps_the_readers_warnings():
    stock = sb.Stock.from_frame(table({"cpue": A, "Catch": B, "TAC": C}))
    (warning,) = stock.reading_warnings
    assert "TAC" in warning
    assert stock.until(2010).total().reading_warnings == (warning,)
    content, labels = to_tidy(stock)
    assert from_tidy(content, labels | {"reading_warnings": [warning]}).reading_warnings == (
        warning,
    )
    plain = sb.Stock.from_frame(table({"cpue": A, "Catch": B}))
    assert stock == plain
    assert to_tidy(stock) == to_tidy(plain)
