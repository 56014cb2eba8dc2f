"""Fitted models as operating models."""

import numpy as np
import pandas as pd
import pytest
from support import Level, changed, ricker_frame, sedar_edm

import stockbench as sb
from stockbench.models.aggregation import Aggregation
from stockbench.simulation import FromFit, Ricker

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


def replicates(model, count):
    return [model.replicate(3, np.random.default_rng(seed)) for seed in range(count)]


def seasonal(stock):
    frame = stock.to_frame()
    parts = [
        frame.assign(season=season, index=frame["index"] * level, catch=frame["catch"] * share)
        for season, level, share in [("spring", 0.5, 0.3), ("fall", 1.5, 0.7)]
    ]
    return sb.Stock.from_frame(pd.concat(parts), seasons=["spring", "fall"])


def test_an_edm_fitted_to_a_ricker_stock_has_its_msy_and_makes_its_data():
    stock = sb.Stock.from_frame(ricker_frame(1))
    fit = sb.GPEDM(lags=1, transform="gr2", linear_prior=True, q=0.02).fit(stock, seed=1)
    simulated = replicates(FromFit(fit), 20)
    true = Ricker(r=1.2).benchmarks()
    assert simulated[0].truth["MSY"] == pytest.approx(true.MSY, rel=0.04)
    recorded, errors = stock.catch / stock.index["index"], []
    for replicate in simulated:
        biomass, catch = replicate.stock.index["index"] / 0.02, replicate.stock.catch
        np.testing.assert_allclose((catch / biomass / 0.02)[:-3], recorded)
        assert replicate.truth["B_Bmsy"] == pytest.approx(biomass[2009] / true.Bmsy, rel=0.06)
        escapement = (biomass - catch).shift()
        predicted = escapement * np.exp(1.2 * (1 - escapement / 1000))
        errors += np.log(biomass / predicted).dropna().tolist()
    assert (np.mean(errors), np.std(errors)) == pytest.approx((0, 0.05), abs=0.012)


