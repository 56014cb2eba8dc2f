"""Drifting catchability, the catch that follows the stock, and the prior on past fishing."""

import numpy as np
import pandas as pd
import pytest
from support import changed, stock_of

import stockbench as sb
from stockbench.models.production import drift, typical_fishing
from stockbench.models.production.defaults import default_model
from stockbench.models.production.problem import prepare
from stockbench.models.production.sampler_setup import ProductionSpace

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
PLAIN = sb.SurplusProduction(sampler={"chains": 2, "draws": 300, "retries": 0})


def test_the_drift_has_the_moments_of_the_conditional_normal():
    errors, noise, count = np.array([np.nan, 0.3, np.nan, -0.2, 0.1, np.nan]), 0.04, 40_000
    draws = drift.given_errors(
        np.tile(errors[:, None], (count, 1, 1)),
        np.full((count, 6, 1), noise),
        np.full((count, 1), 0.3),
        0.7,
        np.random.default_rng(0),
    )[:, :, 0]
    prior = 0.3**2 * 0.7 ** np.abs(np.subtract.outer(range(6), range(6)))
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.diag(np.isfinite(errors) / noise))
    mean = covariance @ np.nan_to_num(errors) / noise
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.004)
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=0.002)


@pytest.fixture(scope="module")
def parting():
    """Two surveys of a steady stock, one of which doubles while the other halves."""
    years, noise = np.arange(1990, 2020), np.random.default_rng(0).lognormal(0, 0.03, (2, 30))
    rising = 2 ** np.linspace(0, 1, 30)
    parts = [
        pd.DataFrame({"time": years, "survey": name, "index": index, "catch": 10.0})
        for name, index in {"falling": noise[0] / rising, "rising": noise[1] * rising}.items()
    ]
    return sb.Stock.from_frame(pd.concat(parts))


def test_with_drift_each_survey_is_forecast_from_where_it_is(parting):
    fit = PLAIN.replace(q_drift=0.4, drift_persistence=0.95).fit(parting, seed=1)
    logs = np.log(fit.forecast(10, catch=10))
    assert np.exp(logs.median("draw")[0]).values == pytest.approx([0.5, 2], rel=0.1)
    assert fit.residuals().abs().max(axis=None) < 0.1
    # The stock's own variation cancels in the ratio of the surveys, which leaves their drift.
    ratio = logs.diff("series").var("draw").values[:, 0]
    assert ratio[9] - ratio[0] == pytest.approx(2 * 0.4**2 * (0.95**2 - 0.95**20), rel=0.15)
    constant = PLAIN.fit(parting, seed=1).forecast(1, catch=10).median("draw").values[0]
    assert constant[1] / constant[0] == pytest.approx(2, rel=0.1)


def test_a_restored_fit_has_the_same_drift(parting):
    fit = PLAIN.replace(q_drift=0.2, drift_share=0.8).fit(parting, seed=1)
    restored = fit.model.restore(fit.stock, fit.seed, fit.state())
    pd.testing.assert_frame_equal(restored.fitted(), fit.fitted())
    history = fit.draw_history(2, np.random.default_rng(0))
    assert history.expected[29] == pytest.approx([0.5, 2], rel=0.3)


def test_only_recorded_catches_since_the_first_index_speak_of_the_stock():
    catch = [5, 5, 5, 5, 0, 5, 5, np.nan, 5, 5, np.nan]
    stock = stock_of([np.nan, np.nan, *np.linspace(1, 2, 9)], catch).with_provisional_catch([50])
    problem = prepare(default_model(stock), stock)
    assert np.flatnonzero(problem.inputs().effort_precision).tolist() == [3, 6, 9]
    weights = -problem.split(problem.inputs().status_design[-1]).log_p
    assert weights * 8 == pytest.approx([1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0])


def test_a_larger_provisional_catch_is_no_sign_of_more_fish(shrimp):
    lagging = shrimp.total().without_last_catch(1)
    model = default_model(lagging).replace(sampler=PLAIN.sampler)
    stocks = [lagging.with_provisional_catch([catch]) for catch in (1, 20)]
    inputs = [prepare(model, stock).inputs() for stock in stocks]
    np.testing.assert_equal(*(each._replace(catch=each.catch[:-1]) for each in inputs))
    space = ProductionSpace(prepare(model, stocks[0]))
    density = space.log_density(space.centre)[0]
    space.data.years["log_catch"][-1] = np.log(20)
    assert space.log_density(space.centre)[0] == density
    less, more = (model.fit(stock, seed=1) for stock in stocks)
    assert more.forecast(1).median() < less.forecast(1).median()


def test_a_closure_is_not_read_as_a_collapse():
    stock = changed(stock_of(np.tile([0.9, 1.1], 15), 10.0), "time > 2015", catch=0.2)
    biomass = default_model(stock).fit(stock, seed=1).status()["B"]
    assert biomass[2017] > 0.8 * biomass[2014]


