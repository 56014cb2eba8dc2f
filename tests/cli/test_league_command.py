import threading

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import stockbench as sb
from stockbench.cli import app
from stockbench.engine.store import Store

pytestmark = pytest.mark.slow
WALK = '[models.walk]\nmodel = "RandomWalk"\n'
LEVEL = '[models.level]\nmodel = "LocalLevel"\n'
QUICK = ["--models", "models.toml", "--peels", 2, "--horizon", 1, "--jobs", 1, "--format", "csv"]
THREE = ["league.csv", "league_stocks.csv", "league_status.csv"]


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def frame(seed, years=16):
    index = np.random.default_rng(seed).lognormal(0, 0.3, years)
    return pd.DataFrame({"year": 2000 + np.arange(years), "cpue": index, "catch": 10 * index[::-1]})


@pytest.fixture
def stocks(tmp_path, monkeypatch):
    """The folder "stocks", with a study of the random walk beside it, which needs no sampling."""
    monkeypatch.chdir(tmp_path)
    (data := tmp_path / "stocks" / "data").mkdir(parents=True)
    for seed, name in enumerate(["cod", "hake", "ling"]):
        frame(seed).to_csv(data / f"{name}.csv", index=False)
    (tmp_path / "models.toml").write_text(WALK)
    return data


def test_a_league_runs_resumes_and_is_reported_again(stocks, tmp_path, monkeypatch):
    (tmp_path / "models.toml").write_text(LEVEL)
    arguments = ["league", "stocks", *QUICK, "--format", "html", "--seed", 3]
    ran, folder = invoke(*arguments), tmp_path / "reports" / "stocks"
    assert ran.exit_code == 0
    assert "6 of 6 done" in ran.output and "level has the lowest MASE" in ran.output
    assert ran.output.strip().endswith("report.html")
    stored = sb.load(folder)
    assert (stored.seed, set(stored.stocks["peels"]), stored.hindcasts["horizon"].max()) == (
        3,
        {2},
        1,
    )
    before = [(folder / "tables" / name).read_bytes() for name in THREE]
    monkeypatch.setattr(sb.LocalLevel, "fit", lambda *_, **__: pytest.fail("It was fitted again."))
    for again in (arguments, ["report", folder, "--format", "csv"]):
        (folder / "tables" / THREE[0]).unlink()
        assert invoke(*again).exit_code == 0
        assert [(folder / "tables" / name).read_bytes() for name in THREE] == before


def test_a_bad_stock_gets_the_whole_report_and_status_2(stocks, tmp_path):
    (stocks / "bad.csv").write_text("year,cpue\n2000,-1\n")
    ran = invoke("league", "stocks", *QUICK, "--out", "out")
    assert ran.exit_code == 2 and "Traceback" not in ran.output
    skipped = next(line for line in ran.output.splitlines() if "bad was skipped" in line)
    assert "give it in --missing" in skipped
    assert pd.read_csv("out/tables/league.csv")["stocks"].tolist() == [3]
    assert pd.read_csv("out/tables/league_skipped.csv")["stock"].tolist() == ["bad"]


@pytest.mark.parametrize(("error", "status"), [(sb.InputError, 2), (ZeroDivisionError, 1)])
def test_a_failure_sets_the_status_by_who_is_to_blame(stocks, tmp_path, monkeypatch, error, status):
    def fail(*_, **__):
        raise error("No fit.")

    monkeypatch.setattr(sb.LocalLevel, "fit", fail)
    (tmp_path / "models.toml").write_text(LEVEL)
    ran = invoke("league", "stocks", *QUICK, "--format", "html", "--out", "out")
    assert "could not be drawn" not in ran.output
    assert ran.exit_code == status and "level on 3 stocks" in ran.output
    assert "No fit." in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_model_that_was_not_run_on_a_stock_is_no_fault(stocks, tmp_path):
    study = WALK + WALK.replace("walk", "other") + '[stocks.cod]\nwithout = ["other"]\n'
    for name in ("cod", "hake"):
        study += f'[stocks.{name}.data]\npath = "stocks/data/{name}.csv"\n'
    (tmp_path / "study.toml").write_text(study)
    assert "other is left out of cod" in invoke("check", "study.toml", "--league").output
    assert invoke("league", "study.toml", *QUICK[2:], "--out", "out").exit_code == 0
    failures = pd.read_csv("out/tables/league_stocks.csv")["failure"].dropna()
    assert failures.str.startswith("was not run").tolist() == [True]


def test_many_warnings_neither_bury_the_result_nor_are_lost(stocks):
    (official := stocks.parent / "official").mkdir()
    for k in range(12):
        frame(k).assign(cpue=lambda rows: rows["cpue"].mask(rows["year"] == 2003, -999)).to_csv(
            stocks / f"s{k:02}.csv", index=False
        )
        (official / f"s{k:02}.csv").write_text("year,B/Bmsy,recruits\n2015,1,5\n")
    ran = invoke("league", "stocks", *QUICK, "--out", "out")
    warned = [line for line in ran.output.splitlines() if line.startswith("Warning")]
    assert ran.exit_code == 0 and len(warned) == 6
    assert "s02, s03" in warned[-1] and "were not read: recruits" in warned[-1]
    assert pd.read_csv("out/tables/league_cautions.csv")["stock"].nunique() == 12


