"""The regression form, as an analyst meets it."""

import numpy as np
import pandas as pd
import pytest
from support import (
    RICKER,
    RICKER_MSY,
    SEDAR_Q,
    changed,
    ricker_frame,
    ricker_yield,
    sedar_edm,
    stock_of,
)

import stockbench as sb
from stockbench.models.edm.regression.yields import BEHAVIOURS, behaviour

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


@pytest.fixture(scope="module")
def ricker():
    return sb.Stock.from_frame(ricker_frame(0))


@pytest.fixture(scope="module")
def sedar(shrimp):
    return sedar_edm().fit(shrimp, seed=1)


def seasonal(frame, seasons):
    step = np.arange(len(frame))
    return sb.Stock.from_frame(frame.assign(time=1980 + step // seasons, season=step % seasons))


def test_recovers_q_and_msy_by_both_projections(ricker):
    fit = RICKER.fit(ricker, seed=1)
    assert fit.parameters().loc["q", "estimate"] == pytest.approx(0.02, rel=0.1)
    assert fit.reference_points().loc["MSY", "estimate"] == pytest.approx(RICKER_MSY, rel=0.05)
    assert fit.msy("simulated", paths=100).catch == pytest.approx(RICKER_MSY, rel=0.05)
    assert not fit.cautions
    row = fit.yield_curve("simulated", paths=100).iloc[20]
    assert row["catch_lower"] < ricker_yield(row.name) < row["catch_upper"]


def test_profile_supports_the_true_q_and_not_distant_ones(ricker):
    bound = (ricker.index["index"] / ricker.catch).min()
    profile = RICKER.fit(ricker).profile_q(np.array([0.015, 0.02, 0.025]) / bound)
    assert profile["supported"].tolist() == [False, True, False]


def test_row_order_and_units_change_nothing(shrimp, sedar):
    frame = shrimp.to_frame().sample(frac=1, random_state=0)
    assert sedar_edm().fit(sb.Stock.from_frame(frame), seed=1).forecast(2).equals(sedar.forecast(2))
    frame = ricker_frame(0)
    tonnes = RICKER.fit(sb.Stock.from_frame(frame))
    kilos = RICKER.fit(sb.Stock.from_frame(frame.assign(catch=1000 * frame["catch"])))
    ratio = kilos.reference_points()["estimate"] / tonnes.reference_points()["estimate"]
    np.testing.assert_allclose(ratio, [1000, 1, 1, 1000], rtol=1e-4)


def test_independent_strata_are_separate_fits(shrimp):
    fit = sedar_edm(strata="independent").fit(shrimp, seed=1)
    alone = sedar_edm(q=SEDAR_Q["Small"]).fit(shrimp.select(strata=["Small"]))
    assert fit.parameters().loc["ve[Small]", "estimate"] == alone.parameters().loc["ve", "estimate"]
    curve = fit.yield_curve(by_stratum=True).xs("Small", level="stratum")
    np.testing.assert_allclose(curve["catch"], alone.yield_curve()["catch"])
    assert fit.forecast(2).shape == (4000, 2, 3)


def test_rho_fixed_as_a_number_or_a_matrix(shrimp, sedar):
    rho = sedar.parameters().loc["rho", "estimate"]
    matrix = pd.DataFrame(np.where(np.eye(3), 1, rho), list(SEDAR_Q), list(SEDAR_Q))
    for setting in (rho, matrix):
        statistics = sedar_edm(rho=setting).fit(shrimp).statistics()
        assert statistics["R2"] == pytest.approx(sedar.statistics()["R2"], abs=1e-5)
    pairs = sedar.correlations()
    for (first, second), value in pairs["dynamic"].items():
        matrix.loc[first, second] = matrix.loc[second, first] = value
    given, pairwise = (sedar_edm(rho=rho).fit(shrimp).statistics() for rho in (matrix, "pairwise"))
    assert pairwise["R2"] == pytest.approx(given["R2"], abs=1e-5)
    assert pairs.loc[("Large", "Small"), "synchrony"] == shrimp.index.corr().loc["Large", "Small"]


def test_stock_wide_index(sedar):
    wide = sedar.stock_wide("loo", {"Large": 2, "Medium": 1, "Small": 1}).loc[2022]
    expected = sedar.predictions("loo").loc[2022, ["observed", "estimate"]].T @ [0.5, 0.25, 0.25]
    np.testing.assert_allclose(wide, expected)


def test_a_lag_never_bridges_a_gap(ricker):
    gappy = sb.Stock.from_frame(ricker.to_frame().query("time != 1970"))
    fit = RICKER.replace(lags=2).fit(gappy)
    unpredicted = fit.fitted().query("estimate.isna()").index.get_level_values("time")
    assert list(unpredicted) == [1950, 1951, 1970, 1971, 1972]
    assert "index in 1971, index in 1972" in fit.notes[-1]


def test_a_forecast_crosses_a_missing_last_index(ricker):
    last = ricker.times[-1]
    fit = RICKER.replace(q=0.02).fit(changed(ricker, f"time == {last}", index=np.nan), seed=1)
    shorter = RICKER.replace(q=0.02).fit(ricker.until(last - 1), seed=1)
    two_steps = shorter.forecast(2, catch=ricker.catch[last]).sel(time=last + 1)
    np.testing.assert_allclose(fit.forecast(1).std(), two_steps.std(), rtol=0.05)


def test_forecast_errors_are_correlated_as_the_residuals_are(sedar):
    draws = np.log(sedar.forecast(1).isel(time=0).to_pandas()).corr()
    assert draws.loc["Medium", "Small"] == pytest.approx(
        sedar.residuals().corr().loc["Medium", "Small"], abs=0.15
    )


def test_a_catch_beyond_the_stock_is_warned_of(sedar):
    with pytest.warns(sb.StockbenchWarning, match="catch exceeds"):
        assert (sedar.forecast(2, catch=1e4) > 0).all()


def test_covariate_effect_relevance_and_future_values():
    rng = np.random.default_rng(0)
    heat = rng.normal(size=61)
    logs = 0.5 * heat[:-1] + 0.05 * rng.standard_normal(60)
    stock = stock_of(np.exp(logs), rng.uniform(0.05, 0.1, 60), covariate_heat=heat[1:])
    model = sb.GPEDM(lags=1, q=1.0, covariates={"heat": [1, 2]})
    fit = model.fit(stock, seed=1)
    assert fit.relevance().set_index("input")["share"]["heat_lag1"] > 0.9
    curve = fit.conditionals().query("input == 'heat_lag1'")
    np.testing.assert_allclose(curve["response"], 0.5 * curve["value"], atol=0.08)
    low, high = (fit.conditionals({"heat": at}).query("input == 'lag1'") for at in ("low", "high"))
    spread = 0.5 * np.diff(np.quantile(heat, [0.1, 0.9]))[0]
    assert (high["response"] - low["response"]).median() == pytest.approx(spread, abs=0.1)

    draws = np.log(fit.forecast(2, covariates={"heat": [1, 0]})).median("draw")
    np.testing.assert_allclose(draws.data.ravel(), [0.5 * heat[-1], 0.5], atol=0.06)
    assert fit.forecast(1).shape == (4000, 1, 1)
    assert "future_covariates" in fit.why_missing("reference_points")
    with pytest.raises(sb.InputError, match="future values of the covariate 'heat'"):
        fit.forecast(2)
    stated = model.replace(future_covariates={"heat": -1}).fit(stock)
    assert stated.yield_curve()["index"].iloc[5] == pytest.approx(np.exp(-0.5), rel=0.1)


def test_seasons_as_steps_are_converted_to_years():
    frame = ricker_frame(0)
    model = RICKER.replace(q=0.02)
    steps = model.replace(average_steps=12).fit(sb.Stock.from_frame(frame))
    years = model.fit(seasonal(frame, 3))
    assert years.msy().catch == pytest.approx(3 * steps.msy().catch)
    assert years.msy().harvest_rate == pytest.approx(1 - (1 - steps.msy().harvest_rate) ** 3)
    assert years.msy().biomass == pytest.approx(steps.msy().biomass)
    assert years.status()["F"].iloc[-1] == pytest.approx(steps.status()["F"].iloc[-3:].sum())


def test_seasons_as_strata_match_the_same_series_as_strata():
    parts = [ricker_frame(seed, steps=30, q=q) for seed, q in enumerate([0.02, 2.0])]
    frame = pd.concat(parts, keys=["Spring", "Fall"], names=["part"]).reset_index(level=0)
    model = RICKER.replace(q={"Spring": 0.02, "Fall": 2.0})
    strata = model.fit(sb.Stock.from_frame(frame, columns={"stratum": "part"}), seed=1)
    stock = sb.Stock.from_frame(frame, columns={"season": "part"})
    seasons = model.replace(seasons="strata").fit(stock, seed=1)
    assert seasons.msy().catch == pytest.approx(strata.msy().catch, rel=1e-4)
    assert seasons.msy().f == pytest.approx(2 * strata.msy().f)
    assert seasons.msy().biomass == pytest.approx(strata.msy().biomass / 2, rel=1e-4)
    expected = strata.forecast(1).sel(series=["Spring", "Fall"]).median("draw").data.ravel()
    np.testing.assert_allclose(seasons.forecast(2).median("draw").data.ravel(), expected, rtol=0.01)
    mid_year = seasons.model.fit(stock.until(1978, "Spring"), seed=1).forecast(2)
    assert list(mid_year["time"]) == [1978.5, 1979]
    truth = stock.index["index"][[1978.5, 1979]]
    np.testing.assert_allclose(mid_year.median("draw").data.ravel(), truth, rtol=0.2)


def test_projections_average_to_the_yield_curve(sedar):
    msy = sedar.msy()
    paths = sedar.projections([msy.harvest_rate]).groupby("time").sum()
    assert paths.index[0] == 2023
    assert paths["catch"].iloc[-11:-1].mean() == pytest.approx(msy.catch)
    assert paths["index"].iloc[-10:].mean() == pytest.approx(msy.index)


def test_how_a_projection_ends():
    step = np.arange(80)
    paths = [2 + 0.5**step, 2 + step % 2, 2 + step % 3, 1.01**step]
    endings = behaviour(np.array(paths, dtype=float)[..., None], 10, np.ones(1))
    assert [BEHAVIOURS[k] for k in endings.ravel()] == ["steady", "cycle", "cut cycle", "unsettled"]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"transform": "log", "linear_prior": False, "q": 2.0}, "U = 1"),
        ({"q": 0.05}, "10 times the record catch"),
        ({"q": 0.001}, "q near 0"),
    ],
)
def test_an_unusable_msy_is_withheld_with_its_reason(shrimp, settings, reason):
    fit = sedar_edm(**settings).fit(shrimp.total())
    with pytest.warns(sb.StockbenchWarning, match="MSY is unusable"):
        assert fit.reference_points().isna().all(axis=None)
    assert fit.status()["B_Bmsy"].isna().all()
    assert reason in fit.why_missing("reference_points")
    assert fit.msy().catch > 0


