import numpy as np
import pytest
from support import shared, stock_of

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
LEANS = "The answer leans on the priors"


def test_what_the_data_do_not_touch_follows_its_prior():
    """With next to no catch, K is its prior, and MSY = rK/4 is in proportion to it."""
    index = np.random.default_rng(0).lognormal(0, 0.2, 20)
    model = sb.SurplusProduction(
        K=sb.LogNormal(1e6, log_sd=0.5), r=sb.LogNormal(0.3, log_sd=0.01), sampler={"draws": 3000}
    )
    fit = model.fit(stock_of(index, 1.0), seed=1)
    on_k = fit.prior_sensitivity().loc["K"]
    assert on_k.loc["MSY"].tolist() == pytest.approx([0.5, 1, 2**-0.5], rel=0.06)
    assert on_k.loc["B_Bmsy[2009]"].tolist() == pytest.approx([1, 1, 1], abs=0.03)
    assert any("that on K would multiply MSY by 0.5" in note for note in fit.notes)


def test_the_slope_predicts_a_refit(shrimp):
    def model(median):
        return sb.SurplusProduction(K=sb.LogNormal(median, log_sd=0.5), sampler={"draws": 1000})

    low, middle, high = (model(median).fit(shrimp, seed=1) for median in (100, 100 * 2**0.5, 200))
    for name in ("MSY", "F_Fmsy[2022]"):
        moved = np.exp(np.log(low.chains()[name]).mean() - np.log(high.chains()[name]).mean())
        assert abs(np.log(moved)) > 0.1
        predicted = middle.prior_sensitivity().loc[("K", name), "median_halved"]
        assert predicted == pytest.approx(moved, rel=0.06)


def test_informative_data_lean_on_nothing():
    rates, p, sizes = np.interp(range(50), [0, 5, 20, 30, 49], [0, 0, 0.35, 0.02, 0.1]), 1.0, []
    for rate in rates:
        sizes.append(p)
        p += 0.4 * p * (1 - p) - rate * p
    index = sizes * np.random.default_rng(0).lognormal(0, 0.05, 50)
    fit = sb.SurplusProduction(process_sd=0.02).fit(stock_of(index, 1000 * rates * sizes), seed=1)
    assert np.abs(np.log(fit.prior_sensitivity()["median_halved"])).max() < 0.15
    assert LEANS not in " ".join(fit.cautions + fit.notes)


def test_a_default_that_sets_the_status_is_the_first_caution():
    fit = sb.SurplusProduction().fit(sb.read_stock(shared("data/plaice")), seed=1)
    assert fit.cautions[0].startswith(LEANS) and "(`psi`) would multiply B/Bmsy" in fit.cautions[0]


@pytest.mark.parametrize("seed", [1, 2])
def test_monte_carlo_noise_under_a_narrow_prior_is_no_finding(shrimp, seed):
    fit = sb.SurplusProduction(psi=sb.LogNormal(0.9, cv=0.01)).fit(shrimp, seed)
    assert fit.prior_sensitivity().loc["psi", "median_halved"].isna().all()
    assert "(`psi`)" not in " ".join(fit.notes)


@pytest.mark.slow
def test_a_beta_prior_whose_draws_round_to_1(shrimp):
    fit = sb.SurplusProduction(psi=sb.Beta(0.9, cv=0.25)).fit(shrimp, seed=1)
    assert not np.isinf(fit.prior_sensitivity()).any(axis=None)
    assert fit.prior_sensitivity().loc["K"].notna().all(axis=None)
