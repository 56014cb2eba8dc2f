import numpy as np
import pandas as pd
import pytest
from support import SIZES, changed, shared, stock_of, two_surveys

import stockbench as sb


def test_age_model_recovers_a_known_cohort_link_and_offset():
    rng, years = np.random.default_rng(0), 60
    young = 0.4 * rng.standard_normal(years + 1).cumsum()
    ages = {"1": young[1:], "2": 0.6 * young[:-1] - 1}
    frame = pd.concat(
        pd.DataFrame({"time": range(years), "survey": survey, "age": age}).assign(
            index=np.exp(logs + offset + 0.1 * rng.standard_normal(years))
        )
        for age, logs in ages.items()
        for survey, offset in {"a": 0, "b": 2}.items()
    )
    fit = sb.AgeDLM().fit(sb.Stock.from_frame(frame), seed=1)
    for name, truth in {"gamma[2]": 0.6, "offset[b:1]": 2, "offset[b:2]": 2}.items():
        assert fit.parameters().loc[name, "lower"] < truth < fit.parameters().loc[name, "upper"]
    forecast = np.log(fit.forecast(1).sel(series="a:2")).median()
    assert forecast == pytest.approx(0.6 * young[-1] - 1, abs=0.25)


@pytest.mark.slow
def test_order_is_a_setting_and_year_effects_correlate_the_stages(shrimp):
    default = sb.AgeDLM().fit(shrimp, seed=1)
    assert default.parameters().equals(sb.AgeDLM(stages=SIZES).fit(shrimp, seed=1).parameters())
    assert "gamma[Small]" in sb.AgeDLM(stages=SIZES[::-1]).fit(shrimp, seed=1).parameters().index
    plain = sb.AgeDLM(year_effects=False).fit(shrimp, seed=1)
    together, apart = (
        np.log(fit.forecast(1).isel(time=0).to_pandas()).corr().loc["Small", "Medium"]
        for fit in (default, plain)
    )
    assert together > apart + 0.1


def test_future_anomalies_follow_the_given_catch(shrimp):
    fit = sb.IndexDLM().fit(shrimp, seed=1)
    shift = np.log(fit.forecast(2, catch=8) / fit.forecast(2, catch=4)).isel(time=1)
    assert shift.mean() == pytest.approx(np.log(2) * fit.chains()["beta[index]"].mean())
    with pytest.warns(sb.StockbenchWarning, match="a tenth of the lowest"):
        assert fit.forecast(2, catch=0).equals(fit.forecast(2, catch=0.01))
    ignoring = sb.IndexDLM(catch_effect="none").fit(shrimp, seed=1)
    assert ignoring.forecast(2, catch=8).equals(ignoring.forecast(2, catch=4))


def test_short_chains_are_cautioned(shrimp):
    with pytest.warns(sb.StockbenchWarning, match="did not converge.*4,080 iterations is spent"):
        sb.IndexDLM(draws=20, thin=1).fit(shrimp, seed=1)


