import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import changed, stock_of

import stockbench as sb


def random_frame(seed, surveys, strata, seasons, catch):
    rng = np.random.default_rng(seed)
    keys = {
        "time": range(2000, 2005),
        "season": ["Spring", "Fall"] if seasons else [None],
        "survey": ["north", "south"][:surveys],
        "stratum": ["z9", "z10"] if strata else [None],
    }
    frame = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    frame["index"] = rng.lognormal(size=len(frame))
    frame.loc[frame["time"].eq(2002) & (rng.random(len(frame)) < 0.5), "index"] = np.nan
    frame["se"] = rng.uniform(0.1, 0.3, len(frame))
    frame["covariate_heat"] = frame["time"] - 2002.5
    if catch is None:
        return frame
    keys |= {"time": range(1998, 2005), "survey": [None], "fleet": [None]}
    if catch == "fleet":
        keys["fleet"] = ["trawl", "line"]
    if catch != "stratum":
        keys["stratum"] = [None]
    rows = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    rows = rows.assign(catch=rng.lognormal(size=len(rows)), catch_cv=0.1)
    return pd.concat([frame, rows], ignore_index=True)


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.integers(0, 999),
    st.integers(1, 2),
    st.booleans(),
    st.booleans(),
    st.sampled_from([None, "total", "stratum", "fleet"]),
)
def test_round_trip_and_row_order(seed, surveys, strata, seasons, catch):
    frame = random_frame(seed, surveys, strata, seasons, catch)
    stock = sb.Stock.from_frame(frame)
    assert sb.Stock.from_frame(stock.to_frame()) == stock
    assert sb.Stock.from_frame(frame.sample(frac=1, random_state=seed)) == stock
    assert stock.index.sum().sum() == pytest.approx(frame["index"].sum())
    if catch:
        assert stock.catch.sum() == pytest.approx(frame["catch"].sum())
        assert stock.total().annual().catch.sum() == pytest.approx(frame["catch"].sum())


def test_white_shrimp_is_sedar_tables_1_and_2(shrimp):
    assert shrimp.strata == ("Large", "Medium", "Small")
    assert list(shrimp.times) == list(range(1980, 2023))
    assert shrimp.index.loc[1980].tolist() == [0.10, 2.69, 22.13]
    assert shrimp.catch.idxmax() == 2006
    assert shrimp.catch.max() == pytest.approx(8.49)
    assert "SEDAR 87" in shrimp.source
    assert list(shrimp.to_frame()) == ["time", "survey", "stratum", "index", "catch"]


def test_until_equals_a_file_that_ends_there(shrimp):
    assert shrimp.until(2017) == sb.Stock.from_frame(shrimp.to_frame().query("time <= 2017"))
    assert shrimp.until(2017) != shrimp
    with pytest.raises(sb.InputError, match="first is in 1980"):
        shrimp.until(1975)


def test_until_leaves_out_a_survey_that_had_not_begun():
    frame = random_frame(0, 2, False, False, None).query("survey == 'north' or time > 2002")
    early = sb.Stock.from_frame(frame).until(2002)
    assert (early.surveys, early.later_surveys) == (("north",), ("south",))


def test_until_a_year_or_a_season():
    stock = sb.Stock.from_frame(random_frame(0, 1, False, True, None))
    assert stock.until(2003).times[-1] == stock.until(2003.5).times[-1] == 2003.5
    assert stock.until(2003, "Spring").times[-1] == 2003
    assert list(stock.next_times(2)) == [2005, 2005.5]


def test_total_never_takes_a_missing_stratum_as_zero(shrimp):
    total = changed(shrimp, "time == 1990 and stratum == 'Large'", index=np.nan).total()
    assert total.index["index"][1980] == pytest.approx(0.10 + 2.69 + 22.13)
    assert np.isnan(total.index["index"][1990])
    assert total.catch[1990] == pytest.approx(1.30 + 1.84 + 1.22)


def test_total_keeps_surveys_apart_and_weights_errors_by_size():
    frame = pd.DataFrame(
        {
            "time": 2000,
            "survey": list("aabb"),
            "stratum": list("xyxy"),
            "index": [1, 3, 10, 30],
            "se": [0.4, 0.2, 0.1, 0.1],
        }
    )
    total = sb.Stock.from_frame(frame).total()
    assert total.index.loc[2000].to_dict() == {"a": 4, "b": 40}
    assert total.se.loc[2000].tolist() == pytest.approx([0.25, 0.1])


def test_merging_and_averaging_strata(shrimp):
    merged = shrimp.merge_strata({"Marge": ["Medium", "Large"]})
    assert merged.index.loc[1980].to_dict() == pytest.approx({"Marge": 2.79, "Small": 22.13})
    assert merged.catch_by_stratum.loc[1980, "Marge"] == pytest.approx(1.13 + 1.53)
    assert shrimp.mean().index.iloc[0, 0] == pytest.approx(24.92 / 3)
    weighted = shrimp.mean({"Large": 2, "Medium": 1, "Small": 1})
    assert weighted.index.iloc[0, 0] == pytest.approx((0.2 + 2.69 + 22.13) / 4)
    assert weighted.catch[1980] == pytest.approx(4.27)
    assert shrimp.select(strata=["Small"]).catch[1980] == 1.61


@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        (lambda s: s.merge_strata({"M": ["Medum"]}), "Did you mean 'Medium'"),
        (lambda s: s.merge_strata({"a": ["Small"], "b": ["Small"]}), "counted twice"),
        (lambda s: s.merge_strata({"Small": ["Medium", "Large"]}), "already a stratum"),
        (lambda s: s.mean({"Small": 1}), "positive number for Large, Medium"),
        (lambda s: s.select(surveys=["SEAMAP"]), "no survey 'SEAMAP'"),
    ],
)
def test_bad_operations(shrimp, operation, cause):
    with pytest.raises(sb.InputError, match=cause):
        operation(shrimp)


def test_annual_averages_the_index_and_sums_the_catch():
    stock = sb.Stock.from_frame(
        pd.DataFrame(
            {
                "time": [2000, 2000, 2001],
                "season": ["Fall", "Summer", "Summer"],
                "index": [2, 4, 5],
                "catch": [1, 2, 3],
            }
        )
    )
    assert stock.index["index"].tolist() == [4, 2, 5]
    np.testing.assert_array_equal(stock.annual().index["index"], [3, np.nan])
    np.testing.assert_array_equal(stock.annual().catch, [3, np.nan])


def test_fill_catch():
    stock = stock_of([1, 2, 3, 4], [np.nan, 2, np.nan, 6])
    assert stock.fill_catch("zero").catch.tolist() == [0, 2, 0, 6]
    assert stock.fill_catch("interpolate").catch.tolist() == [2, 2, 4, 6]


def test_a_stock_cannot_be_changed_through_its_tables():
    stock = stock_of([1.0, 2.0])
    index = stock.index
    index.iloc[0, 0] = 99
    assert stock.index.iloc[0, 0] == 1
