"""An awkward survey beside a good one never stops the model from being fitted."""

import numpy as np
import pandas as pd
import pytest

import stockbench as sb
from stockbench.models.dlm.defaults import default_model

AWKWARD = {
    "one observation": ({2022: 5.0}, "too few observations"),
    "two old observations": ({1985: 5.0, 1986: 6.0}, "has ended"),
    "constant": (dict.fromkeys(range(2005, 2023), 5.0), "is constant"),
    "only zeros": ({2021: 0.0, 2022: 0.0}, "only zeros"),
    "mostly zeros": (dict.fromkeys(range(2010, 2023), 0.0) | {2012: 5.0}, "too few positive"),
    "an old zero": ({year: year % 5 * 1.0 for year in range(2015, 2020)}, "1 of 48 observations"),
}


def with_awkward_survey(shrimp, values):
    total = shrimp.total()
    frame = pd.DataFrame({"good": total.index["index"], "awkward": values, "catch": total.catch})
    frame = frame.sort_index().rename_axis("time").reset_index()
    return sb.Stock.from_frame(frame, columns={"index": ["good", "awkward"]})


@pytest.mark.parametrize(("values", "phrase"), AWKWARD.values(), ids=AWKWARD)
def test_the_good_survey_is_forecast_as_if_alone(shrimp, values, phrase):
    model = default_model(shrimp, None)
    fit = model.fit(with_awkward_survey(shrimp, values), seed=1)
    assert not fit.cautions and any(phrase in note for note in fit.notes)
    alone = model.fit(shrimp, seed=1).forecast(3).median("draw")[:, 0]
    np.testing.assert_allclose(fit.forecast(3).median("draw").sel(series="good"), alone, rtol=0.1)


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
@pytest.mark.parametrize("trend", ["static_linear", "dynamic_linear"])
def test_one_observation_gives_no_wild_slope(shrimp, trend):
    fit = sb.IndexDLM(trend=trend, draws=200).fit(with_awkward_survey(shrimp, {2022: 5.0}), seed=1)
    quartiles = fit.forecast(1).sel(series="awkward").quantile([0.25, 0.75])
    assert 1 < quartiles[0] < 5 < quartiles[1] < 25


def test_a_survey_that_has_ended_gives_no_later_status_or_advice(shrimp):
    stock = with_awkward_survey(shrimp, {year: 5.0 + year % 3 for year in range(1982, 1996)})
    fit, period = default_model(stock, None).fit(stock, seed=1), sb.Target(period=(1985, 1990))
    assert fit.status_against(period).equals(fit.status_against(period.replace(surveys="good")))
    ended = period.replace(surveys="awkward")
    assert fit.status_against(ended).dropna().index[-1] == 1995
    with pytest.raises(sb.InputError, match=r"has ended \(awkward in 1995\)"):
        fit.catch_advice(ended, year=2025)


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
def test_an_index_in_weight_is_not_weighed_twice(shrimp):
    weights = {"Small": 1, "Medium": 3, "Large": 10}
    stock, model = shrimp.biomass(weights), sb.AgeDLM(draws=50, burn=50, thin=1)
    with_weights = model.replace(weights=weights).fit(stock, seed=1)
    assert with_weights.summed_index().equals(model.fit(stock, seed=1).summed_index())
    assert any("in weight already" in note for note in with_weights.notes)
