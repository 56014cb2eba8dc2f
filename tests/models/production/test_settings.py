"""What the analyst states, and how it meets the data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import JABBA_RUNS, changed, stock_of, two_surveys

import stockbench as sb
from stockbench.data.stored_form import from_tidy, to_tidy
from stockbench.diagnostics import hindcast
from stockbench.models.production.problem import prepare

JABBA = JABBA_RUNS["white_shrimp"]


def status_prior(quantity="B_K", year=2022, median=0.5):
    return sb.StatusPrior(quantity, year, sb.LogNormal(median, cv=0.2))


def test_priors():
    assert sb.LogNormal(60, cv=1).log_moments() == pytest.approx((np.log(60), 0.832555))
    assert sb.Range(0.2, 0.8).log_moments() == pytest.approx((np.log(0.4), np.log(2) / 2))
    beta = stats.beta(*sb.Beta(0.9, cv=0.1).shapes())
    assert (beta.mean(), beta.std()) == pytest.approx((0.9, 0.09))
    assert sb.SurplusProduction(r="Very_low").r_prior == sb.Range(0.015, 0.1)


def test_catch_cv_by_period_and_a_zero_catch_is_exact(shrimp):
    model = JABBA.replace(catch_cv={1984: 0.1, 1960: 0.2, 2016: 0.05})
    cv = pd.Series(
        prepare(model, changed(shrimp, "time == 2000", catch=0.0)).catch_cv, shrimp.times
    )
    assert cv[[1980, 1983, 1984, 2000, 2015, 2016, 2022]].tolist() == [
        0.2, 0.2, 0.1, 0, 0.1, 0.05, 0.05
    ]  # fmt: skip


def test_catch_by_fleet_before_the_index_begins():
    years = np.arange(2000, 2012)
    frame = pd.concat(
        [
            pd.DataFrame({"time": years[4:], "index": np.linspace(2, 1, 8)}),
            pd.DataFrame({"time": years, "fleet": "trawl", "catch": 3.0, "catch_cv": 0.1}),
            pd.DataFrame({"time": years[2:], "fleet": "line", "catch": 1.0, "catch_cv": 0.3}),
        ]
    )
    stock, model = sb.Stock.from_frame(frame), sb.SurplusProduction(process_from="first_index")
    with pytest.raises(sb.InputError, match="catch of line is missing in 2000, 2001"):
        model.check(stock)
    problem = prepare(model.replace(missing_catch="zero"), stock)
    assert problem.stock.catch.tolist() == [3] * 2 + [4] * 10
    assert problem.catch_cv[[0, 2]] == pytest.approx([0.1, 0.15])
    assert problem.has_process_error.tolist() == [0] * 4 + [1] * 8
    assert any("filled by 'zero'" in note for note in problem.notes)


@pytest.mark.parametrize(("given", "used"), [(None, 0.2), (0.09, 0.09)])
def test_a_missing_se(given, used):
    stock = stock_of([1, 2, 3, 2, 1], catch=1.0, se=[0.1, 0.2, np.nan, 0.2, 0.4])
    problem = prepare(sb.SurplusProduction(missing_se=given, min_obs_error=0), stock)
    assert problem.known_variance[2, 0] == pytest.approx(used**2)
    assert any("stands in for index in 1992" in note for note in problem.notes)


def test_groups_may_name_a_survey_that_had_not_begun(shrimp):
    model, stock = JABBA.replace(q_groups=[["late", "index"]]), two_surveys(shrimp)
    assert prepare(model, stock).q_groups.names == ["late+index"]
    assert prepare(model, stock.until(2010)).q_groups.names == ["index"]


@pytest.mark.slow
def test_a_prior_on_later_status_does_not_reach_a_hindcast(shrimp):
    brief = JABBA.replace(sampler={"chains": 1, "draws": 20, "tune": 50, "retries": 0})
    with pytest.warns(sb.StockbenchWarning) as caught:
        with_prior, without_prior = (
            hindcast.peel(model, shrimp, 2015, 1, seed=1).log_forecast["index"]
            for model in (brief.replace(status_priors=status_prior()), brief)
        )
    np.testing.assert_array_equal(with_prior, without_prior)
    assert any("B_K[2022] is left out" in str(warning.message) for warning in caught)


def without_index(stock):
    return sb.Stock.from_frame(stock.to_frame(), catch_only=True)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sb.Range(0.8, 0.2), "below `high`"),
        (lambda: sb.LogNormal(-1, cv=1), "`median` must be a positive"),
        (lambda: sb.LogNormal(1), "either `cv` or `log_sd`"),
        (lambda: sb.Beta(1.0, cv=0.1), "`mean` must be below 1"),
        (lambda: sb.Beta(0.9, cv=0.5), "`cv` must be below 0.333"),
        (lambda: sb.InverseGamma(0, 1), "`shape` must be a positive"),
        (lambda: status_prior("B_bmsy"), "Did you mean 'B_Bmsy'"),
        (lambda: status_prior(year="last"), "whole number"),
        (lambda: sb.StatusPrior("B_K", 2000, 0.5), "LogNormal or a Range"),
    ],
)
def test_impossible_priors(call, cause):
    with pytest.raises(sb.InputError, match=cause):
        call()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"curve": "fox"}, "only to curve='pella'"),
        ({"r": "hihg"}, "Did you mean 'high'"),
        ({"r": 0.3}, "LogNormal"),
        ({"psi": sb.LogNormal(90, cv=0.2)}, "`psi` is impossible.*not a percentage"),
        ({"status_priors": status_prior("B_Bmsy", median=9)}, r"B_Bmsy\[2022\] is impossible"),
        ({"status_priors": [status_prior(), status_prior()]}, "two for the same"),
        ({"status_priors": status_prior(year=2023)}, "outside the data's years, 1980 to 2022"),
        ({"plim": 0.45}, "below Bmsy/K, 0.4"),
        ({"p_bounds": (1.3, 0.02)}, "`p_bounds` must be"),
        ({"process_sd": 0.1, "max_process_sd": 0.3}, "fixes σ"),
        ({"process_from": 1950}, "outside the data's years"),
        ({"added_variance": False, "variance_groups": [["index"]]}, "needs added_variance"),
        ({"added_variance": False, "min_obs_error": 0}, "no error at all"),
        ({"q_groups": [["index"], ["index"]]}, "named twice"),
        ({"q_groups": [1, 1]}, "a list of names for each group"),
        ({"q_groups": [["indx"]]}, "Did you mean 'index'"),
        ({"catch_cv": {1984: 0.1}}, "no CV for 1980"),
        ({"sampler": {"draw": 100}}, "Did you mean 'draws'"),
        ({"K": sb.Range(0.1, 1)}, "No K in the prior could have borne.*in 1980"),
        ({"K": sb.LogNormal(20, cv=0.1), "r": "very low"}, "No K in the prior could have borne"),
    ],
)
def test_bad_settings(shrimp, settings, cause):
    with pytest.raises(sb.InputError, match=cause):
        JABBA.replace(**settings).check(shrimp)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: JABBA.fit(changed(s, "time == 1990", catch=np.nan)), "missing in 1990"),
        (lambda s: JABBA.fit(changed(s, "time > 0", catch=np.nan)), "needs catch"),
        (lambda s: JABBA.fit(without_index(s)), "needs a prior on status"),
        (lambda s: sb.RandomWalk().fit(without_index(s)), "has no index"),
        (lambda s: sb.compare({"spm": JABBA}, without_index(s)), "nothing to score"),
        (
            lambda s: JABBA.replace(status_priors=status_prior("F_Fmsy")).fit(
                changed(s, "time == 2022", catch=0.0)
            ),
            "that year's catch is 0",
        ),
    ],
)
def test_bad_data(shrimp, call, cause):
    with pytest.raises(sb.InputError, match=cause):
        call(shrimp)


def test_a_provisional_catch_does_not_move_the_default_prior_on_k():
    index, catch = 2 + np.sin(np.arange(20)), np.append(np.arange(1.0, 20), np.nan)
    frame = stock_of(index, catch, stratum="north").to_frame()
    stock = sb.Stock.from_frame(frame).with_provisional_catch(40)
    model = sb.SurplusProduction()
    problem = prepare(model, stock)
    assert problem.k_prior.median == 8 * 19
    assert prepare(model, from_tidy(*to_tidy(problem.stock))).k_prior.median == 8 * 19
    assert prepare(model, hindcast.peeled(stock, 2005, False)).k_prior.median == 8 * 16
