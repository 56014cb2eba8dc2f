"""Against the R package GPEDM and Tsai et al. (2024). Most of these need the shared folder."""

import numpy as np
import pandas as pd
import pytest
from support import reference, sedar_edm, shared

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

CASES = {
    "white_shrimp_fixed_q": ("white_shrimp", sedar_edm()),
    "white_shrimp_total": (
        "white_shrimp",
        sb.GPEDM(lags=3, transform="gr1", scaling="global", linear_prior=True, q=0.6630850275),
    ),
    "ricker_harvest": (
        "ricker_harvest",
        sb.GPEDM(lags=1, transform="gr2", q={"A": 0.01006970643, "B": 0.00491077421}),
    ),
    "brown_shrimp_zones": (
        "brown_shrimp_zones",
        sb.GPEDM(lags=4, transform="log", log_inputs=True, q=None),
    ),
}


def fitted(case):
    name, model = CASES[case]
    stock = sb.read_stock(shared(f"data/{name}.csv"))
    return model.fit(stock.total() if "total" in case else stock), reference(f"gpedm_{case}.json")


@pytest.mark.parametrize("case", CASES)
def test_parameters_statistics_and_predictions(case):
    fit, peer = fitted(case)
    ours, scale = fit.parameters()["estimate"], "log" if "zones" in case else "index"
    for name in ours.index.intersection(list(peer["parameters"])):
        tolerance = {"rel": 0.02} if name == "sigma2" else {"abs": 0.01}
        assert ours[name] == pytest.approx(peer["parameters"][name], **tolerance)
    assert fit.statistics()["ln_post"] == pytest.approx(peer["in_sample"]["ln_post"], abs=0.002)
    # GPEDM stops just short of the mode, which moves df by up to 0.0034. At its values, df agrees.
    mode = fit._estimate.modes[0]
    gpedm_values = np.array(list(peer["parameters"].values()))[: mode.posterior.size]
    assert mode.log_posterior > mode.posterior(gpedm_values)[0]
    df = mode.posterior.solution(gpedm_values).process.leverage().sum()
    assert df == pytest.approx(peer["in_sample"]["df"], abs=1e-6)
    theirs = pd.DataFrame(peer["predictions"]).sort_values(["time", "pop"])
    theirs = theirs.rename(columns={"fitted": "in_sample"})
    for method, answers in {"in_sample": peer["in_sample"], **peer["out_of_sample"]}.items():
        expected = [answers["R2"], answers.get("R2scaled", answers["R2"]), answers["rmse"]]
        skill = fit.skill(method, scale).loc["all", ["R2", "R2_scaled", "RMSE"]]
        np.testing.assert_allclose(skill, expected, atol=0.002)
        predicted = np.exp(theirs[method]) if scale == "log" else theirs[method]
        np.testing.assert_allclose(fit.predictions(method)["estimate"], predicted, rtol=0.01)


@pytest.mark.parametrize("case", list(CASES)[:3])
def test_yield_curve(case):
    fit, peer = fitted(case)
    ours, theirs = fit.yield_curve(), pd.DataFrame(peer["yield_curve"])
    for column, name in {"catch": "catch", "index": "cpue"}.items():
        close = np.isclose(ours[column], theirs[name], rtol=0.01, atol=1e-6 * theirs[name].median())
        # A chaotic path magnifies the last digit of a parameter, and is reported as unsettled.
        assert set(ours["behaviour"][~close]) <= ({"unsettled"} if "ricker" in case else set())
    assert ours["catch"].max() == pytest.approx(theirs["catch"].max(), rel=0.01)
    assert fit.msy().usable == ("total" not in case)  # There GPEDM returns 5.6e14, at U = 1.


@pytest.mark.slow
def test_pairwise_rho():
    fit, peer = fitted("brown_shrimp_zones")
    theirs = pd.DataFrame(peer["pairwise_rho"], peer["zones"], peer["zones"]).stack()
    ours = fit.correlations()["dynamic"]
    differing = ours.index[(ours - theirs[ours.index]).abs() > 0.02]
    assert len(differing) <= 4
    for pair in differing:
        # GPEDM is at a lower mode: no parameters with its ρ reach ours.
        stock, rho = fit.stock.select(strata=pair), theirs[pair]
        free, fixed = (
            model.fit(stock).optimisation()["log_posterior"].item()
            for model in (fit.model, fit.model.replace(rho=rho, starts=30))
        )
        assert free > fixed + np.log(rho * (1 - rho))


@pytest.mark.slow
def test_grid(shrimp):
    agreeing = 0
    for row in reference("gpedm_white_shrimp_grid.csv").itertuples():
        model = sb.GPEDM(
            lags=row.lags, transform=row.transform, linear_prior=row.linear_prior, q=row.q
        )
        fit = model.fit(shrimp.total() if row.data == "total" else shrimp)
        agreeing += abs(fit.statistics()["R2_out"] - row.R2_out) <= 0.01
    assert agreeing >= 58


def test_gpedms_objective_finds_its_q(shrimp):
    """GPEDM gives 0.663 for the first, and stops at ln_post −55.0 for the second."""
    model = CASES["white_shrimp_total"][1].replace(q="shared", q_objective="gpedm")
    q = model.fit(shrimp.total()).parameters().loc["q", "estimate"]
    assert q == pytest.approx(0.663, rel=0.05)
    assert sedar_edm(q="separate", q_objective="gpedm").fit(shrimp).statistics()["ln_post"] > -55


def test_q_of_the_simulated_ricker_stocks():
    model = sb.GPEDM(lags=1, transform="gr2", q="separate")
    estimates = model.fit(sb.read_stock(shared("data/ricker_harvest.csv"))).parameters()["estimate"]
    np.testing.assert_allclose(estimates[["q[A]", "q[B]"]], [0.01, 0.005], rtol=0.05)


def test_tsai_2024():
    stock = sb.read_stock(shared("data/brown_shrimp_gulf.csv"))
    with pytest.warns(sb.StockbenchWarning, match="q is past its bound"):
        fit = sb.GPEDM(lags=4, transform="gr1", convention="tsai2024").fit(stock)
    estimates = fit.parameters()["estimate"]
    assert estimates["q"] == pytest.approx(1.19, abs=0.005)
    np.testing.assert_allclose(estimates[:4], [0.0197, 0.0109, 0.0042, 0.0036], atol=1e-4)
    assert fit.skill("loo", "log").loc["all", "RMSE"] == pytest.approx(0.206, abs=5e-4)