def test_weak_q_and_long_lags_are_cautioned(shrimp, sedar):
    sedar.reference_points()
    assert "do not rule out a value near 0" in sedar.cautions[-1]
    assert "q is near 0" in sedar_edm(q="separate").fit(shrimp).cautions[0]
    assert "exceeds √T" in sedar_edm(lags=7).fit(shrimp).cautions[0]


def test_a_fit_chooses_what_the_ranking_puts_first(shrimp):
    stock, given = shrimp.total(), {"lags": (1, 2), "transforms": ("log", "gr1"), "by": "AIC"}
    plain = sb.GPEDM(q=None, starts=1)
    lags, transform = plain.select(stock, **given).index[0]
    fit = plain.replace(choose=given).fit(stock, seed=1)
    same = plain.replace(lags=int(lags), transform=transform).fit(stock, seed=1)
    assert fit.forecast(2).equals(same.forecast(2))
    assert f"lags={lags} with transform={transform!r} has the lowest AIC" in " ".join(fit.notes)


def test_a_choice_says_what_it_could_not_try(shrimp):
    model = sb.GPEDM(q=None, starts=1, choose={"lags": (1, 40), "transforms": ("log",)})
    assert "Left out of the choice: 40 with 'log'" in " ".join(model.fit(shrimp).notes)
    with pytest.raises(sb.InputError, match=r"Nothing in `choose` suits.*too short"):
        model.check(shrimp.until(1982))
    with pytest.raises(sb.InputError, match="in `choose`, as"):
        model.replace(lags=2)


