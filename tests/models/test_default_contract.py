"""What every model of the default set promises of ordinary data."""

import numpy as np
import pandas as pd
import pytest
from stand_ins import case
from support import shared

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


@pytest.fixture(scope="module")
def stock():
    """A stock with an early zero, no catch in its last year, and three awkward surveys."""
    good = case("baseline-fails/one_zero.csv")
    awkward = {
        "young": pd.Series(50.0, [2023]),
        "constant": pd.Series(7.0, range(2018, 2024)),
        "ended": pd.Series([3.0, 4.1, 3.5], range(2003, 2006)),
    }
    frame = pd.DataFrame({"good": good.index.iloc[:, 0], **awkward, "catch": good.catch.loc[:2022]})
    return sb.Stock.from_frame(
        frame.rename_axis("time").reset_index(), columns={"index": ["good", *awkward]}
    )


@pytest.fixture(scope="module", params=["edm", "spm", "index_dlm", "local_level", "random_walk"])
def fit(request, stock):
    models = sb.default_models(stock, "medium")
    assert request.param in models, models.left_out
    return models[request.param].fit(stock, seed=1)


def test_it_forecasts_every_series_and_says_how_it_takes_a_zero(fit, stock):
    assert list(fit.forecast(2, draws=100)["series"]) == list(stock.series.index)
    assert "zero" in fit.model.zero_treatment


def test_a_year_with_no_catch_has_biomass_and_no_harvest_rate(fit):
    status = fit.status()
    assert status.filter(regex="^[UF]").loc[2023].isna().all()
    assert np.isfinite(status.loc[2023, "B"]) == np.isfinite(status.loc[2022, "U"])


def test_the_last_catch_is_held_unless_a_provisional_one_is_given(fit, stock):
    held = fit.forecast(1, draws=500)
    assert held.equals(fit.forecast(1, draws=500, provisional_catch=stock.catch[2022]))
    if fit.model.needs_biomass:
        more = fit.forecast(1, draws=500, provisional_catch=3 * stock.catch[2022])
        assert (more.median("draw") < held.median("draw")).all()


def test_plaice_is_fitted_in_weight_whether_or_not_the_analyst_weighs_it():
    plaice = sb.read_stock(shared("data/plaice"))
    as_read, weighed = (sb.SurplusProduction().fit(data, 1) for data in (plaice, plaice.biomass()))
    assert as_read.status().equals(weighed.status())
    assert as_read.status()["B_Bmsy"].iloc[-1] == pytest.approx(0.76, abs=0.1)
