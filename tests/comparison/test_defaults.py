"""The default set of models, and what a resilience sets."""

import numpy as np
import pytest
from stand_ins import Pond, case
from support import ROOT, Level, stock_of
from typer.testing import CliRunner

import stockbench as sb
from stockbench.cli import app
from stockbench.models import presets

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

CASES = ROOT / "tests" / "cases"
STOCK = case("baseline-fails/new_survey.csv")
PLATFORMS = ["edm", "spm", "index_dlm", "local_level", "random_walk"]


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_the_default_set_is_a_dict_that_says_what_it_left_out():
    models = sb.default_models(STOCK, resilience="Very-Low")
    assert (list(models), list(models.left_out)) == (PLATFORMS, ["stage_dlm"])
    assert models["spm"] != sb.default_models(STOCK, "high")["spm"]
    assert presets.suitable_models(STOCK)[0] == sb.default_models(STOCK)
    assert "no catch" in sb.default_models(stock_of(np.arange(1, 21))).left_out["spm"]
    with pytest.raises(sb.InputError, match="Did you mean 'medium'"):
        sb.default_models(STOCK, "meduim")


@pytest.mark.parametrize(
    ("resilience", "life_history"), [(None, "long"), ("medium", "long"), ("high", "short")]
)
def test_the_resilience_sets_the_life_history(resilience, life_history):
    quick = dict.fromkeys(PLATFORMS, Level()) | {"spm": Pond()}
    models = sb.default_models(STOCK, resilience) | quick
    result = sb.compare(models, STOCK, peels=1, seed=1)
    assert (result.life_history, result.resilience) == (life_history, resilience)
    assert result.notes[0].startswith("No resilience was given") == (resilience is None)
    stated = {"data": STOCK} | ({"resilience": resilience} if resilience else {})
    for study in (stated, {"data": STOCK, "models": models}):
        assert sb.read_study(study).cases[""].design(1).life_history == life_history


def test_a_stated_life_history_stands_and_named_models_keep_theirs():
    study = {"data": STOCK, "models": {"level": Level()}}
    assert sb.read_study(study).cases[""].design(1).life_history == "short"
    assert "does not change their priors" in sb.check_study(study | {"resilience": "low"}).lines[1]
    study |= {"resilience": "low", "diagnostics": {"life_history": "short"}}
    assert sb.read_study(study).cases[""].design(1).life_history == "short"


@pytest.mark.parametrize(("needs", "peels"), [(21, 3), (24, None)])
def test_default_peels_are_cut_to_what_every_default_model_can_take(monkeypatch, needs, peels):
    class Deep(Level):
        def check(self, stock):
            if len(stock.times) < needs:
                raise sb.InputError("Too short.")

    found = {"deep": Deep(), "level": Level()}, {}
    monkeypatch.setattr(presets, "suitable_models", lambda *_: found)
    plan = sb.check_study({"data": STOCK})
    assert not plan.refusals and plan.fits == (2 * (1 + peels) if peels else 7)
    assert ("deep is left out. It can take no hindcast. Too short." in plan.lines) == (not peels)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("baseline-fails/new_survey.csv", "new' at 2018 to 2020"),
        ("baseline-fails/one_zero.csv", "random_walk treats a zero as missing"),
        ("index-past-catch/stock.csv", "The catch of 2023 is not known"),
    ],
)
def test_check_passes_ordinary_data_and_says_what_will_be_done(name, words):
    checked = invoke("check", CASES / name, "--resilience", "low")
    assert checked.exit_code == 0
    for expected in [words, "The resilience is low", *(f"{name} would run" for name in PLATFORMS)]:
        assert expected in checked.output


def test_a_near_miss_exits_0_and_the_terminal_has_status_and_notes(tmp_path, monkeypatch):
    found = {"pond": Pond(nearly=(2022,))}, {}
    monkeypatch.setattr(presets, "suitable_models", lambda *_: found)
    options = ["--out", tmp_path, "--jobs", 1, "--peels", 1, "--format", "csv"]
    ran = invoke("run", CASES / "index-past-catch/stock.csv", *options)
    assert ran.exit_code == 0
    for words in ["status in 2023 (B) and 2022 (U)", "pond in 1 of 2 fits", "No resilience was"]:
        assert words in ran.output


def test_baselines_alone_are_no_platform(monkeypatch):
    found = {"local_level": sb.LocalLevel(), "random_walk": sb.RandomWalk()}, {"edm": "Too short."}
    monkeypatch.setattr(presets, "suitable_models", lambda *_: found)
    with pytest.raises(sb.InputError, match="No default platform"):
        sb.read_study({"data": STOCK})


def test_a_provisional_catch_on_the_command_line():
    checked = invoke("check", CASES / "index-past-catch/stock.csv", "--provisional-catch", 600)
    assert (checked.exit_code, "2023 is provisional" in checked.output) == (0, True)
    refused = invoke("check", CASES / "baseline-fails/one_zero.csv", "--provisional-catch", 600)
    assert (refused.exit_code, "has a catch for 2023" in refused.output) == (2, True)
