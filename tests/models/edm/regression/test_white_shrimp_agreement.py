"""Agreement on white shrimp with figures that are written here, so that it is always checked.

The GPEDM figures are from the R package GPEDM 0.0.0.9010 (tanyalrogers/GPEDM at 2e4bb3c), run on
the data of `sb.white_shrimp()`. The others are printed in SEDAR 87 (2025), Gulf White Shrimp
Assessment Process Report. Catch and biomass are in 10 million lb.
"""

import numpy as np
import pytest
from support import sedar_edm

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

# Four lags, scaling = "local", ytrans = "gr2", linprior = "local", and bfixed of 0.02 for Large,
# 0.627 for Medium and 3.767 for Small. This is SEDAR 87's chosen run.
GPEDM_BY_SIZE = {
    "parameters": {
        "phi1": 0.7406,
        "phi2": 0.0184,
        "phi3": 0,
        "phi4": 0,
        "ve": 0.8365,
        "sigma2": 0.4975,
        "rho": 0.8898,
    },
    "statistics": {
        "R2": 0.8838,
        "R2_scaled": 0.3016,
        "RMSE": 4.5332,
        "R2_out": 0.8569,
        "R2_out_scaled": 0.1804,
        "RMSE_out": 5.0306,
        "ln_post": -61.1625,
    },
    "R2_loo": 0.8664,
    "MSY": 9.2134,
    "Umsy": 0.6122,
}
# The sum over sizes, with three lags, scaling = "global", ytrans = "gr1" and linprior = "global".
# GPEDM estimated q. Its yield peaks at U = 1, at 5.6e14.
GPEDM_SUMMED = {
    "q": 0.6630850275,
    "parameters": {"phi1": 0, "phi2": 0.5859, "phi3": 0, "ve": 0.8723, "sigma2": 0.9509},
    "statistics": {"R2": 0.5464, "RMSE": 7.2948, "R2_out": 0.3789, "ln_post": -25.5967},
    "R2_loo": 0.4226,
}
# SEDAR 87's Table 9, from 1980 to 2022.
TABLE_9_F = [
    0.33, 0.33, 0.44, 0.37, 0.36, 0.39, 0.41, 0.36, 0.82, 0.66, 0.39, 0.33, 0.43, 0.19, 0.28,
    0.22, 0.26, 0.28, 0.27, 0.41, 0.53, 0.79, 0.64, 0.61, 0.33, 0.28, 0.24, 0.21, 0.21, 0.20,
    0.20, 0.27, 0.32, 0.31, 0.58, 0.28, 0.35, 0.45, 0.24, 0.38, 0.18, 0.29, 0.13,
]  # fmt: skip
TABLE_9_B_BMSY = [
    1.04, 0.90, 0.77, 0.79, 0.92, 1.03, 1.23, 1.02, 0.49, 0.52, 0.76, 1.01, 0.90, 1.39, 1.37,
    1.35, 0.83, 1.06, 1.27, 1.08, 1.30, 0.72, 0.68, 0.92, 1.49, 1.47, 2.28, 1.97, 1.71, 2.18,
    1.87, 1.12, 1.50, 1.27, 0.96, 1.30, 1.43, 1.12, 1.37, 1.06, 1.80, 1.49, 2.48,
]  # fmt: skip


@pytest.fixture(scope="module")
def by_size(shrimp):
    return sedar_edm().fit(shrimp, seed=1)


def assert_fits_as_gpedm(fit, gpedm):
    parameters, statistics = fit.parameters()["estimate"], fit.statistics()
    for name, expected in gpedm["parameters"].items():
        tolerance = 0.02 * expected if name == "sigma2" else 0.01
        assert parameters[name] == pytest.approx(expected, abs=tolerance), name
    for name, expected in gpedm["statistics"].items():
        assert statistics[name] == pytest.approx(expected, abs=0.002), name
    assert fit.skill("loo").loc["all", "R2"] == pytest.approx(gpedm["R2_loo"], abs=0.002)


def test_the_fit_by_size_agrees_with_gpedm(by_size):
    assert_fits_as_gpedm(by_size, GPEDM_BY_SIZE)


def test_the_reference_points_agree_with_gpedm(by_size):
    points = by_size.reference_points()["estimate"]
    assert points["MSY"] == pytest.approx(GPEDM_BY_SIZE["MSY"], rel=0.01)
    assert points["Umsy"] == pytest.approx(GPEDM_BY_SIZE["Umsy"], abs=5e-4)
    assert points["Fmsy"] == pytest.approx(-np.log(1 - points["Umsy"]))
    assert points["Bmsy"] == pytest.approx(points["MSY"] / points["Umsy"])


def test_the_summed_fit_agrees_with_gpedm_and_has_no_usable_msy(shrimp):
    model = sb.GPEDM(
        lags=3, transform="gr1", scaling="global", linear_prior=True, q=GPEDM_SUMMED["q"]
    )
    fit = model.fit(shrimp.total(), seed=1)
    assert_fits_as_gpedm(fit, GPEDM_SUMMED)
    assert fit.msy().harvest_rate == 1
    assert not fit.msy().usable


def test_the_chosen_run_is_near_sedar_87s(by_size):
    """Table 8. SEDAR 87 prints its data rounded, so we match it less closely than GPEDM."""
    statistics, points = by_size.statistics(), by_size.reference_points()["estimate"]
    assert statistics["R2"] == pytest.approx(0.887, abs=0.005)
    assert statistics["R2_out"] == pytest.approx(0.856, abs=0.005)
    assert points["MSY"] == pytest.approx(8.78, rel=0.06)
    assert points["Bmsy"] == pytest.approx(14.835, rel=0.02)
    assert points["Umsy"] == pytest.approx(0.592, abs=0.021)  # One step of the grid of rates.


def test_status_follows_table_9(by_size):
    status = by_size.status()
    np.testing.assert_allclose(status["F"], TABLE_9_F, atol=0.011)
    assert status.loc[2022, "F"] == pytest.approx(0.13, abs=0.005)
    # The reference points differ, so the ratios agree up to one factor.
    factor = status["B_Bmsy"] / TABLE_9_B_BMSY
    np.testing.assert_allclose(factor, factor.mean(), rtol=0.01)
