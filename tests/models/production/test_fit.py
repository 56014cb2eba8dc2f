import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import JABBA_RUNS, changed, stock_of, two_surveys

import stockbench as sb
from stockbench.models import compat
from stockbench.models.production import prior_predictive

JABBA = JABBA_RUNS["white_shrimp"]
BRIEF = {"chains": 2, "draws": 150, "retries": 0}
ignore_cautions = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


@pytest.fixture
def fit(shrimp_spm):
    return shrimp_spm


def pinned(value):
    return sb.LogNormal(value, log_sd=1e-5)


@pytest.fixture(scope="module")
def known():
    """K = 100 and r = 0.4, in equilibrium at B/K = 0.8, with next to no process error."""
    model = sb.SurplusProduction(
        K=pinned(100), r=pinned(0.4), psi=pinned(0.8), catch_cv=0, process_sd=1e-5
    )
    index = np.exp(np.random.default_rng(0).normal(0, 0.2, 30))
    return model.replace(added_variance=False, min_obs_error=0.2).fit(stock_of(index, 6.4), seed=1)


@pytest.mark.parametrize(("catch_unit", "index_unit"), [(4.5e6, 1e-5), (1e-3, 1e6)])
def test_units_change_nothing(shrimp, fit, catch_unit, index_unit):
    frame = shrimp.to_frame()
    frame[["catch", "index"]] *= [catch_unit, index_unit]
    model = JABBA.replace(K=sb.Range(8.49 * catch_unit, 84.9 * catch_unit))
    ours, other = fit.chains(), model.fit(sb.Stock.from_frame(frame), seed=2).chains()
    units = {"K": catch_unit, "MSY": catch_unit, "B_Bmsy[2022]": 1, "F_Fmsy[2022]": 1}
    for name, unit in units.items():
        logs = [np.log(ours[name]), np.log(other[name] / unit)]
        error = np.hypot(*(np.ravel(compat.arviz().mcse(draws))[0] for draws in logs))
        assert abs(logs[0].mean() - logs[1].mean()) < 4 * error, name


def test_prior_beside_posterior(fit):
    table, r = fit.prior_and_posterior(), fit.chains()["r"]
    assert list(table.index) == ["K", "r", "psi", "m", "sigma2", "tau2[index]"]
    variance = np.log(2) ** 2 / 4
    mean = 0.4 * np.exp(variance / 2)
    expected = [r.mean() / mean, r.var() / (mean**2 * np.expm1(variance))]
    assert table.loc["r", ["mean_ratio", "variance_ratio"]].tolist() == pytest.approx(expected)
    assert table.loc["r", "cv2_ratio"] == pytest.approx(
        r.var() / r.mean() ** 2 / np.expm1(variance)
    )
    unbounded = stats.invgamma(4, scale=0.01).median()
    assert table.loc["sigma2", "prior_median"] == pytest.approx(unbounded, rel=0.01)
    assert table.loc["m", "variance_ratio"] > 0.8 > 0.5 > table.loc["r", "variance_ratio"]
    assert any("sigma2" in note and "conflicts" in note for note in fit.notes)


def test_kobe_and_the_production_curve(fit):
    kobe, chains = fit.kobe(), fit.chains()
    np.testing.assert_allclose(kobe[["green", "yellow", "orange", "red"]].sum(axis=1), 1)
    assert kobe.loc[2022, "overfishing"] == np.mean(chains["F_Fmsy[2022]"] > 1)
    assert ((kobe["overfished"] > 0.5) == (fit.status()["B_Bmsy"] < 1)).all()
    curve = fit.production_curve()
    assert curve["estimate"].max() == pytest.approx(np.median(chains["MSY"]), rel=0.02)
    assert curve.loc[1.0].tolist() == pytest.approx([np.median(chains["K"]), 0, 0, 0])


