"""Every model is scored on one target, and told of the catch what the scores say it was."""

import numpy as np
import pandas as pd
import pytest
from support import JABBA_RUNS, Level, LevelFit, changed, stock_of, two_surveys

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


class Echo(sb.Assessment):
    """Forecasts each step's index as that step's catch, and U/Umsy as a tenth of it."""

    def fit(self, stock, seed=None):
        return EchoFit(self, stock.total(), seed)


class EchoFit(sb.Fit):
    def draw_index(self, future, rng):
        return future.catch[:, None] * rng.lognormal(0, 1e-6, (future.draws, 1, 1))

    def draw_status(self, future, rng):
        return {"U_Umsy": future.catch / 10 + np.zeros((future.draws, 1))}


def seasonal(last="fall"):
    """Each season's index equals its catch, and the fall's is three times the spring's."""
    yearly = np.random.default_rng(0).lognormal(1, 0.2, 20)
    rows = [
        (2000 + k, season, size, value * share / 2)
        for k, value in enumerate(yearly)
        for season, share in [("spring", 1), ("fall", 3)]
        for size in ("Small", "Large")
    ]
    frame = pd.DataFrame(rows, columns=["time", "season", "size", "index"])
    frame = frame.assign(catch=frame["index"])[: None if last == "fall" else -2]
    return sb.Stock.from_frame(frame, catch_by="stratum"), 2 * yearly


@pytest.mark.parametrize(("last", "years"), [("fall", 20), ("spring", 19)])
@pytest.mark.slow
def test_seasonal_and_annual_models_meet_on_the_year(last, years, tmp_path):
    stock, yearly = seasonal(last)
    models = {
        "echo": Echo(),
        "edm": sb.GPEDM(lags=2, q=0.5, starts=2),
        "dlm": sb.IndexDLM(draws=300),
        "walk": sb.RandomWalk(),
    }
    result = sb.compare(models, stock, peels=3, seed=1, horizon=2)
    assert not result.failures and result.origins == list(range(1996 + years, 1999 + years))
    np.testing.assert_allclose(
        result.pairs.query("horizon == 1")["observed"], yearly[years - 3 : years]
    )
    assert result.scores_by_horizon["n"].tolist() == [3, 2] * 4
    np.testing.assert_allclose(result.scores_by_horizon.loc["echo", "mase"], 0, atol=1e-4)
    np.testing.assert_allclose(result.scores_by_horizon.loc["walk", "mase"], 1)
    assert [fit.stock.calendar.per_year for fit in result.fits.values()] == [2, 2, 1, 1]
    assert list(result.ensemble().forecast(2, 8)["time"]) == [2000 + years, 2001 + years]

    # A year's catch falls 1 to 3 on the seasons, so the echo's yearly index is half of it.
    echo = result.advice([1.9 * yearly[years - 1], 2.1 * yearly[years - 1], 13, 14]).xs(
        "echo", level=1
    )
    assert echo["index_falls"].tolist()[:2] == [1, 0]
    assert echo["overfishing"].tolist()[2:] == [0, 1]
    assert "mean of each year" in sb.write_report(result, tmp_path).read_text(encoding="utf-8")


def test_seasons_are_scored_as_such_unless_a_model_needs_years():
    models, stock = {"echo": Echo(), "walk": sb.RandomWalk()}, seasonal()[0]
    assert sb.compare(models, stock, 2, seed=1).origins == [2018.5, 2019]
    assert sb.compare(models, stock, 2, seed=1, annual=True).origins == [2017, 2018]
    result = sb.compare(models | {"dlm": sb.IndexDLM()}, stock, 2, seed=1, annual=False)
    assert "takes annual data" in result.failures["dlm"].reason


def test_scores_with_the_catch_held():
    values = np.random.default_rng(0).lognormal(size=15)
    result = sb.compare({"echo": Echo()}, stock_of(values, values), peels=5, seed=1)
    np.testing.assert_allclose(result.scores_by_horizon["mase"], 0, atol=1e-4)
    np.testing.assert_allclose(result.scores_with_held_catch["mase"], 1, atol=1e-4)


