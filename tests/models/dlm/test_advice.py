import warnings

import numpy as np
import pytest
from support import stock_of, two_surveys

import stockbench as sb

PERIOD = sb.Target(period=(2000, 2019))
quiet = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


def responsive_stock(beta):
    """Make a stock whose index is about 10, and is moved by last year's catch anomaly."""
    rng = np.random.default_rng(0)
    anomaly = rng.normal(0, 0.4, 41)
    logs = np.log(10) + 0.1 * np.sin(np.arange(40) / 5) + beta * anomaly[:-1]
    return stock_of(np.exp(logs + rng.normal(0, 0.1, 40)), 100 * np.exp(anomaly[1:]), first=1981)


@pytest.fixture(scope="module")
def fit():
    return sb.IndexDLM(target=PERIOD).fit(responsive_stock(-0.6), seed=1)


@pytest.mark.parametrize(("year", "probability", "interim"), [(2022, 0.5, []), (2025, 0.6, [90])])
def test_the_advised_catch_gives_the_probability_in_a_fresh_forecast(
    fit, year, probability, interim
):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        advice = fit.catch_advice(9.5, year=year, probability=probability, interim_catch=interim)
    catch = interim + [advice.catch] * (year - 2020 - len(interim))
    index = fit.forecast(year - 2020, catch, draws=40_000, seed=7).sel(time=year)
    assert (index >= 9.5).mean() == pytest.approx(probability, abs=0.025)
    assert advice.supported and f"{advice.catch:.4g}" in repr(advice)
    risk = advice.risk["probability"]
    assert risk.is_monotonic_decreasing
    assert (
        risk[risk.index < advice.catch].min() >= probability > risk[risk.index > advice.catch].max()
    )


def test_a_surer_or_higher_target_takes_a_lower_catch(fit):
    def catch(target=None, **options):
        return fit.catch_advice(target, year=2022, **options).catch

    assert catch(probability=0.75) < catch(probability=0.75, surveyed=False) < catch()
    beta = np.median(fit.chains()["beta[index]"])
    assert catch(PERIOD.replace(share=1.1)) / catch() == pytest.approx(1.1 ** (1 / beta), rel=0.02)


def test_a_coefficient_that_only_its_prior_makes_negative_supports_no_advice():
    rng = np.random.default_rng(1)
    stock = stock_of(rng.lognormal(2, 0.4, 30), rng.lognormal(2, 0.03, 30))
    fit = sb.IndexDLM(beta_prior=(-0.5, 0.0625)).fit(stock, seed=1)
    assert np.mean(fit.chains()["beta[index]"] < 0) > 0.95
    with pytest.warns(sb.StockbenchWarning) as caught:
        advice = fit.catch_advice(7, year=2021)
    assert not advice.supported and "too uncertain to support advice" in repr(advice)
    assert [str(warning.message) for warning in caught] == advice.cautions


@pytest.mark.parametrize(
    ("target", "caution", "has_catch"),
    [(1000, "out of reach", False), (0.1, "sets no limit", False), (25, "extrapolation", True)],
)
def test_targets_beyond_the_data(fit, target, caution, has_catch):
    with pytest.warns(sb.StockbenchWarning, match=caution):
        advice = fit.catch_advice(target, year=2022)
    assert (np.isfinite(advice.catch), advice.supported) == (has_catch, False)


def test_status_against_a_level_and_a_period(fit):
    by_level, index = fit.status_against(10), fit.summed_index().loc["index"]
    np.testing.assert_allclose(by_level.iloc[:, :3], index / 10)
    assert ((by_level["p_at_target"] > 0.5) == (by_level["index_target"] > 1)).all()
    status = fit.status()
    assert status.loc[2000:2019, "index_target"].mean() == pytest.approx(1, abs=0.01)
    assert status["B_Bmsy"].isna().all() and fit.reference_points().isna().all(axis=None)
    assert sb.IndexDLM(target={"index": 10}).target == sb.Target(level={"index": 10})
    assert "the mean of 2000 to 2019" in next(iter(fit.tables()))


@pytest.mark.slow
@quiet
def test_several_surveys_and_stages(shrimp):
    fit = sb.IndexDLM(draws=300).fit(two_surveys(shrimp), seed=1)
    assert fit.status_against(sb.Target(period=(1990, 2000))).equals(
        fit.status_against(sb.Target(period=(1990, 2000), surveys="index"))
    )
    alone = [
        fit.status_against({name: level})["index_target"]
        for name, level in [("index", 40), ("late", 5)]
    ]
    both = fit.status_against({"index": 40, "late": 5})["index_target"]
    np.testing.assert_allclose(both.tail(8), np.sqrt(alone[0] * alone[1]).tail(8), rtol=0.03)
    with pytest.raises(sb.InputError, match="One level cannot serve"):
        fit.status_against(40)
    with pytest.raises(sb.InputError, match="late has no observation"):
        fit.status_against(sb.Target(period=(1990, 2000), surveys="late"))

    # Under the default prior the catch moves shrimp too little for any catch to be advised.
    weights = {"Small": 0, "Medium": 1, "Large": 5}
    fit = sb.AgeDLM(weights=weights, beta_prior=(-0.5, 0.01), draws=300).fit(shrimp, seed=1)
    level = fit.summed_index()["estimate"].iloc[-1]
    advice = fit.catch_advice(level, year=2025)
    biomass = fit.forecast_summed(3, advice.catch, draws=20_000, seed=3).sel(time=2025)
    assert (biomass >= level).mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: f.catch_advice(year=2021), "`year` must be 2022 or later"),
        (lambda f: f.catch_advice(year=2022, interim_catch=50), "must be 2023 or later"),
        (lambda f: f.catch_advice(year=2022, probability=75), "between 0 and 1"),
        (lambda f: f.catch_advice(-1, year=2022), "greater than 0"),
        (lambda f: f.status_against(sb.Target(period=(1970, 1990))), "not within the data"),
        (lambda f: f.status_against({"indx": 1}), "Did you mean 'index'"),
        (lambda f: sb.Target(level=1, period=(1990, 2000)), "either `level` or `period`"),
        (lambda f: sb.Target(period=(2000, 1990)), "first year and then the last"),
        (lambda f: sb.IndexDLM().fit(f.stock).catch_advice(year=2022), "needs a target"),
        (
            lambda f: f.model.replace(catch_effect="none").fit(f.stock).catch_advice(year=2022),
            "no catch term",
        ),
    ],
)
@quiet
def test_bad_input(fit, call, cause):
    with pytest.raises(sb.InputError, match=cause):
        call(fit)
