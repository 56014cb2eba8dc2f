"""Against JABBA 2.3.1, with the same settings."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import JABBA_RUNS, reference, shared

import stockbench as sb
from stockbench.models.sampling.chains import mixing


def test_white_shrimp_figures(shrimp_spm):
    fit = shrimp_spm
    assert fit.reference_points().loc["MSY", "estimate"] == pytest.approx(7.13, rel=0.05)
    assert fit.status().loc[2022, "B_Bmsy"] == pytest.approx(2.42, rel=0.07)
    assert fit.parameters().loc["K", "estimate"] == pytest.approx(61, rel=0.10)
    assert not fit.cautions


@pytest.fixture(scope="module", params=JABBA_RUNS)
def pair(request, shrimp_spm):
    name = request.param
    peer = reference(f"jabba_{name}.json")
    if name == "white_shrimp":
        return shrimp_spm, peer
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*by position")
        return JABBA_RUNS[name].fit(sb.read_stock(shared(f"data/{name}")), seed=1), peer


def test_estimates_and_intervals(pair):
    (fit, peer), last = pair, pair[0].stock.times[-1]
    theirs = pd.DataFrame(peer["estimates"]).set_index("name")
    close = 0.07 if peer["case"] == "white_shrimp" else 0.05
    for ours, name, tolerance in [
        ("MSY", "MSY", close),
        (f"B_Bmsy[{last}]", "B_Bmsy.cur", close),
        (f"F_Fmsy[{last}]", "H_Hmsy.cur", close),
        ("K", "K", 0.10),
        ("r", "r", 0.10),
    ]:
        estimate, *ends = fit.parameters().loc[ours]
        assert estimate == pytest.approx(theirs.loc[name, "mu"], rel=tolerance), ours
        assert ends == pytest.approx(theirs.loc[name, ["lci", "uci"]].tolist(), rel=0.15), ours


def test_convergence(pair):
    fit, table = pair[0], mixing(pair[0].chains())
    assert table["r_hat"].max() < 1.01
    assert table["ess"].min() > 400
    assert fit.divergences < 0.001 * fit.chains()["K"].size


def test_trajectories_and_residuals(pair):
    fit, peer = pair
    series = pd.DataFrame(peer["series"]).set_index("year")
    np.testing.assert_allclose(fit.status()["B_Bmsy"], series["BBmsy"], rtol=0.07)
    np.testing.assert_allclose(fit.process_deviations()["estimate"], series["procB"], atol=0.03)
    theirs = pd.DataFrame(peer["residuals"])["residual"]
    ours = fit.residuals()
    names = list(dict.fromkeys(row["name"] for row in peer["residuals"]))
    ordered = ours if ours.shape[1] == 1 else ours[names]
    np.testing.assert_allclose(ordered.unstack().dropna(), theirs, atol=0.04)


def test_statistics(pair):
    fit, peer = pair
    ours, theirs, n = fit.statistics(), peer["stats"], peer["stats"]["N"]
    assert ours["n"] == n
    assert ours["SDNR"] == pytest.approx(theirs["SDNR"], rel=0.08)
    # JABBA divides by the degrees of freedom, and gives a percentage.
    assert 100 * ours["RMSE"] * np.sqrt(n / theirs["DF"]) == pytest.approx(theirs["RMSE"], rel=0.1)


@pytest.mark.parametrize("pair", ["swordfish"], indirect=True)
def test_jabbas_dic_counts_the_index_unit_and_its_own_penalties(pair):
    fit, peer = pair
    years, indices = fit.stock.index.shape
    penalties = (years + indices + 2) * np.log(2 * np.pi / 1000) + years * np.log(2 * np.pi / 100)
    unit = 2 * np.log(fit.stock.index).sum().sum()
    assert fit.statistics()["DIC_jabba"] + unit + penalties == pytest.approx(
        peer["stats"]["DIC"], abs=8
    )