@pytest.mark.slow
def test_a_production_model_gives_its_posterior_as_truth_and_its_errors(shrimp, shrimp_spm):
    simulated = replicates(FromFit(shrimp_spm, shrimp), 150)
    truths = pd.DataFrame([replicate.truth for replicate in simulated]).median()
    last = shrimp_spm.status().iloc[-1]
    assert truths["MSY"] == pytest.approx(shrimp_spm.reference_points().iloc[0, 0], rel=0.1)
    assert tuple(truths[1:]) == pytest.approx(tuple(last[["B_Bmsy", "U_Umsy"]]), rel=0.12)
    errors = np.array(
        [np.log(replicate.stock.total().index / replicate.expected) for replicate in simulated]
    )
    variance = 0.1**2 + shrimp_spm.chains()["tau2[index]"].mean()
    assert (errors.mean(), errors.var()) == pytest.approx((0, variance), abs=0.012)
    catches = np.log([replicate.stock.catch[:-3] / shrimp.catch for replicate in simulated])
    assert catches.std() == pytest.approx(0.1 * 2**0.5, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("model", [sb.IndexDLM(draws=200), sb.AgeDLM(draws=200), sb.PlanBSmooth()])
def test_a_smoothers_stocks_scatter_about_the_real_one(shrimp, model):
    simulated = replicates(FromFit(model.fit(shrimp, seed=1), shrimp), 60)
    totals = np.array([replicate.stock.total().index["index"] for replicate in simulated])
    assert np.mean(
        totals > [replicate.expected["index"] for replicate in simulated]
    ) == pytest.approx(0.5, abs=0.04)
    typical = np.log(np.median(totals[:, :-3], axis=0))
    real = np.log(shrimp.total().index["index"])
    assert np.corrcoef(typical, real)[0, 1] > 0.7
    assert typical.mean() == pytest.approx(real.mean(), abs=0.08)
    assert (simulated[0].truth, simulated[0].stock.catch[2025]) == ({}, shrimp.catch[2022])


def test_a_sum_is_shared_out_as_on_record_and_gaps_stay(shrimp):
    stock = seasonal(changed(shrimp, "time == 1990 and stratum == 'Large'", index=np.nan))
    fit = sb.RandomWalk().fit(stock.annual(), seed=1)
    (replicate,) = replicates(FromFit(fit, stock), 1)
    history = fit.draw_history(3, np.random.default_rng(0))
    yearly = replicate.stock.annual().total().index["index"]
    np.testing.assert_allclose(yearly.drop(1990), np.delete(history.index[:, 0], 10))
    past = replicate.stock.until(2022).index
    assert past.isna().equals(stock.index.isna())
    factors = (past / stock.index).drop([1990, 1990.5]).to_numpy().reshape(-1, 6)
    np.testing.assert_allclose(factors, factors[:, :1].repeat(6, axis=1))
    assert replicate.stock.times[-1] == 2025.5


def test_merged_strata_and_a_late_start(shrimp):
    aggregation = Aggregation(first_year=1990, merge={"Marge": ("Medium", "Large")})
    fit = sedar_edm(lags=2, q={"Small": 3, "Marge": 0.3}).fit(aggregation.apply(shrimp), seed=1)
    (replicate,) = replicates(FromFit(fit, shrimp, aggregation), 1)
    history, merged = (
        fit.draw_history(3, np.random.default_rng(0)),
        aggregation.apply(replicate.stock),
    )
    assert (replicate.stock.strata, replicate.stock.times[0]) == (shrimp.strata, 1990)
    np.testing.assert_allclose(merged.index, history.index)
    np.testing.assert_allclose(merged.catch_by_stratum[list(merged.strata)], history.catch)


@pytest.mark.parametrize("seasons", ["steps", "strata"])
def test_a_seasonal_edm_keeps_each_seasons_harvest_rate(shrimp, seasons):
    stock = seasonal(shrimp.total())
    fit = sb.GPEDM(lags=2, q=0.5, seasons=seasons, starts=1).fit(stock, seed=1)
    (replicate,) = replicates(FromFit(fit), 1)
    rates, recorded = (data.catch / data.index["index"] for data in (replicate.stock, stock))
    np.testing.assert_allclose(rates, [*recorded, *recorded.iloc[-2:].tolist() * 3])
    assert (replicate.stock.index.iloc[4:-6] != stock.index.iloc[4:]).all(axis=None)


def test_catches_from_before_the_index_are_kept(shrimp):
    stock = changed(shrimp, "time < 1985", index=np.nan)
    (replicate,) = replicates(FromFit(sedar_edm().fit(stock, seed=1)), 1)
    np.testing.assert_allclose(replicate.stock.catch[:5], shrimp.catch[:5])
    assert replicate.stock.index.loc[1985:].notna().all(axis=None)


def test_a_censored_series_gets_zeros(shrimp):
    stock = changed(shrimp, "stratum == 'Large' and index < 0.12", index=0.0)
    simulated = replicates(FromFit(sb.AgeDLM(draws=100).fit(stock, seed=1)), 20)
    zeros = sum((replicate.stock.index == 0).mean() for replicate in simulated) / 20
    assert zeros["Large"] == pytest.approx((stock.index["Large"] == 0).mean(), abs=0.1)
    assert zeros["Large"] > 0 == zeros["Small"]


def test_a_model_that_only_forecasts_serves_too(shrimp):
    simulated = replicates(FromFit(Level(bias=1, sd=0.2).fit(shrimp), shrimp), 10)
    logs = (
        np.log([replicate.stock.total().index for replicate in simulated])
        - np.log(shrimp.total().index).mean().item()
    )
    assert (logs.mean(), logs.std()) == pytest.approx((1, 0.2), abs=0.03)


def test_what_cannot_be_an_operating_model(shrimp):
    walk = sb.RandomWalk().fit(shrimp)
    other = sb.Stock.from_frame(shrimp.to_frame().assign(survey="other"))
    for make, cause in [
        (lambda: FromFit(sb.RandomWalk()), "Fit the model first"),
        (lambda: FromFit(walk, other), "not made from this stock"),
        (lambda: FromFit(walk, shrimp.until(2010)), "differ in 2022"),
        (lambda: FromFit(sb.RandomWalk().fit(seasonal(shrimp).until(2022, "spring"))), "at 2021"),
    ]:
        with pytest.raises(sb.InputError, match=cause):
            make()