@pytest.mark.parametrize(
    ("model", "change", "cause"),
    [
        (sb.AgeDLM(), lambda s: s.total(), "two or more stages"),
        (sb.AgeDLM(), lambda s: s.merge_strata({"Marge": ["Medium", "Large"]}), "Give `stages`"),
        (sb.AgeDLM(stages=SIZES[:2]), lambda s: s, "must name each"),
        (
            sb.IndexDLM(zeros="error"),
            lambda s: changed(s, "time == 1990", index=0),
            "zero for index in 1990",
        ),
        (
            sb.AgeDLM(),
            lambda s: changed(s, "time > 1981", index=0),
            "is too short.*2 observations",
        ),
        (
            sb.AgeDLM(),
            lambda s: s.merge_strata({"1": ["Small"], "1+": ["Medium"], "2": ["Large"]}),
            "plus group 1\\+ overlaps",
        ),
        (sb.AgeDLM(weights={"Small": 1, "Medium": 2}), lambda s: s, "for stage 'Large'"),
        (sb.AgeDLM(weights=dict.fromkeys(SIZES, 0)), lambda s: s, "0 for every stage"),
        (sb.AgeDLM(weights={"Smal": 1}), lambda s: s, "Did you mean 'Small'"),
        (sb.AgeDLM(weights="weight"), lambda s: s, "no covariate 'weight'"),
        (
            sb.AgeDLM(stock_recruit=True, maturity=dict.fromkeys(SIZES, 0)),
            lambda s: s,
            "No survey sees a mature",
        ),
    ],
)
def test_bad_input(shrimp, model, change, cause):
    with pytest.raises(sb.InputError, match=cause):
        model.fit(change(shrimp))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sb.IndexDLM(trend="linear"), "'static_linear'"),
        (lambda: sb.IndexDLM(trend=[]), "at least 1"),
        (lambda: sb.IndexDLM(trend="ar1", evolution="common_trend"), "needs a random walk"),
        (lambda: sb.IndexDLM(beta_prior=(0, 0)), "greater than 0"),
        (lambda: sb.AgeDLM(catch_effect="dynamic"), "'static' or 'none'"),
        (lambda: sb.AgeDLM(form="thesis", year_effects=True), "has no year effects"),
        (lambda: sb.AgeDLM(recruit_lag=2), "need stock_recruit=True"),
    ],
)
def test_bad_settings(make, cause):
    with pytest.raises(sb.InputError, match=cause):
        make()


def near_truth(fit, name, truth):
    """Allow three posterior standard deviations, so that many parameters can be checked at once."""
    draws = fit.chains()[name]
    return abs(draws.mean() - truth) < 3 * draws.std()


def stock_by_age(logs, rng, sd=0.1):
    """Make a stock by adding survey error to log indices, which are keyed by (survey, age)."""
    return sb.Stock.from_frame(
        pd.concat(
            pd.DataFrame({"time": range(len(series)), "survey": survey, "age": age}).assign(
                index=np.exp(series + sd * rng.standard_normal(len(series)))
            )
            for (survey, age), series in logs.items()
        )
    )


def test_a_static_linear_trend_is_least_squares():
    years = np.arange(40)
    logs = 2 - 0.03 * years + np.random.default_rng(0).normal(0, 0.2, 40)
    fit = sb.IndexDLM(trend="static_linear").fit(stock_of(np.exp(logs)), seed=1)
    line = np.polyfit(years, logs, 1)
    assert fit.chains()["slope[index]"].mean() == pytest.approx(line[0], abs=3e-4)
    ahead = np.log(fit.forecast(10, draws=20_000)).mean("draw")[:, 0]
    np.testing.assert_allclose(ahead, np.polyval(line, np.arange(40, 50)), atol=0.01)


@pytest.mark.slow
def test_an_autoregression_is_recovered_preferred_and_forecast_to_revert():
    rng, x = np.random.default_rng(0), np.zeros(150)
    for t in range(1, 150):
        x[t] = -0.7 * x[t - 1] + rng.normal(0, 0.5)
    stock = stock_of(np.exp(3 + x + rng.normal(0, 0.3, 150)))
    fit, walk = (sb.IndexDLM(trend=trend).fit(stock, seed=1) for trend in ("ar1", "random_walk"))
    assert near_truth(fit, "phi[index]", -0.7)
    assert fit.parameters().loc["phi[index]", "upper"] < -0.4
    assert np.log(fit.forecast(30)).median("draw")[-1, 0] == pytest.approx(3, abs=0.1)
    assert fit.statistics()["DIC"] < walk.statistics()["DIC"] - 20


