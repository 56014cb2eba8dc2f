"""PlanBSmooth, and its agreement with R.

The multipliers `in_r` are from R's loess(surface = "direct") and lm, applied by the rule of the R
package PlanBsmooth. Those for white shrimp need no data beyond the package's own.
"""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import changed, shared, two_surveys

import stockbench as sb


@pytest.mark.parametrize(
    ("year", "in_r"), [(2022, 1.2487748), (2000, 1.0983718), (1987, 1.0547198)]
)
def test_white_shrimp_against_r(shrimp, year, in_r):
    fit = sb.PlanBSmooth().fit(shrimp.until(year))
    assert fit.multiplier == pytest.approx(in_r, abs=1e-6)
    assert fit.catch_advice() == pytest.approx(in_r * shrimp.catch.loc[year - 2 : year].mean())


@pytest.mark.parametrize(("standardize", "in_r"), [(False, 1.5157828), (True, 1.4762575)])
def test_cod_against_r(standardize, in_r):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sb.StockbenchWarning)
        stock = sb.read_stock(shared("data/gb_cod_surveys.csv"))
    assert stock.surveys == ("FALL_lagged", "SPRING")
    fit = sb.PlanBSmooth(standardize=standardize).fit(stock)
    assert fit.parameters().loc["multiplier", "estimate"] == pytest.approx(in_r, abs=1e-6)
    with pytest.raises(sb.InputError, match="needs the catch"):
        fit.catch_advice()


def test_each_survey_carries_the_trend_on_at_its_own_level():
    trend = 1.05 ** np.arange(33)
    frame = pd.DataFrame({"time": range(30), "a": trend[:30], "b": 2 * trend[:30]})
    fit = sb.PlanBSmooth().fit(sb.Stock.from_frame(frame, columns={"index": ["a", "b"]}), seed=1)
    np.testing.assert_allclose(
        fit.forecast(3).median("draw"), np.outer(trend[30:], [1, 2]), rtol=0.005
    )


def test_what_is_left_out_or_doubtful_is_said(shrimp):
    with pytest.warns(sb.StockbenchWarning, match="rests on two years"):
        sb.PlanBSmooth().fit(changed(shrimp, "time == 2021", index=np.nan))
    with pytest.warns(sb.StockbenchWarning, match="set standardize=True"):
        fit = sb.PlanBSmooth(partial_years=True).fit(two_surveys(shrimp))
    assert "are the mean of the rest" in fit.notes[-1]
    with pytest.raises(sb.InputError, match="has no multiplier"):
        sb.PlanBSmooth().fit(changed(shrimp, "2019 < time < 2022", index=np.nan))
    with pytest.raises(sb.InputError, match="3 earlier forecasts"):
        sb.PlanBSmooth().fit(shrimp.until(1987)).forecast(1)