def test_scores_by_survey_and_langans_percent_errors(shrimp):
    stock = changed(two_surveys(shrimp), "survey == 'late' and time == 2021", index=np.nan)
    result = sb.compare({"level": Level()}, stock, peels=3, seed=1, horizon=1)
    hindcasts, joint = result.hindcasts, result.scores.loc["level"]
    assert result.scores_by_series["n"].tolist() == [3, 2]
    late = (
        np.log(hindcasts.query("survey == 'late'")[["forecast", "naive"]].T / [7, 6])
        .abs()
        .sum(axis=1)
    )
    assert result.scores_by_series["mase"].iloc[1] == pytest.approx(
        late["forecast"] / late["naive"]
    )
    e = (100 * (hindcasts["forecast"] / hindcasts["observed"] - 1)).tolist()
    by_origin = [(e[0] + e[1]) / 2, e[2], (e[3] + e[4]) / 2]
    assert joint["mean_percent_error"] == pytest.approx(np.mean(by_origin))
    assert joint["median_absolute_percent_error"] == pytest.approx(np.median(np.abs(by_origin)))


def test_a_model_that_cannot_forecast_one_pair_gains_nothing(shrimp):
    class ShyFit(LevelFit):
        def draw_index(self, future, rng):
            return super().draw_index(future, rng) * (np.nan if self.stock.times[-1] == 2021 else 1)

    class Shy(Level):
        def fit(self, stock, seed=None):
            return ShyFit(self, stock.total(), seed)

    result = sb.compare({"shy": Shy(), "walk": sb.RandomWalk()}, shrimp, peels=5, seed=1)
    assert result.scores_by_horizon.loc["shy", "mase"].isna().all() and result.best_set() == [
        "walk"
    ]


def test_a_model_that_does_not_converge_is_failed_and_takes_no_part(shrimp):
    models = {"short": sb.IndexDLM(draws=20), "deep": sb.GPEDM(lags=41), "walk": sb.RandomWalk()}
    result = sb.compare(models, shrimp, peels=5, seed=1)
    assert "did not converge: " in str(result.failures["short"]) and "deep" in result.failures
    assert (
        result.best_set() == ["walk"]
        and "Failed, and left out of this: short, deep" in result.verdict
    )
    assert result.advice(6).iloc[:, 2].notna().tolist() == [False, True, False]
    with pytest.raises(sb.InputError, match="short failed"):
        result.ensemble(models=["short", "walk"])
    tables = sb.report_tables(result)
    assert tables["scores"].set_index("Model").loc["short (failed)", "n"] == 0
    assert "short (failed)" in tables["summary"]["Model"].tolist()
    lenient = sb.compare(models, shrimp, peels=5, seed=1, require_convergence=False)
    assert list(lenient.failures) == ["deep"] and lenient.scores.loc["short", "n"] == 5


@pytest.fixture(scope="module")
def jabba(shrimp):
    return sb.compare({"spm": JABBA_RUNS["white_shrimp"]}, shrimp, peels=5, seed=1)


def test_hindcast_and_retrospective_against_jabba(jabba):
    """Rho is from JABBA's long chains, in diagnostics/production_retrospective.R. Its default
    peels are too short to give the sign: see docs/checks.md."""
    grid = jabba.sedar_checks.loc["spm"]
    theirs = {"B": -0.094, "F": 0.117, "B.Bmsy": -0.014, "F.Fmsy": 0.049, "MSY": -0.028}
    assert grid["HX_MASE"] == pytest.approx(0.91, abs=0.1)
    assert {name: grid[f"RETRO_{name}"] for name in theirs} == pytest.approx(theirs, abs=0.05)
    assert set(grid[["CONV_rhat", "CPUE_rt_rand", "ProcB_mu"]]) == {"PASS"}
    assert grid["OPT_bounds"] == "n/a" and np.isfinite(grid[["FC_B", "DIC"]].astype(float)).all()


def test_advice_agrees_with_the_models_own_projection(jabba):
    fit, advice = jabba.fits["spm"], jabba.advice([6, 12], years=4).xs("spm", level="model")
    kobe = fit.project(5, catches=[6, 12], draws=20_000).kobe()
    for risk, year in [("overfishing", 2026), ("overfished", 2027)]:
        np.testing.assert_allclose(advice[risk], kobe[risk].xs(year, level="time"), atol=0.025)
    falls = fit.forecast(5, 12).sel(time=2027) < fit.forecast(1).median()
    assert advice.loc[12, "index_falls"] == falls.mean()
    for arguments, cause in [
        ([[]], "is empty"),
        ([[-1]], "not negative"),
        ([5, 0], "`years` must"),
    ]:
        with pytest.raises(sb.InputError, match=cause):
            jabba.advice(*arguments)
