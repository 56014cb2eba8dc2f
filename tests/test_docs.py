import re

import pytest
from support import ROOT

PAGES = {
    page.name: "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
@pytest.mark.parametrize("page", [name for name, code in PAGES.items() if code])
def test_examples_run_and_print(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile(PAGES[page], page, "exec"), {"__name__": __name__})
    assert capsys.readouterr().out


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
