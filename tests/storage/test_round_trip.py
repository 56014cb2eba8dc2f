import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import ROOT, SIZES, Level, changed, same_tables, sedar_edm, two_surveys

import stockbench as sb
from stockbench.data.stored_form import from_tidy, to_tidy
from stockbench.engine.encoding import from_table, json_bytes, to_table
from stockbench.engine.store import Record
from stockbench.storage import descriptions
from stockbench.storage.fits import StoredFit, fit_record

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
SHORT = {"draws": 50, "burn": 20, "thin": 1}
NUTS = {"chains": 2, "draws": 30, "tune": 50, "retries": 0}
MODELS = {
    "edm": sedar_edm(starts=1),
    "chosen": sb.GPEDM(choose={"lags": [1, 2], "transforms": ["gr1"]}, q=None, starts=1),
    "pairwise": sb.GPEDM(lags=1, q=None, rho="pairwise", starts=1),
    "independent": sb.GPEDM(lags=1, q=0.01, strata="independent", starts=1),
    "sampled": sb.GPEDM(lags=1, q=None, method="sample", sampler=NUTS),
    "spm": sb.SurplusProduction(
        r="medium",
        psi=sb.Beta(0.8, cv=0.1),
        catch_cv={1980: 0.2, 2000: 0.1},
        process_sd=0.1,
        status_priors=sb.StatusPrior("B_K", 2000, sb.LogNormal(0.5, log_sd=0.3)),
        sampler=NUTS,
    ),
    "index": sb.IndexDLM(catch_effect="dynamic", target=sb.Target(period=(1990, 1999)), **SHORT),
    "age": sb.AgeDLM(stages=SIZES, form="thesis", **SHORT),
    "plan_b": sb.PlanBSmooth(),
    "local_level": sb.LocalLevel(added_variance=True),
    "walk": sb.RandomWalk(),
    "own": Level(bias=0.1),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_stored_fit_gives_all_that_the_fit_did(shrimp, model, monkeypatch):
    fit = model.fit(shrimp, seed=3)
    record = fit_record(fit)
    if fit.state():
        monkeypatch.setattr(type(model), "fit", lambda *_: pytest.fail("It was fitted again."))
    stored = StoredFit(Record(json.loads(json_bytes(record.document)), record.files))
    assert (stored.model, stored.stock) == (model, fit.stock)
    assert stored.summary().splitlines()[1:] == fit.summary().splitlines()[1:]
    for name in ("parameters", "reference_points", "status", "fitted", "residuals"):
        pd.testing.assert_frame_equal(
            getattr(stored, name)(),
            getattr(fit, name)(),
            check_exact=True,
            check_index_type=False,
            check_column_type=False,
        )
    for name, curve in fit.curves().items():
        pd.testing.assert_frame_equal(
            stored.curves()[name](), curve(), check_dtype=False, check_index_type=False
        )
    np.testing.assert_equal(stored.chains(), fit.chains())
    np.testing.assert_equal(stored.process_draws(), fit.process_draws())
    assert stored.forecast(2, 5.0, draws=50).equals(fit.forecast(2, 5.0, draws=50))
    assert stored.forecast_status(2, draws=50).equals(fit.forecast_status(2, draws=50))
    assert (stored.posterior is None) == (fit.posterior is None)
    assert {name for name in dir(fit) if not name.startswith("_")} <= set(dir(stored))


@pytest.mark.parametrize("name", ["NA", "=1+1<b>x</b>_$&", "'é/ü", "007", 'a,"b'])
def test_a_stock_is_stored_cell_for_cell(shrimp, name):
    stock = two_surveys(shrimp) if name == "NA" else changed(shrimp, "time == 1990", index=np.nan)
    if stock.strata:
        stock = stock.merge_strata({name: ["Large"]}).biomass(
            {name: 1 / 3, "Medium": 1, "Small": 1}
        )
    stock = stock.until(2010)
    content, labels = to_tidy(stock)
    back = from_tidy(content, json.loads(json.dumps(labels)))
    assert back == stock
    assert (back.series.equals(stock.series), back.later_surveys, back.cut_from) == (
        True,
        stock.later_surveys,
        2022,
    )
    assert b",=" not in content


def test_a_table_keeps_what_json_has_no_word_for():
    table = pd.DataFrame(
        [[np.inf, "NaN", True, ["a"]], [np.nan, None, False, []]], columns=[2020, "x", "x", "row"]
    )
    back = to_table(json.loads(json_bytes(from_table(table)), parse_constant=pytest.fail))
    pd.testing.assert_frame_equal(back, table, check_index_type=False)


@pytest.fixture(scope="module")
def saved(shrimp, tmp_path_factory):
    result = sb.compare(
        {name: MODELS[name] for name in ("index", "own")}, shrimp, 2, 1, require_convergence=False
    )
    return result, sb.save(result, tmp_path_factory.mktemp("saved"))


@pytest.mark.slow
def test_a_saved_comparison_loads_the_same_and_is_only_json_csv_and_netcdf(saved, tmp_path):
    result, folder = saved
    same_tables(sb.load(sb.save(sb.load(folder), tmp_path)), result)
    assert {path.suffix for path in folder.rglob("[!.]*") if path.is_file()} == {
        ".json",
        ".csv",
        ".nc",
    }
    draws = xr.load_dataset(next(folder.rglob("draws-*.nc")), engine="h5netcdf")["draws"]
    np.testing.assert_equal(
        draws.sel(parameter="V[index]").data, result.fits["index"].chains()["V[index]"]
    )


def test_a_model_whose_class_is_absent_is_reported_but_cannot_forecast(
    saved, tmp_path, monkeypatch
):
    monkeypatch.setattr(descriptions, "_subclasses", lambda _: ())
    loaded = sb.load(saved[1])
    same_tables(loaded, saved[0])
    assert sb.report_tables(loaded)["advice"].equals(sb.report_tables(saved[0])["advice"])
    with pytest.raises(sb.InputError, match=r"Import or define support\.Level"):
        loaded.fits["own"].forecast(1)


def test_a_default_that_has_since_changed_is_restored_as_it_was():
    stored = descriptions.describe_model(sb.GPEDM())
    stored["settings"]["lags"] = 7
    assert descriptions.model_of(stored).lags == 7


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("format.json", {"format": 2}, "format 2, from a newer stockbench"),
        ("result.json", {"format": 2, "stocks": 0}, "format 2, from a newer stockbench"),
        ("result.json", {"files": ["../../secret.csv"]}, "is damaged"),
        ("result.json", {"stocks": {"": {}}}, "are damaged"),
    ],
)
def test_what_cannot_be_read_is_refused(saved, tmp_path, file, change, cause):
    path = shutil.copytree(saved[1], tmp_path / "copy") / "results" / file
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(sb.InputError, match=cause):
        sb.load(tmp_path / "copy")
    if "format" in change:
        with pytest.raises(sb.InputError, match=cause):
            sb.save(saved[0], tmp_path / "copy")


def test_r_reads_the_results_as_the_manual_says(saved):
    packages = ["Rscript", "-e", "library(jsonlite); library(ncdf4)"]
    if not shutil.which("Rscript") or subprocess.run(packages, capture_output=True).returncode:
        pytest.skip("R with jsonlite and ncdf4 is not installed")
    code = (ROOT / "docs" / "storage.md").read_text("utf-8").split("```r\n")[1].split("```")[0]
    code += "\ncat(sprintf('%.17g', c(scores$mase[1], parameters$estimate[1], draws[3, 2, 1])))"
    printed = subprocess.run(
        ["Rscript", "-"], input=code, cwd=saved[1], text=True, capture_output=True, check=True
    )
    fit = saved[0].fits["index"]
    expected = [
        saved[0].scores["mase"].iloc[0],
        fit.parameters().iloc[0, 0],
        fit.chains()["V[index]"][1, 2],
    ]
    assert list(map(float, printed.stdout.split()[-3:])) == pytest.approx(expected, rel=1e-12)