def test_a_dynamic_catch_coefficient_follows_a_change():
    rng = np.random.default_rng(0)
    anomaly, beta = rng.normal(0, 1, 81), np.linspace(0, -1, 80)
    level = np.linspace(0, 0.5, 80)
    stock = stock_of(
        np.exp(level + beta * anomaly[:-1] + rng.normal(0, 0.05, 80)), np.exp(anomaly[1:])
    )
    path = sb.IndexDLM(catch_effect="dynamic").fit(stock, seed=1).moving_coefficients()["estimate"]
    assert path["beta[index]"].to_numpy()[[10, 40, 70]] == pytest.approx(
        beta[[10, 40, 70]], abs=0.25
    )


@pytest.mark.slow
def test_a_dynamic_offset_follows_a_drift_in_catchability():
    rng, drift = np.random.default_rng(0), np.linspace(0, 2, 50)
    young = 0.3 * rng.standard_normal(51).cumsum()
    ages = {"1": young[1:], "2": young[:-1] - 1}
    offsets = {"a": 0, "b": drift}
    logs = {(name, age): ages[age] + offsets[name] for age in ages for name in offsets}
    fit = sb.AgeDLM(offsets="dynamic").fit(stock_by_age(logs, rng), seed=1)
    path = fit.moving_coefficients().loc["offset[b:2]", "estimate"]
    assert np.abs(path - drift).mean() < 0.15
    ahead = np.log(fit.forecast(1)).median("draw")
    assert (ahead.sel(series="b:2") - ahead.sel(series="a:2")).item() == pytest.approx(2, abs=0.3)


@pytest.mark.slow
def test_a_plus_group_accumulates():
    rng, years = np.random.default_rng(0), 120
    young, plus = 0.5 * rng.standard_normal(years).cumsum(), np.zeros(years)
    young -= young.mean()
    for t in range(1, years):
        plus[t] = 0.7 * plus[t - 1] + 0.3 * young[t - 1] + 0.1 * rng.standard_normal()
    ages = {"1": young, "2+": plus}
    stock = stock_by_age({(survey, age): ages[age] for survey in "ab" for age in ages}, rng)
    fit = sb.AgeDLM().fit(stock, seed=1)
    assert near_truth(fit, "gamma[2+]", 0.3) and near_truth(fit, "phi[2+]", 0.7)
    assert fit.chains()["phi[2+]"].std() < 0.1
    ahead = np.log(fit.forecast(25, draws=20_000)).median("draw").sel(series="a:2+")
    assert ahead[0] == pytest.approx(0.7 * plus[-1] + 0.3 * young[-1], abs=0.25)
    assert ahead[-1] == pytest.approx(young[-1], abs=0.4)


@pytest.mark.slow
def test_recruits_follow_the_spawners_that_were_surveyed():
    rng, years = np.random.default_rng(0), 100
    adults = rng.normal(0, 1, years + 2)
    recruits = 0.8 * adults[:-2]
    stock = stock_by_age({("a", "2"): recruits, ("a", "3"): adults[2:]}, rng, sd=0.05)
    fit = sb.AgeDLM(stock_recruit=True, catch_effect="none").fit(stock, seed=1)
    assert near_truth(fit, "stock_recruit", 0.8) and fit.chains()["stock_recruit"].std() < 0.06
    ahead = np.log(fit.forecast(3))
    np.testing.assert_allclose(ahead.median("draw")[:2, 0], 0.8 * adults[-2:], atol=0.25)
    assert np.corrcoef(ahead[:, 2, 0], ahead[:, 0, 1])[0, 1] > 0.7


def test_zeros_are_censored_and_counted():
    """The true log index is N(0, 1), and what is below −0.3 is recorded as 0."""
    logs = np.random.default_rng(0).standard_normal(400)
    stock = stock_of(np.where(logs < -0.3, 0, np.exp(logs)), first=1600)
    fits = {
        rule: sb.IndexDLM(trend="static_linear", zeros=rule, draws=300).fit(stock, seed=1)
        for rule in ("censored", "missing", "half_minimum")
    }
    level = {rule: np.log(fit.fitted()["estimate"]).mean() for rule, fit in fits.items()}
    assert level["censored"] == pytest.approx(logs.mean(), abs=0.06)
    assert near_truth(fits["censored"], "V[index]", logs.var())
    detected = logs[logs >= -0.3]
    assert level["missing"] == pytest.approx(detected.mean(), abs=0.01)
    halved = np.where(logs < -0.3, detected.min() - np.log(2), logs)
    assert level["half_minimum"] == pytest.approx(halved.mean(), abs=0.01)
    count = 400 - len(detected)
    assert fits["censored"].statistics()["n_zeros"] == count
    assert any(f"{count} of 400 observations are zero" in note for note in fits["missing"].notes)


