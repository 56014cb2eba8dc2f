import re
from dataclasses import replace

import numpy as np
import pytest
from support import ODD, Level, stock_of

import stockbench as sb
from stockbench.reports.outlines.comparison import ComparisonOutline
from stockbench.reports.tables import status
from stockbench.reports.view import View

EDM, POUND = "_edm/$1$", 0.45359237e-3


@pytest.fixture(scope="module")
def tables(odd_result):
    return sb.report_tables(odd_result)


def test_the_counterparts_of_sedars_tables_hold_the_results(odd_result, tables):
    stock, edm, spm = odd_result.stock, odd_result.fits[EDM], odd_result.fits["spm"]
    ends = ["Estimate", "Estimate lower", "Estimate upper"]
    pairs = [
        (tables["indices"][ODD], stock.index[ODD]),
        (tables["landings"]["Total"], stock.catch),
        (tables["parameters_SurplusProduction"][ends], spm.parameters()),
        (tables["benchmarks_SurplusProduction"]["K upper"], spm.parameters().loc["K", "upper"]),
        (tables["fit_ranking"]["R2_out"], edm.statistics()["R2_out"]),
        (tables["msy_retrospective"]["MSY"][2], edm.model.fit(stock.until(2020)).msy().catch),
        (tables["parameters_GPEDM"]["Estimate"], edm.parameters()["estimate"]),
        (tables["benchmarks_GPEDM"]["Fmsy (instantaneous)"], -np.log(1 - edm.msy().harvest_rate)),
        (tables["statistics_GPEDM"][EDM], edm.statistics()),
        (tables[f"status_{EDM}"]["F (instantaneous)"], edm.status()["F"]),
        (tables["status_spm"]["U (harvest rate) lower"], spm.status()["U_lower"]),
        (tables["summary"]["MASE"], odd_result.scores["mase"]),
        (tables["reference_points"]["B/Bmsy"][1], spm.status()["B_Bmsy"].iloc[-1]),
        (
            tables["advice"].iloc[0, 2:].astype(float),
            odd_result.advice().xs(EDM, level="model")["overfishing"],
        ),
        (tables["kobe_matrix_spm"].iloc[0, 1:], spm.project(10, catches=0).kobe()["green"]),
    ]
    for shown, expected in pairs:
        np.testing.assert_allclose(shown, expected, rtol=1e-12)
    grid = tables["diagnostics"].set_index("Code")
    verdicts = odd_result.sedar_checks["CPUE_rt_rand"].map(
        {"PASS": "✓ pass", "FAIL": "✗ fail", "n/a": "n/a"}
    )
    assert grid.loc["CPUE_rt_rand", list(odd_result.runs)].tolist() == verdicts.tolist()
    assert (
        "Lognormal: median 0.4,"
        in tables["settings_spm"].query("Name == 'r' and Kind == 'prior'")["Value"].item()
    )


def test_tables_of_runs_head_their_first_column_run(tables):
    for name in ("parameters_GPEDM", "benchmarks_GPEDM", "fit_ranking", "msy_retrospective"):
        assert tables[name].columns[0] == "Run"


def test_every_caption_gives_its_years(tables):
    assert [
        name
        for name, table in tables.items()
        if not re.search(r"\d{4} to \d{4}", table.attrs["caption"])
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "factor"), [("million lb", 10), ("tonnes", 1e7 * POUND)])
def test_catch_and_biomass_convert_and_nothing_else_does(odd_result, tables, unit, factor):
    converted = sb.report_tables(odd_result, unit)
    for name, column, by in [
        ("landings", ODD, factor),
        ("summary", "MSY upper", factor),
        ("summary", "B/Bmsy", 1),
        ("reference_points", "Bmsy", factor),
        ("reference_points", "Umsy", 1),
        ("benchmarks_SurplusProduction", "K lower", factor),
        ("msy_retrospective", "Bmsy", factor),
        ("msy_retrospective", "Factor", 1),
        ("status_spm", "Biomass upper", factor),
        ("kobe_matrix_spm", "Catch", factor),
    ]:
        np.testing.assert_allclose(converted[name][column], by * tables[name][column])
        assert f"{unit} of tails" in converted[name].attrs["caption"]
    before, after = (
        report["parameters_SurplusProduction"].set_index("Parameter")["Estimate"]
        for report in (tables, converted)
    )
    np.testing.assert_allclose(
        (after / before)[["K", "r", "q[index]", "MSY"]], [factor, 1, 1 / factor, factor]
    )
    assert float(converted["advice"].columns[2].replace(",", "")) == pytest.approx(
        3.16 * factor, rel=1e-4
    )
    assert converted["indices"].equals(tables["indices"])


