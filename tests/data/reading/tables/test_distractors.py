"""Another column beside good data gives the same Stock or a question, never another Stock."""

import os
import re
import warnings
from ast import literal_eval
from zlib import crc32

import numpy as np
import pandas as pd
import pytest
from distractors import USUAL_NAMES, with_distractor

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
EFFORT = int(os.environ.get("STOCKBENCH_EFFORT", "1"))
SURVEYS = [("Spring", "Fall"), ("IBTS_Q1", "Acoustic", "JPN_LL"), ("index1", "index2"), ("A", "B")]
FLEETS = [("Trawl", "Longline"), ("Spain", "France", "Other"), ("Q1", "Q2", "Q3", "Q4")]
SHAPES = ["long", "wide", "strata", "apart", "folder", "workbook"]


def good_tables(shape, rng):
    """Return each table and the headers of its series, by name, and also the total catch."""
    n = int(rng.integers(15, 35))
    years = pd.DataFrame({"Year": 1985 + np.arange(n)})
    biomass = np.exp(np.cumsum(rng.normal(0, 0.2, n)))

    def columns(names, size):
        scales = size * rng.lognormal(0, 0.7, len(names))
        values = biomass[:, None] * scales * rng.lognormal(0, 0.3, (n, len(names)))
        return pd.DataFrame(values.round(2), columns=list(names))

    names = {"long": ("cpue",), "strata": ("Large", "Medium", "Small")}
    index = columns(names.get(shape, SURVEYS[rng.integers(len(SURVEYS))]), 30)
    if index.shape[1] > 1:
        index.iloc[: rng.integers(4), 1] = np.nan
    one_table = shape in ("long", "wide", "strata")
    alone = one_table or rng.random() < 0.3
    catch = columns([rng.choice(["Catch", "Landings"])] if alone else FLEETS[rng.integers(3)], 900)
    if one_table:
        tables = {"data": (pd.concat([years, index, catch], axis=1), list(index))}
    else:
        tables = {
            "cpue": (years.join(index), list(index)),
            "catch": (years.join(catch), list(catch)),
        }
    if shape in ("folder", "workbook") and rng.random() < 0.5:
        tables["se"] = (years.join(index * 0 + 0.2), [])
    return tables, catch.sum(axis=1)


def read(shape, tables, folder, **options):
    if shape == "workbook":
        with pd.ExcelWriter(folder / "book.xlsx", engine="openpyxl") as book:
            for name, table in tables.items():
                table.to_excel(book, sheet_name=name, index=False)
        return sb.read_stock(folder / "book.xlsx", **options)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    if shape == "apart":
        return sb.read_stock(folder / "cpue.csv", catch=folder / "catch.csv", **options)
    return sb.read_stock(folder if shape == "folder" else folder / "data.csv", **options)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "trials", [range(1), pytest.param(range(1, 1 + 4 * EFFORT), marks=pytest.mark.slow)]
)
def test_the_same_stock_or_a_question_that_can_be_settled(tmp_path, shape, trials):
    outcomes = set()
    for trial in trials:
        rng = np.random.default_rng([crc32(shape.encode()), trial])
        (folder := tmp_path / str(trial)).mkdir()
        described, catch = good_tables(shape, rng)
        tables = {name: table for name, (table, _) in described.items()}
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            good = read(shape, tables, folder)
        np.testing.assert_allclose(good.catch, catch)
        for k, kind in enumerate(USUAL_NAMES):
            name = rng.choice([name for name in tables if name != "se"])
            usual = (k + trial) % 4 == 0
            more = with_distractor(tables[name], kind, rng, described[name][1], catch, usual)
            changed, case = tables | {name: more}, (trial, kind, list(more))
            try:
                stock = read(shape, changed, folder)
                if kind == "parts of the catch" and name == "catch":
                    # In a table of catch alone, the parts become the fleets of the same total.
                    np.testing.assert_allclose(stock.catch, good.catch, rtol=1e-5)
                    assert stock.index.equals(good.index), case
                else:
                    assert stock == good, case
                outcomes.add("same")
            except sb.InputError as question:
                assert re.search(r"ignore|columns|wide=", str(question)), (case, question)
                outcomes.add("question")
                if k % 5 == trial % 5:
                    added = [header for header in more if header not in tables[name]]
                    assert read(shape, changed, folder, ignore=added) == good, case
    assert "same" in outcomes


@pytest.mark.parametrize("kind", ["deviation", "variance", "limit", "relative error"])
def test_what_cannot_be_told_from_a_survey_is_named_in_a_warning(kind):
    """No header says what any column is, and an error that varies is no function of its index."""
    rng = np.random.default_rng(3)
    biomass = 50 * np.exp(np.cumsum(rng.normal(0, 0.4, 25)))
    surveys = {name: biomass * rng.lognormal(0, 0.4, 25) for name in ("Albatross", "Scotia")}
    table = pd.DataFrame({"Year": 1990 + np.arange(25), **surveys})
    more = with_distractor(table, kind, rng, list(surveys), biomass)
    with pytest.warns(sb.StockbenchWarning, match="It is read as one") as caught:
        assert len(sb.Stock.from_frame(more).surveys) == 3
    named = [literal_eval(str(warning.message).rpartition("=")[2][:-1])[0] for warning in caught]
    assert set(more) - set(table) <= set(named)