def test_weights_sum_to_biomass(shrimp):
    weights = {"Small": 1, "Medium": 3, "Large": 10}
    fit = sb.AgeDLM(weights=weights, draws=500).fit(shrimp, seed=1)
    by_hand = sum(weight * fit.forecast(2).sel(series=name) for name, weight in weights.items())
    np.testing.assert_allclose(fit.forecast_summed(2)[..., 0], by_hand)
    observed = shrimp.biomass(weights).total().index["index"]
    np.testing.assert_allclose(observed, shrimp.index @ pd.Series(weights))
    ratio = fit.summed_index().loc["index", "estimate"] / observed
    assert ratio.median() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "model", [sb.IndexDLM(draws=300), sb.AgeDLM(draws=300, stock_recruit=True)]
)
def test_units_change_nothing(shrimp, model):
    frame = shrimp.to_frame()
    frame[["catch", "index"]] *= [1e-3, 1e6]
    scaled = model.fit(sb.Stock.from_frame(frame), seed=1).forecast(3)
    np.testing.assert_allclose(scaled, 1e6 * model.fit(shrimp, seed=1).forecast(3), rtol=1e-5)


@pytest.mark.slow
def test_the_thesis_form_forecasts_stages_independently(shrimp):
    def cohort_correlation(form):
        logs = np.log(sb.AgeDLM(form=form).fit(shrimp, seed=1).forecast(3))
        return np.corrcoef(logs.sel(series="Small")[:, 1], logs.sel(series="Medium")[:, 2])[0, 1]

    assert abs(cohort_correlation("thesis")) < 0.06 < 0.15 < cohort_correlation("joint")


def test_it_thins_further_until_it_converges(shrimp):
    fit = sb.AgeDLM(draws=500, thin=1).fit(shrimp, seed=1)
    assert "again with thin=" in fit.notes[-1] and not fit.cautions


def test_a_hindcast_meets_a_survey_that_has_just_begun(shrimp):
    fit = sb.IndexDLM(draws=500).fit(two_surveys(shrimp).until(2015), seed=1)
    assert fit.forecast(1).sel(series="late").median() == pytest.approx(5, rel=0.3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
@pytest.mark.parametrize(("name", "surveys"), [("snema_yellowtail", 2), ("plaice", 4)])
def test_groundfish_are_fitted_and_hindcast(name, surveys):
    brief = {"chains": 2, "draws": 100, "burn": 200, "thin": 2}
    models = {"index": sb.IndexDLM(**brief), "age": sb.AgeDLM(weights="weight", **brief)}
    stock = sb.read_stock(shared(f"data/{name}"))
    result = sb.compare(models, stock, peels=3, seed=1, require_convergence=False)
    assert not result.failures
    assert (result.scores["n"] >= 3 * surveys - 1).all()
    assert (result.scores["coverage_95"] > 0.6).all()


def test_cod_surveys_with_no_catch():
    stock = sb.read_stock(
        shared("data/gb_cod_surveys.csv"), columns={"index": ["FALL_lagged", "SPRING"]}
    )
    fit = sb.IndexDLM().fit(stock, seed=1)
    assert not fit.cautions and not fit.parameters().index.str.startswith("beta").any()
    assert fit.parameters().loc["W[FALL_lagged,SPRING]", "lower"] > 0
    assert fit.posterior.posterior["log_index"].shape == (4, 1000, 54, 2)