def test_dic_and_loo_against_the_closed_form_for_one_unknown_mean(known):
    logs = np.log(known.stock.index["index"])
    statistics = known.statistics()
    mean_of_others = (logs.sum() - logs) / 29
    exact = stats.norm(mean_of_others, 0.2 * np.sqrt(30 / 29)).logpdf(logs)
    np.testing.assert_allclose(known.loo()["elpd"], exact, atol=0.05)
    assert statistics["elpd_loo"] == pytest.approx(exact.sum(), abs=0.2)
    assert (statistics["pD"], statistics["n_unreliable_loo"]) == pytest.approx((1, 0), abs=0.15)
    least = -2 * stats.norm(logs.mean(), 0.2).logpdf(logs).sum()
    assert (statistics["DIC"], statistics["DIC_jabba"]) == pytest.approx(
        (least + 2, least + 2), abs=0.4
    )
    assert statistics["SDNR"] == pytest.approx(logs.std() / 0.2, rel=0.01)
    assert known.residuals_by_index().loc["index", "RMSE"] == pytest.approx(logs.std(ddof=0), 0.01)
    assert known.posterior.log_likelihood["log_index"].shape[-1] == 30


def test_predictive_checks_against_the_chi_square_law(known):
    squares = 29 * np.log(known.stock.index["index"]).var() / 0.2**2
    spread = known.predictive_checks().loc["index", "spread"]
    assert spread.iloc[1:].tolist() == pytest.approx([stats.chi2.sf(squares, 29)] * 2, abs=0.04)
    assert known.prior_predictive().attrs["kept"] == 1


@ignore_cautions
def test_predictive_checks_see_errors_that_are_stated_too_small(known):
    checks = known.model.replace(min_obs_error=0.08).fit(known.stock, seed=1).predictive_checks()
    assert checks.loc["index", "posterior_p"][["chi_square", "roughness"]].max() < 0.01


def test_projections_against_schaefers_equilibria(known):
    by_catch = known.project(200, catches=[0, 6.4, 9, 11], draws=50)
    last = by_catch.status().xs(2219, level="time")
    assert last["B"].tolist() == pytest.approx([100, 80, 50 + np.sqrt(250), 0.1], rel=1e-3)
    assert by_catch.kobe_matrix()[2219].to_dict() == {0: 1, 6.4: 1, 9: 1, 11: 0}
    assert by_catch.kobe_matrix("shortfall")[2219].tolist() == [0, 0, 0, 1]
    by_rate = known.project(200, harvest_rates={"light": 0.1, "heavy": 0.3}, draws=50)
    assert by_rate.status().xs(2219, level="time")["catch"].tolist() == pytest.approx(
        [7.5] * 2, 1e-3
    )
    assert by_rate.kobe_matrix("red")[2219].to_dict() == {"light": 0, "heavy": 1}
    at_msy = known.project(200, fmsy_multiples=1, draws=50)
    assert at_msy.status()["B_Bmsy"].iloc[-1] == pytest.approx(1, rel=1e-3)
    assert at_msy.kobe()["overfishing"].max() == 0


def test_a_catch_moves_the_next_years_biomass_and_the_interim_catch_comes_first(known):
    status = known.project(3, catches=[[0, 1]], interim_catch=[16.4], draws=50).status()
    assert status["catch"].tolist() == [16.4, 0, 1]
    assert status["B"].tolist() == pytest.approx([80, 70, 70 + 0.4 * 70 * 0.3], rel=1e-3)


@ignore_cautions
def test_projections_carry_process_error_that_the_options_share(known):
    fit = known.model.replace(process_sd=0.1).fit(known.stock, seed=1)
    b = fit.project(2, catches=[0, 5]).draws["B"].to_numpy()
    np.testing.assert_array_equal(b[0, :, 0], b[1, :, 0])
    expected = b[0, :, 0] * (1 + 0.4 * (1 - b[0, :, 0] / 100))
    assert np.log(b[0, :, 1] / expected).std() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "exactly one of"),
        ({"catches": [1], "harvest_rates": [0.1]}, "exactly one of"),
        ({"catches": []}, "is empty"),
        ({"catches": [-1]}, "not negative"),
        ({"catches": [[1, 2]]}, "2 values for 3 steps"),
        ({"harvest_rates": [20]}, "Write 20% as 0.2"),
        ({"catches": 1, "interim_catch": [1, 1, 1]}, "fills all 3 years"),
    ],
)
def test_bad_projections(fit, options, cause):
    with pytest.raises(sb.InputError, match=cause):
        fit.project(3, **options)


