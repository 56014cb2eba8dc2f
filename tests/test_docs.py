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
