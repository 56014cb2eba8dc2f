import numpy as np
import pandas as pd

import stockbench as sb
from stockbench.data.stored_form import from_tidy, to_tidy
from stockbench.models.index_in_weight import in_weight


def by_age(weights=(0.1, 1.0, 3.0), strata=("1", "2", "3+")):
    numbers = np.random.default_rng(0).lognormal(0, 0.3, (12, 3)) * [100, 20, 5]
    rows = [
        (2000 + year, age, numbers[year, k], weights[k] if weights else 1)
        for year in range(12)
        for k, age in enumerate(strata)
    ]
    frame = pd.DataFrame(rows, columns=["time", "stratum", "index", "weight"])
    if weights:
        return sb.Stock.from_frame(frame, covariates=["weight"])
    return sb.Stock.from_frame(frame.drop(columns="weight"))


def test_numbers_are_weighed_once_however_the_stock_is_passed_on():
    numbers = by_age()
    stock, notes, cautions = in_weight(numbers)
    expected = numbers.index.to_numpy() @ [0.1, 1, 3]
    assert (len(notes), cautions) == (1, [])
    copies = [stock, numbers.biomass(), from_tidy(*to_tidy(stock)), stock.total()]
    for passed_on in [*copies, sb.Stock.from_frame(stock.to_frame())]:
        np.testing.assert_allclose(in_weight(passed_on)[0].total().index.iloc[:, 0], expected)


def test_a_missing_weight_is_the_last_before_it():
    frame = by_age().to_frame()
    frame.loc[frame["time"] == 2011, frame.columns[frame.columns.str.endswith("weight")]] = np.nan
    stock, notes, _ = in_weight(sb.Stock.from_frame(frame))
    pd.testing.assert_frame_equal(stock.index, by_age().biomass().index)
    assert "1 in 2011" in notes[1]


def test_ages_with_no_weights_get_a_caution_and_other_strata_do_not(shrimp):
    assert "no weights" in in_weight(by_age(None))[2][0]
    assert "no weight for 1" in in_weight(by_age((np.nan, 1, 3)))[2][0]
    given = by_age(None).biomass({"1": 1, "2": 2, "3+": 3})
    for stock in (shrimp, by_age(None, ("11", "14", "15")), given):
        assert in_weight(stock) == (stock, [], [])


def test_ages_that_are_merged_keep_their_biomass():
    numbers = by_age()
    merged = in_weight(numbers.merge_strata({"2+": ["2", "3+"]}))[0]
    np.testing.assert_allclose(merged.total().index, numbers.biomass().total().index)
