import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import stock_of

import stockbench as sb


def test_forecast_is_students_t_about_the_last_observation():
    # Steps of 0.1, −0.2, 0.3 and, over two years, 0.4. The last year has only a catch.
    logs = np.array([0, 0.1, -0.1, 0.2, np.nan, 0.6, np.nan])
    fit = sb.RandomWalk().fit(stock_of(np.exp(logs), np.ones(7)), seed=1)
    sd = np.sqrt((0.01 + 0.04 + 0.09 + 0.16 / 2) / 4)
    draws = np.log(fit.forecast(2, draws=200_000).isel(series=0))
    np.testing.assert_allclose(draws.median("draw"), 0.6)
    expected = sd * np.sqrt([2, 3]) * stats.t.ppf(0.9, 4)
    np.testing.assert_allclose(draws.quantile(0.9, "draw") - 0.6, expected, rtol=0.02)
    np.testing.assert_allclose(fit.residuals().dropna()["index"], [0.1, -0.2, 0.3, 0.4])


@pytest.mark.parametrize(
    ("index", "cause"), [([1, 2, 0, 3], "has 3 observations"), ([2, 2, 2, 2], "constant")]
)
@pytest.mark.parametrize("model", [sb.RandomWalk(), sb.LocalLevel()], ids=repr)
def test_bad_input(model, index, cause):
    with pytest.raises(sb.InputError, match=cause):
        model.fit(stock_of(index))


GOOD = np.exp(np.random.default_rng(0).normal(0, 0.2, 24).cumsum())
AWKWARD = {
    "young": [np.nan] * 23 + [50],
    "short": [np.nan] * 21 + [50, 40, 45],
    "constant": [np.nan] * 14 + [50] * 10,
    "ended": [50, 40, 45, 60, 55, 50] + [np.nan] * 18,
    "zeros": [np.nan] * 21 + [0, 0, 0],
}


def beside_a_good_survey(values):
    frame = pd.DataFrame({"time": range(2000, 2024), "good": GOOD, "odd": values})
    return sb.Stock.from_frame(frame, columns={"index": ["good", "odd"]})


@pytest.mark.parametrize("model", [sb.RandomWalk(), sb.LocalLevel()], ids=repr)
def test_a_zero_is_missing_to_a_baseline(model):
    with_zero, with_gap = (
        model.fit(stock_of([1, 2, value, 3, 2, 4]), seed=1) for value in (0, np.nan)
    )
    assert with_zero.forecast(2).equals(with_gap.forecast(2))
    assert "index in 1992" in with_zero.notes[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
@pytest.mark.parametrize("model", [sb.RandomWalk(), sb.LocalLevel(), sb.PlanBSmooth()], ids=repr)
@pytest.mark.parametrize("kind", AWKWARD)
def test_an_awkward_survey_is_forecast_and_costs_the_good_one_nothing(model, kind):
    fit = model.fit(beside_a_good_survey(AWKWARD[kind]), seed=1)
    logs = np.log(fit.forecast(2))
    if (model.platform, kind) != ("PlanBSmooth", "constant"):  # Ten years are enough for its mean.
        assert (logs.std("draw") > 0.05).all()
        alone = np.log(model.fit(stock_of(GOOD), seed=1).forecast(2))
        np.testing.assert_allclose(
            logs.sel(series="good").quantile([0.1, 0.5, 0.9], "draw"),
            alone.isel(series=0).quantile([0.1, 0.5, 0.9], "draw"),
            atol=0.05,
        )
    if (model.platform, kind) not in [("PlanBSmooth", "constant"), ("RandomWalk", "ended")]:
        assert any("odd" in note for note in fit.notes)


@pytest.mark.parametrize(("kind", "ended"), [("ended", ("odd",)), ("young", ())])
def test_which_surveys_have_ended(kind, ended):
    assert beside_a_good_survey(AWKWARD[kind]).ended_surveys == ended
    every_fourth_year = np.where(np.arange(24) % 4 == 0, GOOD, np.nan)
    every_fourth_year[20] = np.nan
    assert beside_a_good_survey(every_fourth_year).ended_surveys == ()
