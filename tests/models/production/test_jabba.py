"""Against JABBA 2.3.1, with the same settings."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import JABBA_RUNS, reference, shared

import stockbench as sb
from stockbench.models.sampling.chains import mixing

# The median and 95% interval from JABBA 2.3.1 (github.com/jabbamodel/JABBA at commit 9075135), with
# its default chains, on SEDAR 87's white shrimp summed over sizes. Its settings were
# model.type = "Pella_m", BmsyK = 0.4, shape.CV = 0.3, ranges of 0.2 to 0.8 for r and 8.49 to 84.9
# for K, psi.prior = c(0.9, 0.25), catch.cv = 0.1 and fixed.obsE = 0.1. The figures are copied from
# `estimates` in the shared folder's reference/jabba_white_shrimp.json, where the last two are
# B_Bmsy.cur and H_Hmsy.cur. That run's ESS for K was 101, so they have Monte Carlo error too.
JABBA_WHITE_SHRIMP = {
    "K": (60.9571, 36.8212, 131.178),
    "r": (0.358493, 0.211053, 0.571301),
    "MSY": (7.127, 5.234, 12.355),
    "B_Bmsy[2022]": (2.417, 1.498, 3.712),
    "F_Fmsy[2022]": (0.39, 0.178, 0.775),
}


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("K", 0.10), ("r", 0.10), ("MSY", 0.05), ("B_Bmsy[2022]", 0.07), ("F_Fmsy[2022]", 0.07)],
)
def test_white_shrimp_against_jabbas_figures(shrimp_spm, name, tolerance):
    """This needs no shared folder, so it is never skipped."""
    median, lower, upper = JABBA_WHITE_SHRIMP[name]
    ours = shrimp_spm.parameters().loc[name]
    assert ours["estimate"] == pytest.approx(median, rel=tolerance)
    assert [ours["lower"], ours["upper"]] == pytest.approx([lower, upper], rel=0.15)


def test_white_shrimp_tables_give_jabbas_figures_with_no_caution(shrimp_spm):
    fit = shrimp_spm
    assert fit.reference_points().loc["MSY", "estimate"] == pytest.approx(7.13, rel=0.05)
    assert fit.status().loc[2022, "B_Bmsy"] == pytest.approx(2.42, rel=0.07)
    assert not fit.cautions


@pytest.fixture(scope="module", params=JABBA_RUNS)
def fit_and_peer(request, shrimp_spm):
    """Our fit and JABBA's results, for each of the reference runs in the shared folder."""
    name = request.param
    peer = reference(f"jabba_{name}.json")
    if name == "white_shrimp":
        return shrimp_spm, peer
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*by position")
        return JABBA_RUNS[name].fit(sb.read_stock(shared(f"data/{name}")), seed=1), peer


def test_estimates_and_intervals(fit_and_peer):
    fit, peer = fit_and_peer
    last = fit.stock.times[-1]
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


def test_convergence(fit_and_peer):
    fit, _ = fit_and_peer
    table = mixing(fit.chains())
    assert table["r_hat"].max() < 1.01
    assert table["ess"].min() > 400
    assert fit.divergences < 0.001 * fit.chains()["K"].size


def test_trajectories_and_residuals(fit_and_peer):
    fit, peer = fit_and_peer
    series = pd.DataFrame(peer["series"]).set_index("year")
    np.testing.assert_allclose(fit.status()["B_Bmsy"], series["BBmsy"], rtol=0.07)
    np.testing.assert_allclose(fit.process_deviations()["estimate"], series["procB"], atol=0.03)
    theirs = pd.DataFrame(peer["residuals"])["residual"]
    ours = fit.residuals()
    names = list(dict.fromkeys(row["name"] for row in peer["residuals"]))
    ordered = ours if ours.shape[1] == 1 else ours[names]
    np.testing.assert_allclose(ordered.unstack().dropna(), theirs, atol=0.04)


def test_statistics(fit_and_peer):
    fit, peer = fit_and_peer
    ours, theirs, n = fit.statistics(), peer["stats"], peer["stats"]["N"]
    assert ours["n"] == n
    assert ours["SDNR"] == pytest.approx(theirs["SDNR"], rel=0.08)
    # JABBA divides by the degrees of freedom, and gives a percentage.
    assert 100 * ours["RMSE"] * np.sqrt(n / theirs["DF"]) == pytest.approx(theirs["RMSE"], rel=0.1)


@pytest.mark.parametrize("fit_and_peer", ["swordfish"], indirect=True)
def test_jabbas_dic_counts_the_index_unit_and_its_own_penalties(fit_and_peer):
    fit, peer = fit_and_peer
    years, indices = fit.stock.index.shape
    penalties = (years + indices + 2) * np.log(2 * np.pi / 1000) + years * np.log(2 * np.pi / 100)
    unit = 2 * np.log(fit.stock.index).sum().sum()
    assert fit.statistics()["DIC_jabba"] + unit + penalties == pytest.approx(
        peer["stats"]["DIC"], abs=8
    )
