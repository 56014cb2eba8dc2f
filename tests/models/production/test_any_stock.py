"""The data that other people's stocks have, and the default set's production model."""

import numpy as np
import pandas as pd
import pytest
from support import JABBA_RUNS, changed, shared, stock_of, two_surveys

import stockbench as sb
from stockbench.comparison import shipped
from stockbench.models.production.defaults import default_model
from stockbench.models.production.problem import prepare

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
JABBA = JABBA_RUNS["white_shrimp"]


def fitted(stock, resilience=None):
    return default_model(stock, resilience).fit(stock, seed=1)


def simulated(sigma, r, rates, unsurveyed_years, seed):
    """Return a stock of K = 1000 that is fished at these rates, and its true last B/Bmsy."""
    rng, p, years = np.random.default_rng(seed), 0.9, []
    for rate in rates:
        supply = p ** (1 - r) if p > 1 else p + r * p * (1 - p)
        years.append((p, supply * rate))
        p = supply * (1 - rate) * rng.lognormal(0, sigma)
    sizes, catch = np.transpose(years)
    index = np.where(
        np.arange(len(rates)) < unsurveyed_years, np.nan, sizes * rng.lognormal(0, 0.2, len(rates))
    )
    return stock_of(index, 1000 * catch), 2 * sizes[-1]


@pytest.mark.parametrize(
    ("sigma", "r", "resilience", "rates", "unsurveyed_years"),
    [
        (0.15, 0.4, "medium", np.interp(range(45), [0, 20, 28, 44], [0.05, 0.45, 0.45, 0.1]), 0),
        (0.7, 0.4, "medium", np.full(40, 0.15), 0),
        (0.5, 1.0, "high", np.full(50, 0.35), 25),
    ],
    ids=["collapsed", "erupting", "short-lived with a late survey"],
)
def test_it_converges_and_holds_the_truth(sigma, r, resilience, rates, unsurveyed_years):
    stock, status = simulated(sigma, r, rates, unsurveyed_years, seed=0)
    fit = fitted(stock, resilience)
    assert not fit.convergence_faults() and not fit.divergences
    assert ("natural variation is large" in " ".join(fit.cautions)) == (sigma == 0.7)
    ends = (
        fit.status()
        .filter(regex="^B_Bmsy")
        .tail(1)
        .set_axis(["estimate", "lower", "upper"], axis=1)
    )
    wide = shipped().disagreement_of("spm", "B_Bmsy").widen(ends).iloc[0]
    assert wide["wide_lower"] < status < wide["wide_upper"]
    # These stocks have a constant q. A model that expects drift takes some of their σ for it, so
    # only without its additions must the posterior interval itself hold the truth.
    plain = fit.model.replace(q_drift=None, drift_share=0, effort_sd=None, mean_f_fmsy=None)
    fit = plain.fit(stock, seed=1)
    last = fit.status().iloc[-1]
    assert last["B_Bmsy_lower"] < status < last["B_Bmsy_upper"]
    variance = fit.parameters().loc["sigma2"]
    assert variance["lower"] < sigma**2 < variance["upper"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cap_27_1_2", "cod_2127_1f14", "had_gom", "sqr_adriatic"])
def test_real_stocks_that_collapse_or_erupt(name):
    assert not fitted(sb.read_stock(shared(f"stocks/data/{name}.csv"))).convergence_faults()


@pytest.fixture(scope="module")
def lagging(shrimp):
    return JABBA.fit(shrimp.without_last_catch(1), seed=1)


def test_the_last_catch_does_not_move_the_last_biomass(lagging, shrimp_spm):
    status = lagging.status()
    np.testing.assert_allclose(status["B_Bmsy"], shrimp_spm.status()["B_Bmsy"], rtol=0.05)
    assert status.loc[2022].filter(regex="^[FU]").isna().all()
    assert status.loc[2021].notna().all()
    assert {"B_Bmsy[2022]", "F_Fmsy[2021]"} <= set(lagging.chains())
    assert lagging.kobe().loc[2022].dropna().index.tolist() == ["overfished", "not_overfished"]
    assert any("no catch yet for 2022" in note for note in lagging.notes)
    assert all(curve().notna().any(axis=None) for curve in lagging.curves().values())
    assert np.isfinite(lagging.draw_history(2, np.random.default_rng(0)).catch).all()


def test_a_provisional_catch_moves_the_first_forecast(lagging, shrimp):
    held = lagging.forecast(1, catch=5)
    assert held.equals(lagging.forecast(1, catch=5, provisional_catch=shrimp.catch[2021]))
    spared, fished = (lagging.forecast(1, provisional_catch=catch) for catch in (0, 10))
    q = lagging.parameters().loc["q[index]", "estimate"]
    assert (spared - fished).median() == pytest.approx(10 * q, rel=0.1)
    less, more = (lagging.project(1, catches=5, provisional_catch=c).draws["B"] for c in (10, 0))
    assert (more - less).median() == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("how", ["zero", "interpolate"])
def test_filling_gaps_gives_no_harvest_rate_for_a_guess(shrimp, how):
    stock = changed(shrimp, "time == 1990 or time == 2022", catch=np.nan)
    fit = JABBA.replace(missing_catch=how).fit(stock, seed=1)
    unreported = [2022] if how == "zero" else [1990, 2022]
    restored = fit.model.restore(fit.stock, fit.seed, fit.state())
    assert fit.status().index[fit.status()["U"].isna()].tolist() == unreported
    pd.testing.assert_frame_equal(restored.status(), fit.status())
    assert restored.process_draws().tolist() == fit.process_draws().tolist()


def test_several_last_years_with_no_catch_are_held_or_are_a_closure(shrimp):
    stock = shrimp.without_last_catch(3)
    held, closed = (prepare(JABBA.replace(missing_catch=how), stock) for how in ("error", "zero"))
    assert held.catch[-3:].tolist() == [shrimp.catch[2019]] * 3
    assert held.catch_cv[-4:].tolist() == [0.1, 0.3, 0.3, 0.1]
    assert "holds the catch of 2019 in 2020, 2021" in " ".join(held.cautions)
    assert closed.catch[-3:].tolist() == [0] * 3 and "filled by 'zero'" in " ".join(closed.cautions)


def test_a_zero_is_fitted_as_a_missing_value(shrimp):
    zero, missing = (
        JABBA.fit(changed(shrimp.total(), "time == 1985", index=value), seed=1)
        for value in (0.0, np.nan)
    )
    pd.testing.assert_frame_equal(zero.parameters(), missing.parameters())
    pd.testing.assert_series_equal(zero.statistics(), missing.statistics())
    pd.testing.assert_frame_equal(zero.predictive_checks(), missing.predictive_checks())
    assert "zero for index in 1985" in " ".join(zero.cautions)


def test_a_survey_of_one_observation_costs_nothing(shrimp):
    fit = fitted(changed(two_surveys(shrimp), "survey == 'late' and time < 2022", index=np.nan))
    assert not fit.convergence_faults() and fit.forecast(1).sizes["series"] == 2


def test_the_threshold_for_overfished(shrimp_spm):
    kobe, status = shrimp_spm.kobe(overfished_below=2.4), shrimp_spm.chains()["B_Bmsy[2022]"]
    assert kobe.loc[2022, "overfished"] == np.mean(status < 2.4)
    assert kobe["green"].equals(shrimp_spm.kobe()["green"])


def test_a_spent_budget_is_said_plainly(shrimp):
    with pytest.warns(sb.StockbenchWarning, match="its budget of 2,000 gradients is spent"):
        JABBA.replace(sampler={"gradients": 2000}).fit(shrimp, seed=1)