def test_data_that_say_nothing_of_scale_leave_the_prior_on_fishing_and_say_so():
    stock = stock_of(np.random.default_rng(0).lognormal(0, 0.2, 20), 10.0)
    wide = PLAIN.replace(K=sb.LogNormal(1e4, log_sd=5), sampler={"draws": 1000})
    fit = wide.replace(mean_f_fmsy=sb.LogNormal(0.02, log_sd=0.3)).fit(stock, seed=1)
    row = fit.prior_and_posterior().loc["mean_F_Fmsy"]
    assert row["posterior_median"] == pytest.approx(0.02, rel=0.05)
    halved = fit.prior_sensitivity().loc["mean_F_Fmsy", "median_halved"]
    assert halved[["MSY", "F_Fmsy[2009]"]].tolist() == pytest.approx([2, 0.5], rel=0.1)
    assert "how hard the stock has been fished" in " ".join(fit.notes)
    assert "has always been lightly fished" in default_model(stock).fit(stock, 1).cautions[0]


def test_a_lightly_fished_stock_whose_data_hide_it_is_still_inside_the_interval():
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(0, 0.2, 30)
    stock = stock_of(sizes * rng.lognormal(0, 0.2, 30), 10 * sizes * rng.lognormal(0, 0.2, 30))
    fit = default_model(stock, "medium").fit(stock, seed=1)
    assert fit.status()["U_Umsy_lower"].iloc[-1] < 0.2


def test_the_typical_prior_gives_way_to_a_stated_one_on_k():
    stock = stock_of(np.random.default_rng(0).lognormal(0, 0.2, 20), 10.0)
    stated = default_model(stock).replace(K=sb.LogNormal(1000, cv=0.5))
    fit, without = stated.fit(stock, seed=1), stated.replace(mean_f_fmsy=None).fit(stock, seed=1)
    assert fit.reference_points().equals(without.reference_points())
    assert "prior on the mean F/Fmsy is left out" in " ".join(fit.notes)
    assert "lightly fished" not in " ".join(fit.cautions)


@pytest.mark.parametrize("troubled", [False, True])
def test_a_steady_catch_and_surveys_that_conflict_get_cautions(troubled):
    rng, trend = np.random.default_rng(1), np.linspace(-1.2, 1.2, 25) * troubled
    catch = rng.lognormal(3, 0.02 if troubled else 0.2, 25)
    surveys = {"up": rng.lognormal(trend, 0.1), "down": rng.lognormal(-trend, 0.1)}
    frame = pd.DataFrame({"time": 2000 + np.arange(25), "catch": catch, **surveys})
    stock = sb.Stock.from_frame(frame, columns={"index": list(surveys)}, wide="survey")
    cautions = " ".join(default_model(stock).fit(stock, seed=1).cautions)
    assert ("catch is very steady" in cautions) == troubled
    assert ("letting catchability drift" in cautions) == troubled


def test_the_typical_priors_table_and_slope_are_those_of_its_density():
    x = np.linspace(-8, 6, 14001)
    log_density, slope = typical_fishing.log_density_and_slope(x)
    mass, marginal = np.exp(log_density) / np.exp(log_density).sum(), typical_fishing.marginal()
    np.testing.assert_allclose(np.gradient(log_density, x)[1:-1], slope[1:-1], atol=1e-4)
    np.testing.assert_allclose(marginal.cdf(np.exp(x)), mass.cumsum(), atol=1e-3)
    assert marginal.cdf(marginal.ppf([0.025, 0.5])) == pytest.approx([0.025, 0.5], abs=1e-4)
    mean = mass @ np.exp(x)
    moments = mean, mass @ (np.exp(x) - mean) ** 2
    assert (marginal.mean(), marginal.var()) == pytest.approx(moments, rel=1e-3)


def test_informative_data_overrule_the_typical_fishing():
    """Two pulses at Umsy show the scale of a stock that is otherwise fished at a fifth of it."""
    multiples, p, sizes = np.tile([0.2] * 6 + [1] * 4 + [0.2] * 10, 2), 0.9, []
    for multiple in multiples:
        sizes.append(p)
        p += 0.4 * p * (1 - p) - 0.2 * multiple * p
    index = sizes * np.random.default_rng(0).lognormal(0, 0.03, 40)
    stock = stock_of(index, 200 * multiples * sizes, se=0.03)
    last = default_model(stock, "medium").fit(stock, seed=1).status().iloc[-1]
    assert last["U_Umsy_lower"] < 0.2 and last["U_Umsy"] < 0.4


@pytest.mark.slow
def test_a_short_lived_stock_is_not_read_as_huge_and_hardly_fished():
    """With a high r, the default prior on K alone implies an MSY far above any catch."""
    truth = sb.operating.PellaTomlinson(harvest="oscillating", observation_sd=0.15)
    stocks = [truth.start(np.random.default_rng(seed)).observe() for seed in range(3)]
    fits = [default_model(stock, "very high").fit(stock, seed=1) for stock in stocks]
    msy = np.median([fit.reference_points().loc["MSY", "estimate"] for fit in fits])
    assert 0.6 < msy / truth.benchmarks().MSY < 1.8


def test_a_share_of_drift_needs_drift():
    with pytest.raises(sb.InputError, match="`drift_share` needs `q_drift`"):
        sb.SurplusProduction(drift_share=0.5)