def test_selection_finds_the_lag_that_matters():
    rng, logs = np.random.default_rng(0), [0.1, 0.2]
    for _ in range(70):
        logs.append(-0.9 * logs[-2] + 0.1 * rng.standard_normal())
    stock = stock_of(np.exp(logs))
    ranking = sb.GPEDM(q=None).select(stock, [1, 2], ["log", "gr1"], by="BIC")
    assert list(ranking.index.get_level_values("lags")) == [2, 2, 1, 1]
    assert set(ranking["n"]) == {70}
    fit = sb.GPEDM(lags=2, q=None).fit(stock)
    df, squares = fit.statistics()["df"], (fit.residuals() ** 2).sum().item()
    expected = 70 * np.log(squares / (70 - df)) + 2 * df
    assert ranking.loc[(2, "log"), "AIC"] == pytest.approx(expected)
    assert fit.statistics()["AIC"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "settings", "cause"),
    [
        (
            lambda s: changed(s, "time == 1990 and stratum == 'Large'", index=0),
            {},
            "zero for Large in 1990.*transform='none'",
        ),
        (None, {"q": SEDAR_Q | {"Large": 0.021}}, "Large in 1999.*`q` below 0.02027 for Large"),
        (lambda s: changed(s, "stratum == 'Small'", index=30), {}, "Small is constant"),
        (lambda s: s.until(1986), {}, "'Large' is too short.*Lower `lags`"),
        (lambda s: changed(s, "stratum == 'Small'", catch=0), {"q": "separate"}, "always zero"),
        (lambda s: sb.Stock.from_frame(s.to_frame().drop(columns="catch")), {}, "q=None"),
        (None, {"q": {"Small": 1}}, "no value for Large, Medium"),
        (None, {"covariates": {"heat": 1}}, "no covariate 'heat'"),
        (None, {"seasons": "strata"}, "needs seasonal data"),
        (None, {"rho": {"Small": {"Small": 1}}}, "symmetric"),
        (None, {"lag": 2}, "Did you mean 'lags'"),
        (None, {"transform": "sqrt"}, "transform='sqrt' is refused"),
        (None, {"strata": "independent", "q": "shared"}, "share nothing"),
    ],
)
def test_bad_input(shrimp, change, settings, cause):
    with pytest.raises(sb.InputError, match=cause):
        sedar_edm(**settings).fit(change(shrimp) if change else shrimp)