@pytest.mark.parametrize(
    ("given", "wanted", "factor"),
    [
        ("1,000 t", "kg", 1e6),
        ("Thousands of pounds", "mt", 1e3 * POUND),
        ("kt", "metric tons", 1e3),
    ],
)
def test_units(given, wanted, factor):
    assert sb.Units(catch=given).catch_in(wanted)[0] == pytest.approx(factor)


@pytest.mark.parametrize("given", ["", "tons", "Mt", "t x 1000", "lb (millions)", "fish"])
def test_a_unit_in_doubt_is_not_converted(given):
    with pytest.raises(sb.InputError, match="unit"):
        sb.Units(catch=given).catch_in("kg")


def test_results_display_in_jupyter_and_a_terminal(odd_result):
    fit = odd_result.fits[EDM]
    for shown in (odd_result._repr_html_(), fit._repr_html_()):
        assert "<table" in shown
        assert not re.search(r"<b>|<i>|\bnan\b", shown, re.IGNORECASE)
    assert f"q[{ODD}]" in str(fit)
    assert odd_result.verdict in repr(odd_result)


def test_a_peak_that_its_fit_does_not_give_as_msy_is_marked(odd_result):
    run = odd_result.runs["spm"]
    peels = [*run.peels[:-1], replace(run.peels[-1], msy=np.nan)]
    result = replace(odd_result, runs={"spm": replace(run, peels=peels)})
    table = status.peeled_msy(View(result), "", result.msy_retrospective, "")
    assert table.frame()["Unusable"].tolist() == ["no", "✗ yes", *["no"] * 4]
    assert [row[2].startswith("✗") for row in table.text[:2]] == [False, True]


def test_overfished_is_kept_for_the_comparisons_threshold(odd_result):
    tables = sb.report_tables(replace(odd_result, overfished_below=0.5))
    (kobe,) = (table for table in tables.values() if "Kobe prob" in table.attrs["caption"])
    assert "overfished" not in " ".join([kobe.attrs["caption"], *kobe.columns])
    np.testing.assert_allclose(kobe["below Bmsy"], kobe["yellow"] + kobe["red"])


def test_catch_is_called_landings_only_in_the_column_that_scripts_read(odd_result, tables):
    table = status.by_year(View(odd_result), "spm", odd_result.fits["spm"])
    assert table.headers[1] == "Catch" and table.frame().columns[1] == "Landings"
    assert not any("Landings" in table.attrs["caption"] for table in tables.values())


def test_the_sentence_on_disagreement_rounds_as_the_table_does(odd_result):
    view = View(odd_result)
    sentence = status.disagreements(view)[0]
    for model, _, _, msy, *_ in status.summary(view).text[:2]:
        assert f" {msy.partition(' (')[0]} ({model})" in sentence


def test_too_few_origins_and_a_jump_in_the_data_are_stated(tables):
    index = np.where(np.arange(20) < 8, 1000, 1) * (2 + np.sin(np.arange(20)))
    models = {"walk": sb.RandomWalk(), "level": Level()}
    result = sb.compare(models, stock_of(index), 2, 1)
    document = ComparisonOutline(result).document(with_figures=True)
    assert any("Has its unit changed?" in line for line in document.sections[0].blocks[-1].lines)
    names = ("differences", "against_the_lowest")
    captions = [part.caption for part in document.tables + document.figures if part.name in names]
    assert len(captions) == 3
    assert all("too few origins" in caption and "95%" not in caption for caption in captions)
    assert "too few origins" not in tables["differences"].attrs["caption"]