def test_a_stored_fit_forecasts_without_the_model(fit, monkeypatch):
    monkeypatch.delattr("stockbench.models.production.compiled.density.log_density")
    fit = pickle.loads(pickle.dumps(fit))
    spared, fished = fit.forecast(2, catch=0), fit.forecast(2, catch=10)
    assert spared.isel(time=0).equals(fished.isel(time=0))
    lost = (spared - fished).isel(time=1).median()
    assert lost == pytest.approx(10 * fit.parameters().loc["q[index]", "estimate"], rel=0.1)


@ignore_cautions
def test_leaving_out_one_index(shrimp, fit):
    stock = changed(two_surveys(shrimp), "survey == 'late' and time < 2019", index=np.nan)
    model = JABBA.replace(variance_groups=[["index", "late"]], sampler=BRIEF)
    both = model.fit(stock, seed=1)
    assert {"q[index]", "q[late]", "tau2[index+late]"} <= set(both.parameters().index)
    with pytest.warns(sb.StockbenchWarning, match="Without index: The series is too short"):
        table = both.leave_one_index_out()
    assert table.loc[("none", "K"), "estimate"] == both.parameters().loc["K", "estimate"]
    alone = JABBA.replace(sampler=BRIEF).fit(stock.select(surveys="index"), seed=1)
    assert table.loc[("late", "B_Bmsy"), "upper"] == alone.status()["B_Bmsy_upper"].iloc[-1]
    assert table.loc["index", "estimate"].isna().all()
    with pytest.raises(sb.InputError, match="at least two"):
        fit.leave_one_index_out()


@ignore_cautions
@pytest.mark.parametrize("quantity", ["B_K", "B_Bmsy", "F_Fmsy"])
def test_catch_only_fits_agree_by_direct_draws_and_by_nuts(shrimp, quantity, monkeypatch):
    stock = sb.Stock.from_frame(shrimp.to_frame(), catch_only=True).until(1994)
    status_prior = sb.StatusPrior(quantity, 1994, sb.LogNormal(0.7, cv=0.15))
    model = JABBA.replace(status_priors=status_prior, psi=sb.Beta(0.8, cv=0.1), plim=0.2)
    with pytest.warns(sb.StockbenchWarning, match="no index"):
        direct = model.fit(stock, seed=1)
        monkeypatch.setattr(prior_predictive, "BATCH_SIZE", 1)
        sampled = model.replace(sampler={"retries": 0}).fit(stock, seed=1)
    assert direct.divergences is None and sampled.divergences is not None
    pd.testing.assert_frame_equal(
        direct.parameters()[["estimate"]], sampled.parameters()[["estimate"]], rtol=0.07
    )
    assert direct.status().loc[1994, quantity] == pytest.approx(0.7, rel=0.15)
    assert status_prior.name in direct.prior_and_posterior().index
    assert len(direct.tables()) == 5
    with pytest.raises(sb.InputError, match="needs an index"):
        direct.forecast(1)


def test_it_tries_harder_and_then_says_that_it_did_not_converge(shrimp):
    model = JABBA.replace(sampler={"chains": 2, "draws": 20, "tune": 50, "retries": 1})
    with pytest.warns(sb.StockbenchWarning, match="did not converge"):
        assert "40 draws" in " ".join(model.fit(shrimp, seed=1).notes)


@pytest.mark.parametrize(
    ("settings", "caution"),
    [
        (
            {"K": sb.LogNormal(20, cv=0.2), "r": sb.LogNormal(0.1, cv=0.2), "max_process_sd": 0.1},
            "outside 99.8% of its prior",
        ),
        ({"r": sb.Range(1.5, 1.8), "shape_cv": None}, "Umsy is above 1"),
        ({"plim": 0.39}, "Bmsy/K is below `plim`"),
    ],
)
@ignore_cautions
def test_cautions(shrimp, settings, caution):
    assert caution in " ".join(
        JABBA.replace(sampler=BRIEF, **settings).fit(shrimp, seed=1).cautions
    )