def test_one_table_with_flags_for_its_columns_and_the_draws_kept(stocks, tmp_path):
    table = pd.concat([frame(k).assign(unit=name) for k, name in enumerate(["cod", "hake"])])
    table.rename(columns={"cpue": "kg"}).to_csv("all.csv", index=False)
    (tmp_path / "labels.csv").write_text("id,group\ncod,round\nhake,long\n")
    refused = invoke("league", "all.csv", *QUICK)
    assert refused.exit_code == 2 and "name it in --stock-column" in refused.output
    flags = ["--stock-column", "unit", "--columns", "index=kg", "--catalog", "labels.csv"]
    assert invoke("check", "all.csv", *flags, *QUICK[:2]).exit_code == 0
    assert invoke("league", "all.csv", *QUICK, *flags, "--keep-draws").exit_code == 0
    assert sb.load("reports/all").stocks["group"].tolist() == ["round", "long"]
    assert invoke("report", "reports/all/comparisons/cod", "--format", "csv").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["league", "nowhere", *QUICK], "no such folder"),
        (["league", "stocks", *QUICK, "--format", "pdf"], "no format 'pdf'"),
        (["league", "stocks", *QUICK, "--models", "absent.toml"], "absent.toml"),
        (["league", "stocks", *QUICK, "--catalog", "absent.csv"], "absent.csv"),
        (["league", "stocks", *QUICK, "--stock-column", "id"], "for one table"),
        (["league", "stocks", *QUICK, "--out", "stocks/data/a/b"], "among the stocks"),
        (["league", "models.toml", "--jobs", 1, "--sheet", "a"], "--sheet is for a data file"),
        (["check", "stocks", "--resilience", "high"], "--resilience is for one stock"),
        (["run", "stocks", "--jobs", 1], "Use: stockbench league stocks"),
        (["run", "stocks/data", "--jobs", 1], "use `stockbench league`"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(stocks, tmp_path, arguments, cause):
    before = set(tmp_path.rglob("*"))
    result = invoke(*arguments)
    assert (result.exit_code, cause in result.output) == (2, True), result.output
    assert set(tmp_path.rglob("*")) == before


def test_a_stock_on_which_every_model_fails_spoils_nothing(stocks, tmp_path):
    frame(1).assign(cpue=2.0).to_csv(stocks / "flat.csv", index=False)
    (tmp_path / "models.toml").write_text(WALK + WALK.replace("walk", "other"))
    (stocks.parent / "catalog.csv").write_text("id,group\ncod,a\nhake,a\nling,a\nflat,b\n")
    ran = invoke("league", "stocks", *QUICK, "--format", "html", "--out", "out")
    assert ran.exit_code == 2 and "could not be drawn" not in ran.output
    assert pd.read_csv("out/tables/league.csv")["stocks"].max() == 3


def test_a_folder_that_another_run_holds_is_refused(stocks):
    results = []
    with Store("out").claimed("league"):
        # Another thread stands for another run, since one thread may claim a folder twice.
        second = threading.Thread(
            target=lambda: results.append(invoke("league", "stocks", *QUICK, "--out", "out"))
        )
        second.start()
        second.join()
    assert (results[0].exit_code, "Another run is writing" in results[0].output) == (2, True)


def test_check_says_what_would_run_and_what_would_be_skipped(stocks, monkeypatch):
    monkeypatch.setattr(sb.RandomWalk, "fit", lambda *_, **__: pytest.fail("It was fitted."))
    checked = invoke("check", "stocks/data", "--league", *QUICK[:2])
    assert checked.exit_code == 0
    assert "A league of 3 stocks" in checked.output and "27 fits will run" in checked.output
    frame(1, years=6).to_csv(stocks / "short.csv", index=False)
    checked = invoke("check", "stocks")
    assert checked.exit_code == 2 and "short would be skipped" in checked.output


def test_a_jabba_folder_with_a_subfolder_of_data_is_still_one_stock(stocks):
    frame(1)[["year", "catch"]].to_csv(stocks.parent / "catch.csv", index=False)
    frame(1)[["year", "cpue"]].to_csv(stocks.parent / "cpue.csv", index=False)
    checked = invoke("check", "stocks")
    assert checked.exit_code == 0 and "2000 to 2015" in checked.output


def test_a_table_of_many_stocks_is_pointed_to_the_league(stocks):
    pd.concat([frame(k).assign(stock=name) for k, name in enumerate("ab")]).to_csv(
        "all.csv", index=False
    )
    checked = invoke("check", "all.csv")
    assert checked.exit_code == 2 and "stockbench check --league" in checked.output
    assert "A league of 2 stocks" in invoke("check", "all.csv", "--league", *QUICK[:2]).output


def test_an_official_status_by_flag(stocks, tmp_path):
    (tmp_path / "official.csv").write_text("year,B/Bmsy\n2014,0.7\n2015,0.8\n")
    (tmp_path / "levels.csv").write_text("year,ssb\n2014,700\n")
    (tmp_path / "one.toml").write_text('[data]\npath = "stocks/data/cod.csv"\n' + WALK)
    (tmp_path / "many.toml").write_text('[stocks.cod.data]\npath = "stocks/data/cod.csv"\n' + WALK)
    checked = invoke("check", "one.toml", "--official", "official.csv")
    assert "The official B/Bmsy is for 2014 to 2015, and ends at 0.80" in checked.output
    quick = ["--peels", 1, "--jobs", 1, "--format", "csv"]
    assert invoke("run", "one.toml", "--official", "official.csv", *quick).exit_code == 0
    assert sb.load("reports/one").official["B_Bmsy"].tolist() == [0.7, 0.8]
    for study, file, cause in [
        ("one.toml", "absent.csv", "absent.csv"),
        ("one.toml", "levels.csv", "no value of B/Bmsy or F/Fmsy"),
        ("many.toml", "official.csv", "--official is for one stock"),
    ]:
        refused = invoke("run", study, "--official", file, *quick)
        assert (refused.exit_code, cause in refused.output) == (2, True)
