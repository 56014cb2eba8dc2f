import random
import re
import tomllib
from contextlib import suppress

import pytest
from support import ROOT, Level, shared, study_of

import stockbench as sb
from stockbench.models.presets import demo_models
from stockbench.study import grids
from stockbench.study.validation import require_runnable

DATA = '[data]\nexample = "white_shrimp"\n'
EDM = '[models.edm]\nmodel = "GPEDM"\n'
SPM = '[models.spm]\nmodel = "SurplusProduction"\n'


def read(tmp_path, text):
    (path := tmp_path / "study.toml").write_text(text, encoding="utf-8")
    return sb.read_study(path)


def model_runs(study, stock=""):
    families = study.cases[stock].families
    return {cell.model_run.name: cell.model_run for family in families for cell in family.cells()}


def test_toml_gives_the_models_that_python_does(tmp_path):
    found = model_runs(sb.read_study(ROOT / "models" / "three_platforms.toml"))
    assert {name: run.model for name, run in found.items()} == demo_models()
    prior = '{ quantity = "B_K", year = 2000, prior = { low = 0.2, high = 0.6 } }'
    text = f'{DATA}{EDM}q = "none"\ntransform = "none"\n{SPM}psi = {{ mean = 0.5, cv = 0.2 }}\n'
    found = model_runs(
        read(tmp_path, f"{text}status_priors = [{prior}]\nsampler = {{ draws = 50 }}")
    )
    assert found["edm"].model == sb.GPEDM(q=None, transform="none")
    assert found["spm"].model == sb.SurplusProduction(
        psi=sb.Beta(0.5, cv=0.2),
        status_priors=sb.StatusPrior("B_K", 2000, sb.Range(0.2, 0.6)),
        sampler={"draws": 50},
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DATA + "[diagnostic]", "no key 'diagnostic'. Did you mean 'diagnostics'"),
        ('[data]\npth = "x"', "[data]: There is no setting 'pth'. Did you mean 'path'"),
        (DATA + '[units]\ncach = "t"', "Did you mean 'catch'"),
        (
            DATA + "[aggregations]\nA = { totl = true }",
            "[aggregations.A]: There is no setting 'totl'",
        ),
        (DATA + EDM + "lag = 2", "[models.edm]: There is no setting 'lag'. Did you mean 'lags'"),
        (DATA + EDM + "grd = {}", "Did you mean 'grid'"),
        (DATA + EDM + "grid = { lag = [2] }", "Did you mean 'lags'"),
        (DATA + EDM + "grid = { lags = [] }", "no value for `lags`"),
        (DATA + EDM + "grid = { lags = [2, 0] }", "[models.edm] with lags = 0: GPEDM: lags=0"),
        (DATA + EDM + "grid = { lags = [2, 2] }", "Two runs are named 'edm_E2'"),
        (DATA + EDM + "grid = 3", "`grid` must be a table"),
        (DATA + EDM + 'aggregation = "a"', "no aggregation 'a'"),
        (DATA + EDM + 'aggregation = ["a"]', "under `grid`"),
        (DATA + EDM + "sampler = { drws = 30 }", "Did you mean 'draws'"),
        (DATA + '[models.edm]\nmodel = "GPDEM"', "Did you mean 'GPEDM'"),
        (DATA + "[models.edm]\nlags = 2", 'as in model = "GPEDM"'),
        (DATA + '[models.edm]\nmodle = "GPEDM"', "Did you mean 'model'"),
        (DATA + SPM + "K = { medain = 3, cv = 1 }", "Did you mean 'median'"),
        (DATA + SPM + "K = { low = 3, cv = 1 }", "low, high for a Range"),
        (DATA + "[diagnostics]\nthresholds = { rmes = 1 }", "Did you mean 'rmse'"),
        (DATA + "[diagnostics]\npeels = 60", "too short for 60 peels"),
        (DATA + "[advice]\ncatches = [-1]", "[advice]: catches="),
        (DATA + EDM + '[selection.emd]\nrule = "sedar87"', "no model 'emd'"),
        (DATA + EDM + '[selection.edm]\nrul = "sedar87"', "Did you mean 'rule'"),
        (DATA + EDM + '[selection.edm]\nrule = "checklist"\ntop = 3', "has no use for `top`"),
        (
            DATA + EDM + 'grid.lags = [1, 2]\n[selection.edm]\nrule = "sedar87"\nwithout.lags = 3',
            "no value of lags '3'",
        ),
        (DATA + '[report]\nformats = ["pdf"]', "no format 'pdf'"),
        (DATA + '[report]\nunit = "boxes"', "'boxes' cannot be converted"),
        (DATA + "[stocks.a]\nmodel = 1", "[stocks.a]: There is no key 'model'"),
        ('[data]\npath = "gone.csv"\nsource = "the agency"', "come from: the agency"),
        ('[data]\npath = "C:\\Users\\x.csv"', "'single quotes'"),
        ("format = 2\nnew = 1", "for a newer stockbench"),
        ("seed = -1\n" + DATA, "`seed` must be"),
        ("models = 3\n" + DATA, "[models] must be a table"),
        ("", "There is no [data]"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, text, cause):
    with pytest.raises(sb.InputError, match=re.escape(cause)):
        sb.check_study(read(tmp_path, text))