def test_forecast_status_is_that_of_the_forecast_index(shrimp):
    fit = sedar_edm().fit(shrimp, seed=1)
    catch = {"Small": 1.0, "Medium": 2.0, "Large": 3.0}
    status, index = fit.forecast_status(2, catch), fit.forecast(2, catch).sum("series")
    rate = np.minimum(sum(SEDAR_Q[name] * catch[name] for name in catch) / index, 1)
    np.testing.assert_allclose(np.sort(status["U"], axis=0), np.sort(rate, axis=0))
    per_index = fit.status()["B_Bmsy"].iloc[-1] / shrimp.total().index.iloc[-1, 0]
    np.testing.assert_allclose(
        np.sort(status["B_Bmsy"], axis=0), per_index * np.sort(index, axis=0)
    )


def test_forecast_status_of_a_sampled_fit():
    stock = sb.Stock.from_frame(ricker_frame(0, steps=30))
    sampler = {"chains": 2, "draws": 50, "tune": 100, "retries": 0}
    fit = sb.GPEDM(lags=1, method="sample", sampler=sampler, starts=2).fit(stock, seed=1)
    status = fit.forecast_status(1, 100.0, draws=300)
    assert status["B"].shape == (300, 1)
    np.testing.assert_allclose(status["U"] * status["B"], 100)
    now = fit.status().iloc[-1]
    assert now["B_lower"] / 2 < status["B"].median() < 2 * now["B_upper"]


def test_status_gives_the_ratios_of_biomass_beside_sedars(sedar, shrimp):
    status, points = sedar.status(), sedar.reference_points()["estimate"]
    np.testing.assert_allclose(status["B_Bmsy_biomass"], status["B"] / points["Bmsy"])
    np.testing.assert_allclose(status["U_biomass"], shrimp.catch / status["B"])
    np.testing.assert_allclose(status["U_Umsy_biomass"], status["U_biomass"] / points["Umsy"])
    assert status.loc[1999, "B_Bmsy_biomass"] < 1 < status.loc[1999, "B_Bmsy"]


def test_the_seasonal_harvest_rate_on_biomass_is_a_years_catch_over_b():
    fit = RICKER.fit(seasonal(ricker_frame(0), 3), seed=1)
    last, points = fit.status().iloc[-1], fit.reference_points()["estimate"]
    assert last["U_biomass"] == pytest.approx(fit.stock.catch.tail(3).sum() / last["B"])
    assert last["U_Umsy_biomass"] == pytest.approx(
        last["U_biomass"] * points["Bmsy"] / points["MSY"]
    )


def test_a_provisional_catch_does_not_raise_the_limit_on_msy(shrimp):
    lagging = shrimp.total().without_last_catch(1)
    stock = lagging.with_provisional_catch(1.5 * lagging.catch.max())
    peak = sedar_edm(q=0.05).fit(stock).msy()
    assert peak.catch < 10 * stock.catch.max()
    assert "10 times the record catch" in "".join(peak.reasons)


def test_a_provisional_catch_is_used_as_a_recorded_one_would_be(ricker):
    model, catch = RICKER.replace(q=0.02), ricker.catch.iloc[-1]
    whole, lagging = (model.fit(stock, seed=1) for stock in (ricker, ricker.without_last_catch(1)))
    given = lagging.forecast(1, provisional_catch=catch).median().item()
    assert given == pytest.approx(whole.forecast(1).median().item(), rel=0.01)
    assert lagging.forecast(1, provisional_catch=catch + 500).median().item() < 0.9 * given
    assert np.isnan(lagging.status()["U"].iloc[-1])
    assert any("runs past the catch" in note for note in lagging.notes)
    assert not any("is missing" in caution for caution in lagging.cautions)
