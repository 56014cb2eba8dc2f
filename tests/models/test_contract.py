"""What every Assessment promises."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from support import Level, changed, sedar_edm

import stockbench as sb
from stockbench.diagnostics import hindcast
from stockbench.models.sampling.nuts import NutsSettings

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")

BRIEF = NutsSettings(chains=2, draws=20, tune=50, retries=0)
MODELS = {
    "edm": sedar_edm(),
    "edm_estimated_q": sb.GPEDM(lags=2, transform="none", scaling="global", starts=2),
    "edm_chosen": sb.GPEDM(choose={"lags": [1, 2], "transforms": ["gr1"]}, q=None, starts=1),
    "edm_sampled": sb.GPEDM(lags=1, method="sample", sampler=BRIEF, starts=1),
    "edm_state_space": sb.GPEDM(form="state_space", lags=2),
    "spm": sb.SurplusProduction(sampler=BRIEF),
    "spm_default": sb.default_models(sb.white_shrimp())["spm"].replace(sampler=BRIEF),
    "index_dlm": sb.IndexDLM(draws=50),
    "age_dlm": sb.AgeDLM(draws=50),
    "index_dlm_in_full": sb.IndexDLM(
        trend=["dynamic_linear", "ar1"], catch_effect="dynamic", target=30, draws=50
    ),
    "age_dlm_in_full": sb.AgeDLM(
        stock_recruit=True, plus_group=True, target=sb.Target(period=(2010, 2020)), draws=50
    ),
    "age_dlm_thesis": sb.AgeDLM(form="thesis", draws=50),
    "plan_b": sb.PlanBSmooth(),
    "local_level": sb.LocalLevel(),
    "random_walk": sb.RandomWalk(),
    "outside_class": Level(fewest=4),
}


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return MODELS[request.param]


@pytest.fixture(scope="module")
def fit(model, shrimp):
    return model.fit(shrimp, seed=1)


def test_the_seed_sets_the_draws_and_fitting_changes_nothing(model, shrimp, fit):
    model_before, data_before = copy.deepcopy(model), shrimp.to_frame()
    other, again = model.fit(shrimp, seed=2), model.fit(shrimp, seed=1)
    assert again.forecast(2).equals(fit.forecast(2))
    assert again.parameters().equals(fit.parameters())
    assert not other.forecast(2).equals(fit.forecast(2))
    assert model == model_before
    pd.testing.assert_frame_equal(shrimp.to_frame(), data_before)


def test_a_model_is_immutable(model):
    for name in type(model).model_fields:
        with pytest.raises(ValueError, match="frozen"):
            setattr(model, name, None)
    assert hash(pickle.loads(pickle.dumps(model))) == hash(model)


@pytest.mark.parametrize("catch", [None, 0, [6.0, 6.0, 6.0], 500])
def test_forecasts(fit, catch):
    draws = fit.forecast(3, catch=catch, draws=501)
    assert dict(draws.sizes) == {"draw": 501, "time": 3, "series": len(fit.stock.series)}
    assert list(draws["time"]) == [2023, 2024, 2025]
    assert (np.isfinite(draws) & (draws > 0)).all()


@pytest.mark.slow
def test_the_future_index_never_reaches_a_hindcast(model, shrimp):
    def forecast(stock):
        return hindcast.peel(model, stock, 2015, horizon=3, seed=1).log_forecast["index"]

    original = forecast(shrimp)
    np.testing.assert_array_equal(forecast(changed(shrimp, "time > 2015", index=1e-3)), original)
    assert (forecast(changed(shrimp, "time == 2015", index=20)) != original).any()


def test_a_history_fills_the_stocks_times_and_more(fit):
    first, again, other = (fit.draw_history(2, np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert first.index.shape == first.expected.shape == (45, len(fit.stock.series))
    assert (np.isfinite(first.index) & (first.index > 0)).all()
    np.testing.assert_array_equal(first.index, again.index)
    assert (first.index[10:] != other.index[10:]).all()


def test_tables_have_their_stated_form(fit):
    points = fit.reference_points()
    assert list(points) == list(fit.parameters()) == ["estimate", "lower", "upper"]
    assert list(points.index) == ["MSY", "Fmsy", "Umsy", "Bmsy"]
    assert {"B", "F", "B_Bmsy", "F_Fmsy", "B_lower", "F_Fmsy_upper"} <= set(fit.status())
    assert list(fit.status().index) == list(fit.residuals().index) == list(range(1980, 2023))
    assert (fit.posterior is None) == (not fit.chains())
    assert "Reference points" in fit.summary()


def test_bad_input(model, shrimp, fit):
    with pytest.raises(sb.InputError, match=r"too short|needs 4 years"):
        model.fit(shrimp.until(1982))
    for catch, cause in [([1, 2], "2 values for 3 steps"), (-1, "not negative"), ("x", "number")]:
        with pytest.raises(sb.InputError, match=cause):
            fit.forecast(3, catch=catch)
