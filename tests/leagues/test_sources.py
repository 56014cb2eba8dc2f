import numpy as np
import pandas as pd
import pytest
from league_samples import YEARS, frame, quick_league, stocks
from stand_ins import Pond
from support import Level

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
OFFICIAL = "year,ssb,f,b_bmsy,f_fmsy\n2015,9,0.2,0.8,1.5\n2016,9,0.2,0.9,\n"


@pytest.fixture
def folder(tmp_path):
    for name in ("data", "official"):
        (tmp_path / name).mkdir()
    for k in range(2):
        frame(k).to_csv(tmp_path / "data" / f"stock{k}.csv", index=False)
    (tmp_path / "official" / "stock0.csv").write_text(OFFICIAL)
    catalog = "id,group,resilience,credit\nstock0,flatfish,Low,An agency\nstock1,tuna,,\n"
    (tmp_path / "catalog.csv").write_text(catalog)
    (tmp_path / "README.md").write_text("Not a stock.")
    return tmp_path


@pytest.fixture(scope="module")
def from_dict():
    return quick_league(stocks(2))


def table(count=2):
    return pd.concat([frame(k).assign(stock=f"stock{k}") for k in range(count)], ignore_index=True)


def test_a_folder_gives_labels_and_the_last_year_that_the_official_series_shares(folder):
    league = quick_league(folder, {"pond": Pond()})
    assert league.stocks[["group", "resilience", "credit"]].to_numpy().tolist() == [
        ["flatfish", "low", "An agency"],
        ["tuna", "not stated", "not stated"],
    ]
    status = league.status.set_index(["stock", "quantity"])
    assert status["year"].tolist() == [2016, 2015, 2019, 2019]
    np.testing.assert_array_equal(status["official"], [0.9, 1.5, np.nan, np.nan])
    index = frame(0).set_index("year")["index"]
    assert status.loc[("stock0", "B_Bmsy"), "estimate"] == pytest.approx(index[2016] / 10)
    assert (status["wide_lower"] < status["lower"]).all()
    assert (status["wide_upper"] > status["upper"]).all()
    assert not league.skipped


@pytest.mark.slow
def test_every_kind_of_source_gives_the_same_league(folder, from_dict):
    table().to_csv(folder / "all.csv", index=False, sep=";", decimal=",")
    study = folder / "study.toml"
    study.write_text(
        "".join(f'[stocks.stock{k}]\ndata.path = "data/stock{k}.csv"\n' for k in (0, 1))
    )
    sources = [folder, folder / "data", folder / "all.csv", table().set_index("stock"), study]
    for source in sources:
        pd.testing.assert_frame_equal(quick_league(source).stock_scores, from_dict.stock_scores)


def test_a_wide_table_has_other_surveys_for_each_stock_and_may_carry_labels_and_status():
    cod = frame(0).drop(columns="survey").rename(columns={"index": "Spring CPUE"})
    hake = frame(1).drop(columns="survey").rename(columns={"index": "Autumn CPUE"})
    wide = pd.concat([cod.assign(unit="cod", group="gadid"), hake.assign(unit="hake")])
    wide["F/Fmsy"] = np.where((wide["unit"] == "cod") & (wide["year"] == 2018), 1.2, np.nan)
    league = quick_league(wide, {"pond": Pond()}, stock_column="unit")
    assert league.stocks["surveys"].tolist() == [1, 1]
    assert league.stocks["group"].tolist() == ["gadid", "not stated"]
    compared = league.status.dropna(subset="official")
    assert compared[["stock", "year", "official"]].to_numpy().tolist() == [["cod", 2018, 1.2]]


def test_bad_stocks_are_reported_with_their_causes_and_the_rest_finish(folder, from_dict):
    (folder / "data" / "words.csv").write_text("year,index\n2000,many\n")
    frame(3, years=YEARS[:8]).to_csv(folder / "data" / "short.csv", index=False)
    frame(4).to_csv(folder / "data" / "misspelt.csv", index=False)
    with (folder / "catalog.csv").open("a") as catalog:
        catalog.write("absent,,,\nmisspelt,,hgih,\n")
    with pytest.warns(sb.StockbenchWarning, match="words is left out of the league"):
        league = quick_league(folder)
    causes = {
        "words": "many",
        "short": "observed 8 times",
        "misspelt": "'high'",
        "absent": "no data",
    }
    assert league.skipped.keys() == causes.keys()
    assert all(cause in league.skipped[stock] for stock, cause in causes.items())
    pd.testing.assert_frame_equal(league.stock_scores, from_dict.stock_scores)


def test_a_bad_official_file_costs_only_the_comparison(folder):
    (folder / "official" / "stock0.csv").write_text("year,f_fmsy\n2015,1.5\n2015,1.7\n")
    league = quick_league(folder, {"pond": Pond()})
    assert len(league.stocks) == 2
    assert league.status["official"].isna().all()
    assert "two values for 2015" in league.notes[0]


def test_a_fault_in_one_stocks_rows_names_its_line_and_spares_the_others(tmp_path):
    rows = table().astype({"index": object})
    rows.loc[25, "index"] = "lost"
    rows.to_csv(tmp_path / "all.csv", index=False)
    league = quick_league(tmp_path / "all.csv")
    assert list(league.stocks.index) == ["stock0"]
    assert "line 27" in league.skipped["stock1"]


def test_a_short_series_gets_fewer_peels():
    league = quick_league({**stocks(1), "short": sb.Stock.from_frame(frame(1, years=YEARS[:10]))})
    assert league.stocks["peels"].tolist() == [3, 2]


def test_a_function_is_given_each_stock_and_its_resilience(folder):
    def models(stock, resilience):
        return {"mean": Level(bias=1.0 if resilience == "low" else 0.0)}

    bias = quick_league(folder, models).stock_scores.xs("mean", level="model")["bias"]
    assert bias.iloc[0] > 0.6 > abs(bias.iloc[1])


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("no/such/folder", {}, "no such folder"),
        ([1, 2], {}, "Expected a folder, a table or a dict"),
        ({}, {}, "No stock was found"),
        ({"a": 3}, {}, "No stock can be run.\na: Expected a Stock"),
        (frame(0), {}, "No column names the stocks"),
        (table().assign(stock=["", *"a" * 39]), {}, "names no stock on row 0"),
        (table(), {"models": {"ensemble": Level()}}, "Rename your model"),
        (table(), {"models": [Level()]}, "`models` must be a dict"),
        (table(), {"peels": 0}, "`peels` must be a whole number"),
        (table(), {"keep_draws": True}, "needs a `folder`"),
        (table(), {"reading": {"colums": {}}}, "Did you mean 'columns'"),
        (table(), {"official": {"stock9": "a.csv"}}, "no stock 'stock9'"),
        (table(), {"catalog": pd.DataFrame({"id": ["x"]})}, "none of the stocks"),
        (table(), {"catalog": pd.DataFrame({"id": ["stock0"] * 2})}, "'stock0' twice"),
    ],
)
def test_bad_input_names_its_cause(source, options, cause):
    with pytest.raises(sb.InputError, match=cause):
        quick_league(source, **options)
