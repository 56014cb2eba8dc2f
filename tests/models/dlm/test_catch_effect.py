"""The catch term finds no effect where there is none, and copes with a catch that is not yet in."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import shared, stock_of

import stockbench as sb
from stockbench.models.dlm.anomalies import CatchAnomalies

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
BRIEF = {"chains": 1, "draws": 400, "burn": 100, "thin": 2}


def simulated(seed, beta=0.0, catch_sd=0.1):
    rng = np.random.default_rng(seed)
    departure = rng.normal(0, catch_sd, 41)
    abundance = rng.normal(0, 0.2, 40).cumsum() + beta * departure[:-1]
    return stock_of(np.exp(abundance + rng.normal(0, 0.4, 40)), np.exp(abundance + departure[1:]))


def count_effects_and_advice(model, stocks):
    """Count the stocks whose interval for β excludes 0, and those whose fit supports advice."""
    fits = [model.fit(stock, seed=1) for stock in stocks]
    betas = pd.DataFrame([fit.parameters().loc["beta[index]"] for fit in fits])
    shown = (betas["upper"] < 0) | (betas["lower"] > 0)
    return shown.sum(), sum(not fit.catch_cautions() for fit in fits)


@pytest.mark.slow
def test_only_the_two_sided_smoother_finds_an_effect_where_there_is_none():
    stocks = [simulated(seed) for seed in range(20)]
    assert max(count_effects_and_advice(sb.IndexDLM(**BRIEF), stocks)) <= 1
    assert count_effects_and_advice(sb.IndexDLM(smoother="two_sided", **BRIEF), stocks)[0] >= 6


def test_a_strong_effect_is_found():
    stocks = [simulated(seed, beta=-1, catch_sd=0.6) for seed in range(10)]
    assert min(count_effects_and_advice(sb.IndexDLM(**BRIEF), stocks)) >= 7


def test_past_only_anomalies_are_residuals_on_a_mean_of_the_past():
    stock = simulated(0)
    logs, catch = np.log(stock.index), np.log(stock.catch)
    logs.iloc[[5, 6, 20]] = np.nan
    smooth = logs["index"].ewm(span=0.3 * 37 / 2).mean()
    expected = catch - np.polyval(np.polyfit(smooth, catch, 1), smooth)
    anomalies = CatchAnomalies.of(logs.to_numpy(), stock.catch.to_numpy(), 0.3, "past_only")
    np.testing.assert_allclose(anomalies.values[:, 0], expected, atol=1e-10)


def test_the_thesis_keeps_its_prior_and_is_what_stored_models_had(shrimp):
    stored = sb.IndexDLM(**sb.IndexDLM.earlier_defaults, **BRIEF).fit(shrimp, seed=1)
    assert stored.priors()["beta"] == "Normal with mean -0.5 and variance 0.0625"


@pytest.mark.parametrize("smoother", ["past_only", "two_sided"])
@pytest.mark.parametrize("lag", [1, 2])
@pytest.mark.parametrize("kind", [sb.IndexDLM, sb.AgeDLM])
def test_a_catch_that_is_not_yet_in_is_held(shrimp, kind, lag, smoother):
    """The last catches are far below the usual, so that an anomaly of 0 would be a large change."""
    frame = shrimp.to_frame()
    frame.loc[frame["time"] > 2016, "catch"] = 0.1
    whole = sb.Stock.from_frame(frame)
    model = kind(smoother=smoother, beta_prior=(-0.5, 1e-4), **BRIEF)
    full, lagging = (model.fit(stock, seed=1) for stock in (whole, whole.without_last_catch(lag)))
    ratio = (lagging.forecast_summed(2) / full.forecast_summed(2)).median("draw")
    np.testing.assert_allclose(ratio, 1, atol=0.2)
    assert any("no catch yet" in note for note in lagging.notes)

    doubled = 2 * whole.catch.iloc[-1]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        shift = np.log(lagging.forecast(1, provisional_catch=doubled) / lagging.forecast(1))
    warned = any("only the last provisional" in str(warning.message) for warning in caught)
    assert warned == (lag > 1)
    assert shift[:, 0, 0].mean() == pytest.approx(-0.5 * np.log(2), abs=0.01)


def test_advice_takes_the_provisional_catch():
    stock = simulated(0, beta=-1, catch_sd=0.6).without_last_catch(1)
    fit, year = sb.IndexDLM(**BRIEF).fit(stock, seed=1), int(stock.times[-1]) + 2
    level, provisional = fit.summed_index()["estimate"].iloc[-1], 5 * stock.catch.max()
    advice = fit.catch_advice(level, year=year, provisional_catch=provisional)
    assert advice.catch != fit.catch_advice(level, year=year).catch
    index = fit.forecast(2, advice.catch, draws=20_000, provisional_catch=provisional).sel(
        time=year
    )
    assert (index >= level).mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("smoother", ["past_only", "two_sided"])
def test_plaice_without_its_last_catch(smoother):
    stock, model = sb.read_stock(shared("data/plaice")), sb.IndexDLM(smoother=smoother, **BRIEF)
    full, lagging = (
        model.fit(data, seed=1).forecast(1).median("draw")
        for data in (stock, stock.without_last_catch(1))
    )
    np.testing.assert_allclose(lagging / full, 1, atol=0.2)