def test_run_names_are_sedars_and_do_not_depend_on_the_rest_of_the_grid():
    axes = {"linear_prior": [False, True], "transform": ["gr2"], "lags": [4], "q": ["separate"]}
    axes |= {"aggregation": ["C"], "scaling": ["local"]}

    def names(grid):
        tables = study_of({"WSH": {"model": "GPEDM", "grid": grid}}, aggregations={"C": {}})
        return set(model_runs(sb.read_study(tables)))

    few = names(axes)
    assert few == {"WSH_C_bshareF_E4_local_ytransgr2", "WSH_C_bshareF_E4_local_ytransgr2_ricker"}
    assert few < names(dict(reversed((axes | {"lags": [3, 4]}).items())))
    assert names({"q": {"low": 0.001, "off": "none"}, "covariates": [{"heat": [0, 1]}]}) == {
        "WSH_low_covariates-heat0+1",
        "WSH_off_covariates-heat0+1",
    }
    assert "WSH_rM_psi0.9_sigT" in model_runs(sb.read_study(ROOT / "models" / "sedar87_jabba.toml"))


@pytest.mark.parametrize("command", [sb.check_study, lambda study: sb.run_study(study, "unused")])
@pytest.mark.parametrize(
    ("values", "cause"), [(1000, "1,000,000,000 runs"), (5, "125 runs would be compared")]
)
def test_a_grid_past_a_limit_is_refused_unexpanded(monkeypatch, command, values, cause):
    monkeypatch.setattr(grids.Family, "cells", lambda _: pytest.fail("The grid was expanded."))
    grid = dict.fromkeys(["lags", "starts", "harvest_rates"], tuple(range(3, 3 + values)))
    with pytest.raises(sb.InputError, match=cause):
        command(study_of({"edm": {"model": "GPEDM", "grid": grid}}))


def test_a_stocks_own_keys_replace_the_studys():
    models = {"a": {"model": Level, "bias": 1, "sd": 2}, "b": Level()}
    overrides = {"data": {"last_year": 2010}, "models": {"a": {"sd": 3}}, "without": ["b"]}
    study = sb.read_study(study_of(models, stocks={"all": {}, "early": overrides}))
    assert {name: each.model for name, each in model_runs(study, "early").items()} == {
        "a": Level(bias=1, sd=3)
    }
    assert list(model_runs(study, "all")) == ["a", "b"]
    assert [case.stock.times[-1] for case in study.cases.values()] == [2022, 2010]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fits", "further"),
    [
        ("sedar87_edm", 352 + 11, 65 * 6 + 3 * 11),
        ("sedar87_jabba", 13 * 6, 4 * 6),
        ("three_platforms", 55, 0),
        ("tsai2023", 36, 0),
        ("tsai2024", 18, 0),
        ("groundfish_dlm", 48, 0),
    ],
)
def test_the_ready_studies_can_run(tmp_path, name, fits, further):
    text = (ROOT / "models" / f"{name}.toml").read_text("utf-8")
    if "../../shared/data" in text:
        with pytest.raises(sb.InputError, match="The data come from: "):
            read(tmp_path, text.replace("../../shared", "absent"))
        text = text.replace("../../shared/data", shared("data").resolve().as_posix())
    plan = sb.check_study(read(tmp_path, text))
    assert (plan.fits, plan.further_fits, plan.refusals) == (fits, further, [])


def test_init_writes_a_study_that_checks_and_overwrites_nothing(tmp_path):
    path = sb.init_study(tmp_path / "new")
    assert not sb.check_study(path).refusals
    uncommented = re.sub(
        r"^# (?!columns|provisional|official)(\w+ = )",
        r"\1",
        path.read_text("utf-8"),
        flags=re.MULTILINE,
    )
    assert sb.check_study(read(path.parent, uncommented)).study.report.unit == "million lb"
    with pytest.raises(sb.InputError, match="already exists"):
        sb.init_study(path.parent)
    assert path.read_text("utf-8") == uncommented


@pytest.mark.parametrize(
    ("name", "folder"), [("GB cod.v2", "GB cod.v2"), ("../up", "up"), ("..", "unnamed")]
)
def test_a_name_cannot_steer_the_default_folder(name, folder):
    assert sb.read_study(study_of({"a": Level()}, name=name)).folder_name == folder


@pytest.mark.slow
def test_any_value_anywhere_gives_a_study_or_an_input_error(tmp_path):
    path = sb.init_study(tmp_path)
    odd = [
        0,
        -1,
        2.5,
        float("nan"),
        True,
        "",
        "none",
        "x",
        [],
        [[]],
        ["x"],
        [1],
        {},
        {"x": 1},
        [{}],
    ]
    accepted = 0
    for seed in range(120):
        rng = random.Random(seed)
        table = tables = tomllib.loads(path.read_text("utf-8")) | {
            "data": {"example": "white_shrimp"}
        }
        extra = ["stocks", "grid", "aggregation", "notes", "chosen_on", "without", "merge", "unit"]
        while (
            isinstance(table.get(key := rng.choice([*table, rng.choice(extra)])), dict)
            and rng.random() < 0.85
        ):
            table = table[key]
        table[key] = rng.choice(odd)
        with suppress(sb.InputError):
            require_runnable(sb.read_study(tables))
            accepted += 1
    assert 0 < accepted < 60
