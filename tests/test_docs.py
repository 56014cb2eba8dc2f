import re
import runpy
import shlex
import tomllib

import pytest
from support import ROOT, ricker_frame
from typer.testing import CliRunner

import stockbench as sb
from stockbench.cli import app

TEXTS = {page: page.read_text("utf-8") for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", TEXTS[page], re.DOTALL)


PAGES = {page.name: "\n".join(blocks(page, "python")) for page in TEXTS}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
@pytest.mark.parametrize("page", [name for name, code in PAGES.items() if code])
def test_examples_run_and_print(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile(PAGES[page], page, "exec"), {"__name__": __name__})
    assert capsys.readouterr().out


@pytest.mark.slow
def test_the_first_comparison_runs_as_it_is_written(tmp_path, monkeypatch):
    """With fewer peels and replicates."""
    monkeypatch.chdir(tmp_path)
    page, data = ROOT / "docs" / "start.md", ricker_frame(1, steps=30, r=0.9, noise=0.1)
    header = blocks(page, "csv")[0].splitlines()[0].split(",")
    data.to_csv("my_stock.csv", header=header, index=False)
    (tmp_path / "study.toml").write_text(*blocks(page, "toml"))
    assert sb.check_simulation("study.toml").fits == 450
    shorter = {"run": "--peels 1 --jobs 1", "simulate": "--replicates 1 --jobs 1 --format csv"}
    for line in blocks(page, "sh"):
        _, command, *rest = shlex.split(line)
        result = CliRunner().invoke(app, [command, *rest, *shorter.get(command, "").split()])
        assert result.exit_code == 0, result.output
    assert (tmp_path / "first" / "report.html").exists()
    assert len(sb.load("truth").trials) == 9


def test_the_study_of_the_simulation_page_can_run():
    (text,) = blocks(ROOT / "docs" / "simulation.md", "toml")
    plan = sb.check_simulation(tomllib.loads(text))
    assert (plan.fits, plan.refusals) == (250, [])


def test_every_public_name_is_listed_and_every_link_leads_somewhere():
    assert [name for name in sb.__all__ if f"`{name}`" not in TEXTS[ROOT / "docs" / "api.md"]] == []
    for page, text in TEXTS.items():
        for name, anchor in re.findall(r"\]\(([\w./]*)#?([\w-]*)\)", text):
            target = (page.parent / name).resolve() if name else page.resolve()
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
                ]
                assert anchor in slugs, f"{page.name} links to {name}#{anchor}"


def test_the_page_of_settings_is_current():
    written = runpy.run_path(str(ROOT / "docs" / "write_settings.py"))["page"]()
    assert TEXTS[ROOT / "docs" / "settings.md"] == written, "Run python docs/write_settings.py"


def test_the_citation_has_the_packages_version():
    assert f"version: {sb.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.slow
def test_the_outside_model_of_the_manual_gets_every_diagnostic_and_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(PAGES["interface.md"], names := {"__name__": __name__})
    lines = names["result"].checks.query("model == 'mean'").set_index("code")
    assert set(lines.query("verdict == 'n/a'").index) == {"CONV_div", "ProcB_mu", "ProcB_CI"}
    assert set(lines["group"]) == {"Convergence", "Fit", "Consistency", "Skill"}
    tables = {path.stem: path.read_text("utf-8") for path in tmp_path.glob("reports/mean/tables/*")}
    tables = {name: text for name, text in tables.items() if not name.startswith("table_")}
    silent = {name for name, text in tables.items() if "mean" not in text.replace("mean_", "")}
    assert silent == {"cautions", "disagreement", "ensemble_scores"}
