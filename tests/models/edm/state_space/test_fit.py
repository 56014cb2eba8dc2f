"""The state-space form, as an analyst meets it."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import changed, stock_of

import stockbench as sb
from stockbench.models.edm import EDMFit, StateSpaceFit
from stockbench.models.edm.defaults import default_model

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

CASES = Path(__file__).parents[3] / "cases"
MODEL = sb.GPEDM(form="state_space", lags=1)
R, K, Q = 0.8, 1000.0, {"spring": 0.02, "fall": 3.0}
ESCAPEMENTS = np.linspace(1, K, 1000)
MSY = (ESCAPEMENTS * np.expm1(R * (1 - ESCAPEMENTS / K))).max()


def simulated(scale=1.0, steps=40, r=R):
    """A Ricker stock under a harvest rate that swings, seen by two surveys with log sd 0.15."""
    rng, biomass = np.random.default_rng(1), [K]
    rates = scale * (0.3 + 0.2 * np.sin(np.arange(steps) / 3) + rng.uniform(-0.1, 0.1, steps))
    for rate in rates[:-1]:
        escapement = biomass[-1] * (1 - rate)
        biomass.append(escapement * np.exp(r * (1 - escapement / K) + rng.normal(0, 0.08)))
    truth = pd.DataFrame({"time": 1980 + np.arange(steps), "B": biomass, "catch": rates * biomass})
    return pd.concat(
        truth.assign(survey=survey, index=q * truth["B"] * rng.lognormal(0, 0.15, steps))
        for survey, q in Q.items()
    ).reset_index(drop=True)


def stock_from(frame):
    return sb.Stock.from_frame(frame.drop(columns="B"))


def interval_holds(row, truth):
    return row["lower"] < truth < row["upper"]


@pytest.fixture(scope="module")
def frame():
    return simulated()


@pytest.fixture(scope="module")
def stock(frame):
    return stock_from(frame)


@pytest.fixture(scope="module")
def fit(stock):
    return default_model(stock).fit(stock, seed=1)


def test_the_default_recovers_msy_biomass_and_each_survey(fit, frame):
    assert not fit.convergence_faults()
    assert not fit.cautions
    msy, parameters = fit.reference_points().loc["MSY"], fit.parameters()
    assert interval_holds(msy, MSY)
    assert msy["estimate"] == pytest.approx(MSY, rel=0.1)
    for survey, q in Q.items():
        assert interval_holds(parameters.loc[f"q[{survey}]"], q)
        assert interval_holds(parameters.loc[f"survey_sd[{survey}]"], 0.15)
    status, biomass = fit.status(), frame["B"][:40].to_numpy()
    assert ((status["B_lower"] < biomass) & (biomass < status["B_upper"])).mean() > 0.9
    np.testing.assert_allclose(status["U"], fit.stock.catch / status["B"], rtol=0.01)
    assert fit.yield_curve()["catch"].max() == pytest.approx(msy["estimate"], rel=0.05)
    fitted = fit.fitted().dropna()
    assert len(fitted) == 78
    assert fitted["observed"].between(fitted["lower"], fitted["upper"]).mean() > 0.9


def test_errors_are_found_to_persist_only_in_the_survey_where_they_do(frame):
    rng, errors = np.random.default_rng(2), [0.0]
    for _ in range(39):
        errors.append(0.8 * errors[-1] + rng.normal(0, 0.3))
    stock = stock_from(frame.assign(index=frame["index"] * np.exp([*errors, *np.zeros(40)])))
    fit = default_model(stock).fit(stock, seed=1)
    parameters = fit.parameters()
    assert interval_holds(parameters.loc["persistence"], pd.Series(errors).autocorr())
    assert interval_holds(parameters.loc["persistent_sd[spring]"], np.std(errors))
    assert parameters.loc["persistent_sd[fall]", "upper"] < np.std(errors)
    assert interval_holds(fit.reference_points().loc["MSY"], MSY)


def test_a_provisional_catch_does_not_raise_the_limit_on_msy():
    stock = stock_from(simulated(scale=0.003))
    stock = stock.without_last_catch(1).with_provisional_catch(0.2 * MSY)
    model = MODEL.replace(mean_harvest_rate=sb.LogNormal(0.004, cv=0.1))
    peak = model.fit(stock, seed=1).msy()
    assert peak.catch < 10 * stock.catch.max()
    assert "10 times the record catch" in "".join(peak.reasons)


def test_there_is_no_msy_where_the_catch_has_no_effect():
    stock = stock_from(simulated(scale=0.003))
    fit = MODEL.fit(stock, seed=1)
    assert fit.reference_points().isna().all(axis=None)
    assert fit.status().isna().all(axis=None)
    assert "does not respond to the catch" in fit.why_missing("reference_points")
    assert "mean_harvest_rate" in fit.catch_cautions()[0]


@pytest.mark.parametrize(
    "prior",
    [
        {"mean_harvest_rate": sb.LogNormal(0.0009, cv=0.1)},
        {"catchability": {"median": Q["fall"], "cv": 0.1}, "catchability_of": "fall"},
    ],
)
def test_a_prior_on_q_gives_the_size_that_the_data_cannot(prior):
    frame = simulated(scale=0.003)
    fit = sb.GPEDM(lags=1, **prior).fit(stock_from(frame), seed=1)
    assert fit.status()["B"].mean() == pytest.approx(frame["B"].mean(), rel=0.1)
    assert any("leans on the prior that was stated" in caution for caution in fit.cautions)


@pytest.mark.parametrize(
    ("name", "cause"), [("stock", "several surveys"), ("biennial", "too few consecutive")]
)
def test_a_plain_model_takes_what_the_regression_cannot(name, cause):
    stock = sb.read_stock(CASES / "edm-two-surveys" / f"{name}.csv")
    fit = sb.GPEDM(q="shared").fit(stock, seed=1)
    assert isinstance(fit, StateSpaceFit)
    assert cause in fit.notes[0]
    assert fit.reference_points().notna().all(axis=None)
    assert fit.forecast(2).sizes["series"] == len(stock.surveys)
    with pytest.raises(sb.InputError, match="state-space form takes such data, but not with form"):
        sb.GPEDM(form="regression").check(stock)


def test_a_plain_model_stays_a_regression_where_it_can(stock):
    assert isinstance(sb.GPEDM(starts=1).fit(stock.select(surveys=["fall"])), EDMFit)


def test_a_setting_that_goes_unused_is_named(stock):
    fit = sb.GPEDM(lags=1, transform="gr1", linear_prior=True).fit(stock, seed=1)
    assert any(caution.endswith("does not use `transform`.") for caution in fit.cautions)


def test_awkward_surveys_and_an_old_zero_cost_nothing(frame, fit):
    spring = frame[frame["survey"] == "spring"]
    extra = [
        spring.tail(1).assign(survey="new", index=7.0),
        spring.assign(survey="flat", index=2.0),
        spring.head(3).assign(survey="ended", index=[5.0, 4.0, 4.5]),
    ]
    stock = changed(
        stock_from(pd.concat([frame, *extra])), "time == 1990 and survey == 'fall'", index=0
    )
    awkward = default_model(stock).fit(stock, seed=1)
    assert awkward.msy().catch == pytest.approx(fit.msy().catch, rel=0.05)
    ahead = awkward.forecast(1).median("draw").isel(time=0).to_pandas()
    np.testing.assert_allclose(
        ahead[list(Q)], fit.forecast(1).median("draw").sel(series=list(Q))[0], rtol=0.05
    )
    assert ahead["new"] == pytest.approx(7, rel=0.3)
    notes = " ".join(awkward.notes)
    assert all(
        phrase in notes for phrase in ("fall in 1990", "flat never changes", "under 5 values")
    )


def test_the_index_may_run_past_the_catch(stock):
    fit = MODEL.fit(stock.without_last_catch(1), seed=1)
    last = fit.status().iloc[-1]
    assert last[["B", "B_Bmsy"]].notna().all()
    assert last[["U", "F", "U_Umsy", "F_Fmsy"]].isna().all()
    held = fit.forecast(1, provisional_catch=stock.catch.iloc[-2])
    assert fit.forecast(1).equals(held)
    assert (fit.forecast(1, provisional_catch=0).median("draw") > 1.1 * held.median("draw")).all()


def test_a_catch_first_moves_the_next_index_and_its_status(fit):
    low, high = (fit.forecast(2, catch).median("draw") for catch in (0, MSY))
    assert low[0].equals(high[0])
    assert (low[1] > high[1]).all()
    ahead = fit.forecast_status(2, [0, 100])
    assert (ahead["U_Umsy"][:, 0] == 0).all()
    np.testing.assert_allclose(ahead["U"][:, 1], 100 / ahead["B"][:, 1])


def test_seasons_give_annual_reference_points():
    frame = simulated(scale=0.4, steps=90, r=0.35)
    step = frame["time"] - 1980
    pattern = np.array([0.5, 1.0, 2.0])[step % 3]
    frame = frame.assign(time=1980 + step // 3, season=step % 3, index=frame["index"] * pattern)
    fit = MODEL.fit(stock_from(frame), seed=1)
    msy = 3 * (ESCAPEMENTS * np.expm1(0.35 * (1 - ESCAPEMENTS / K))).max()
    assert fit.reference_points().loc["MSY", "estimate"] == pytest.approx(msy, rel=0.15)
    last = fit.status().iloc[-1]
    assert last["U"] == pytest.approx(fit.stock.catch.tail(3).sum() / last["B"], rel=0.01)
    ahead = fit.forecast(3).median("draw")[:, 0].data
    assert ahead[2] / ahead[0] == pytest.approx(4, rel=0.2)


def test_with_no_catch_it_only_forecasts(frame):
    stock = stock_of(frame["index"][:40])
    fit = default_model(stock, "high").fit(stock, seed=1)
    assert fit.why_missing("status") == "the model has no catch term"
    assert fit.forecast(2).shape == (4000, 2, 1)
    assert fit.draw_history(2, np.random.default_rng(1)).index.shape == (42, 1)


def test_a_stored_or_pickled_fit_gives_the_same_answers(fit, stock):
    for restored in (fit.model.restore(stock, 1, fit.state()), pickle.loads(pickle.dumps(fit))):
        assert restored.forecast(2).equals(fit.forecast(2))
        assert restored.status().equals(fit.status())


def test_a_history_has_its_own_truth(fit):
    history = fit.draw_history(3, np.random.default_rng(1))
    assert history.index.shape == (43, 2)
    assert np.log(history.index / history.expected).std() == pytest.approx(0.15, abs=0.05)
    assert history.truth["MSY"] == pytest.approx(MSY, rel=0.4)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"form": "regression", "r": "high"}, "need form='state_space'"),
        ({"form": "regression", "persistent_errors": True}, "need form='state_space'"),
        ({"form": "state_space", "q": 0.1}, "cannot be used with a fixed `q`"),
        ({"form": "state_space", "covariates": {"heat": 1}}, "cannot be used with `covariates`"),
        ({"q": None, "mean_harvest_rate": sb.Range(0.1, 0.2)}, "takes no prior on q"),
        ({"mean_harvest_rate": sb.Range(10, 30)}, "not a percentage"),
        ({"catchability": sb.Range(1, 2)}, "Say which of"),
        ({"catchability": sb.Range(1, 2), "catchability_of": "autumn"}, "autumn"),
        (
            {"catchability": sb.Range(5, 6), "catchability_of": "spring"},
            "must be less than that biomass",
        ),
        ({"catchability": sb.Range(1, 2), "mean_harvest_rate": sb.Range(0.1, 0.2)}, "each sets"),
    ],
)
def test_bad_settings(stock, settings, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.GPEDM(**settings).check(stock)


def test_every_provisional_catch_reaches_the_forecast(stock):
    fit, last = MODEL.fit(stock.without_last_catch(2), seed=1), stock.catch.iloc[-3]
    assert fit.forecast(1).equals(fit.forecast(1, provisional_catch=[last, last]))
    none, held, heavy = (
        fit.forecast(1, provisional_catch=[catch, last]).sel(series="fall").median().item()
        for catch in (0, last, 1.5 * last)
    )
    assert none > held > heavy


def test_a_draw_with_no_yield_is_overfished():
    rng, steps = np.random.default_rng(1), np.arange(25)
    index = np.exp(-0.07 * steps + rng.normal(0, 0.1, 25))
    model = MODEL.replace(mean_harvest_rate=sb.LogNormal(0.1, cv=0.3))
    fit = model.fit(stock_of(index, 100 * index * rng.lognormal(0, 0.2, 25)), seed=1)
    points, last = fit.reference_points(), fit.status().iloc[-1]
    assert points.loc["MSY", "lower"] == 0
    assert any("do not bound MSY from below" in caution for caution in fit.cautions)
    assert points.loc["Bmsy", "lower"] > 0
    assert last["B_Bmsy_lower"] == 0
    assert last["U_Umsy_upper"] == np.inf


def test_priors_that_disagree_are_named(stock):
    fit = MODEL.replace(r="very low", mean_harvest_rate=sb.LogNormal(0.3, cv=0.1)).fit(
        stock, seed=1
    )
    assert any(caution.startswith("The priors disagree") for caution in fit.cautions)
    assert fit.priors()["r"].endswith("kept above the mean F")


def test_draws_from_the_prior_are_cautioned_and_frozen_walkers_fail(fit, stock):
    shape, rng = fit.state()["points"].shape, np.random.default_rng(1)
    unlearned = fit.model.restore(stock, 1, fit.state() | {"points": rng.standard_normal(shape)})
    assert unlearned.cautions[-1].startswith("The answer leans on the priors")
    still = np.repeat(fit.state()["points"][..., ::8], 8, axis=-1)
    frozen = fit.model.restore(stock, 1, fit.state() | {"points": still})
    assert frozen.convergence_faults()
    assert not frozen.near_miss()
