"""A stored fit is reused only while the code that made it is unchanged."""

import importlib
import os
import shutil
import sys
import time
import warnings
from pathlib import Path

import pytest
from support import ROOT, Level, study_of

import stockbench as sb
from stockbench.engine import fingerprint

FILES = {
    "my_model": "import my_base\nclass Model(my_base.Base):\n    pass\n",
    "my_base": (
        "import stockbench as sb\n"
        "class Base(sb.RandomWalk):\n"
        "    def fit(self, stock, seed=None):\n"
        "        from my_helper import USED\n"
        "        return super().fit(stock, seed)\n"
    ),
    "my_helper": "USED = 1\n",
    "my_prior": "import stockbench as sb\nclass Prior(sb.LogNormal):\n    pass\n",
    "my_plots": "",
}


def edit(path, line="# An edit.\n"):
    """Dated before this process began, as if it were the next to run."""
    with path.open("a") as file:
        file.write(line)
    os.utime(path, (0, 0))


@pytest.fixture
def code(tmp_path, monkeypatch):
    (folder := tmp_path / "code").mkdir()
    for name, text in FILES.items():
        edit(folder / f"{name}.py", text)
    monkeypatch.syspath_prepend(folder)
    yield folder
    for name in FILES:
        sys.modules.pop(name, None)


def run(model, folder, peels=1):
    """How many tasks were done, and how often it was said that the code had changed."""
    done = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = study_of({"m": model}, diagnostics={"peels": peels})
        sb.run_study(study, folder, progress=lambda *told: done.append(told))
    return len(done), sum("code that made them has changed" in str(w.message) for w in caught)


def now(model):
    fingerprint.read_again()
    return fingerprint.of_model(model)


@pytest.mark.slow
def test_fits_are_made_again_after_a_change_of_code_and_only_then_is_that_said(code, tmp_path):
    model = importlib.import_module("my_model").Model()
    assert run(model, tmp_path) == (3, 0)
    edit(code / "my_plots.py")
    assert run(model, tmp_path) == (0, 0)
    assert run(model, tmp_path, peels=2) == (1, 0)
    edit(code / "my_helper.py")
    assert run(model, tmp_path) == (3, 1)
    assert run(model, tmp_path) == (0, 0)


@pytest.mark.parametrize("name", ["my_model", "my_base", "my_helper"])
def test_a_subclass_counts_with_its_bases_and_what_they_import(code, name):
    model = importlib.import_module("my_model").Model()
    before = now(model)
    edit(code / f"{name}.py")
    assert now(model) != before


def test_a_subclass_among_the_settings_counts(code):
    model = sb.SurplusProduction(r=importlib.import_module("my_prior").Prior(0.3, cv=0.2))
    before = now(model)
    assert before != now(sb.SurplusProduction(r=sb.LogNormal(0.3, cv=0.2)))
    edit(code / "my_prior.py")
    assert now(model) != before


def test_a_fit_by_code_edited_but_not_reloaded_is_not_taken_for_the_new_codes(code):
    model = importlib.import_module("my_model").Model()
    edit(code / "my_base.py")
    in_a_new_process = now(model)
    os.utime(code / "my_base.py", (time.time() - 0.01,) * 2)
    before_reloading = now(model)
    assert now(model) == before_reloading
    importlib.reload(sys.modules["my_base"])
    assert len({in_a_new_process, before_reloading, now(model)}) == 3


def test_a_model_with_no_file_is_never_reused():
    model = type("Typed", (Level,), {"__module__": "a_notebook"})()
    assert now(model) != now(model)


@pytest.mark.parametrize(
    ("file", "counts"),
    [
        ("models/baselines.py", True),
        ("diagnostics/hindcast.py", True),
        ("data/stock.py", True),
        ("reports/writing.py", False),
        ("cli/commands.py", False),
    ],
)
def test_our_own_code_counts_but_for_what_only_shows_results(tmp_path, monkeypatch, file, counts):
    before = now(sb.RandomWalk())
    copy = shutil.copytree(Path(sb.__file__).parent, tmp_path / "stockbench")
    monkeypatch.setattr(sb, "__path__", [str(copy)])
    assert now(sb.RandomWalk()) == before
    edit(copy / file)
    assert (now(sb.RandomWalk()) != before) == counts
    fingerprint.read_again()


def test_a_folder_from_before_keys_held_the_code_opens_and_says_why_it_is_fitted_again(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "format1" / "one", tmp_path / "run")
    assert sb.load(folder).fits
    assert run(sb.RandomWalk(), folder) == (3, 1)
    assert run(sb.RandomWalk(), folder, peels=2) == (1, 0)
