import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support import Level
from typer.testing import CliRunner

import stockbench as sb
from stockbench.cli import app
from stockbench.models import presets


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def years(count):
    return "".join(f"{2000 + k},{2 + k % 3 + k / 10},1\n" for k in range(count))


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        ("year,landings\n2000,1\n", "index column is missing"),
        ("year,cpue\n2000,many\n", "line 2: column 'cpue' has 'many', which is not a number"),
        ("year,cpue\n2000,-1\n", "line 2: column 'cpue' has '-1', a negative value"),
        ("year,cpue\n2000,1\n2000,2\n", "the year 2000 is repeated"),
        ("year,cpue,catch\n" + years(3), "too short for SurplusProduction"),
        ("year,cpue,catch\n" + years(4), "too short for GPEDM"),
    ],
)
def test_bad_input_exits_2_with_the_cause(tmp_path, monkeypatch, command, content, cause):
    monkeypatch.chdir(tmp_path)
    if content:
        (tmp_path / "stock.csv").write_text(content)
    options = ["--jobs", 1] if command == "run" else []
    result = invoke(command, "stock.csv", *options)
    assert result.exit_code == 2
    assert cause in result.output
    assert "Traceback" not in result.output


@pytest.mark.slow
def test_check_and_run_on_data_with_no_catch(tmp_path):
    data = tmp_path / "stock.csv"
    data.write_text("year,kg,tows\n" + years(12))
    checked = invoke("check", data, "--columns", "index=kg")
    assert checked.exit_code == 0
    for words in ["2000 to 2011", "not read: tows", "edm would run", "spm is left out"]:
        assert words in checked.output
    assert invoke("run", data, "--columns", "index=kg", "--out", tmp_path).exit_code == 0
    scores = pd.read_csv(tmp_path / "tables" / "scores.csv")
    assert list(scores["model"]) == ["edm", "index_dlm", "local_level", "random_walk"]
    assert scores["mase"].notna().all()


@pytest.mark.slow
def test_demo(tmp_path, monkeypatch):
    """With the slowest model replaced by a stand-in; diagnostics/demo_time.py runs all five."""
    models = presets.demo_models() | {"spm": Level()}
    monkeypatch.setattr(presets, "demo_models", lambda: models)
    result = invoke("demo", "--out", tmp_path)
    assert result.exit_code == 0
    assert "MASE" in result.output
    scores = pd.read_csv(tmp_path / "tables" / "scores.csv", index_col="model")
    assert scores["n"].to_dict() == dict.fromkeys(models, 10)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ["from all years", "not a cohort model", "works on the sum over", "9.21"]:
        assert words in report
    assert (tmp_path / "report.docx").exists()


def test_init_check_run_and_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("init", "mine").exit_code == 0
    assert "24 fits will run, and up to 42 more" in invoke("check", "mine/study.toml").output
    study = tmp_path / "mine" / "study.toml"
    text = study.read_text("utf-8")
    study.write_text(
        text[: text.index("[models.edm]")] + text[text.index("[models.random_walk]") :]
    )
    ran = invoke(
        "run",
        study,
        "--jobs",
        1,
        "--seed",
        4,
        "--peels",
        2,
        "--format",
        "csv",
        "--unit",
        "million lb",
    )
    assert ran.exit_code == 0
    assert "4 of 4 done" in ran.output and "\x1b" not in ran.output
    folder = tmp_path / "reports" / "white_shrimp"
    before = {path: path.read_bytes() for path in folder.glob("tables/*")}
    shutil.rmtree(folder / "tables")
    shutil.rmtree(tmp_path / "mine")
    monkeypatch.setattr(sb.RandomWalk, "fit", lambda *_: pytest.fail("It was fitted again."))
    assert invoke("report", folder).exit_code == 0
    assert {path: path.read_bytes() for path in folder.glob("tables/*")} == before
    assert (sb.load(folder).seed, sb.load(folder).origins) == (4, [2020, 2021])
    refused = invoke("report", tmp_path)
    assert (refused.exit_code, "holds no stored results" in refused.output) == (2, True)


@pytest.mark.parametrize(
    "name", ["report.html", "report.docx", "tables/scores.csv", "results/a.txt"]
)
def test_a_folder_with_someone_elses_files_is_left_as_it_is(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("theirs")
    result = invoke("demo", "--out", tmp_path)
    assert (result.exit_code, "stockbench did not write" in result.output) == (2, True)
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["theirs"]


@pytest.mark.slow
def test_a_folder_that_has_a_report_and_no_results_is_still_ours(tmp_path):
    (tmp_path / "stock.csv").write_text("year,cpue,tows\n" + years(12))
    (page := tmp_path / "report.html").write_text(
        "<title>x: comparison of assessment platforms</title>"
    )
    assert invoke("run", tmp_path / "stock.csv", "--out", tmp_path, "--jobs", 1).exit_code == 0
    assert "Table 1" in page.read_text("utf-8")
    assert not list(tmp_path.glob("*.kept*"))


def test_the_version():
    result = invoke("--version")
    assert (result.exit_code, result.output) == (0, f"stockbench {sb.__version__}\n")


def test_a_bad_folder_is_refused_before_any_fit(tmp_path):
    (tmp_path / "file").touch()
    result = invoke("demo", "--out", tmp_path / "file")
    assert result.exit_code == 2
    assert "cannot be written" in result.output


@pytest.mark.slow
def test_describing_models_loads_no_heavy_library():
    code = (
        "import sys, stockbench as sb, stockbench.cli; [getattr(sb, name) for name in sb.__all__];"
        "print({'pymc', 'numba', 'matplotlib', 'arviz'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
