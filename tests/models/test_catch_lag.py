import numpy as np
import pytest
from support import changed, stock_of

import stockbench as sb
from stockbench.data.stored_form import from_tidy, to_tidy
from stockbench.models.future import Future

LAGGING = stock_of([5, 6, 7, 6, 5], [1, 2, 3, np.nan, np.nan])


def test_the_lag_counts_only_the_last_missing_catches():
    assert LAGGING.catch_lag == 2
    assert stock_of([5, 6, 7], [1, np.nan, 3]).catch_lag == 0
    assert stock_of([5, 6, 7]).catch_lag == 0
    assert LAGGING.until(1992).catch_lag == 0
    assert LAGGING.until(1992).without_last_catch(2).catch_lag == 2


def test_a_stratum_may_report_a_year_late_but_a_longer_gap_is_no_lag(shrimp):
    last = shrimp.times[-1]
    late = changed(shrimp, f"time == {last} and stratum == 'Large'", catch=np.nan)
    assert late.catch_lag == 1
    filled = late.with_provisional_catch(shrimp.catch[last])
    np.testing.assert_allclose(filled.catch_by_stratum, shrimp.catch_by_stratum)
    with pytest.raises(sb.InputError, match="already recorded"):
        late.with_provisional_catch(0)
    assert changed(shrimp, f"time > {last - 5} and stratum == 'Large'", catch=np.nan).catch_lag == 0


def test_a_provisional_catch_is_filled_in_marked_and_stored():
    stock = LAGGING.with_provisional_catch([4, 5])
    assert (stock.catch.tolist(), stock.catch_lag) == ([1, 2, 3, 4, 5], 0)
    assert from_tidy(*to_tidy(stock)).provisional_times.tolist() == [1993, 1994]
    assert stock.until(1992).provisional_times.empty


def test_strata_share_a_provisional_total_as_they_last_did(shrimp):
    filled = shrimp.without_last_catch(1).with_provisional_catch(2 * shrimp.catch.iloc[-2])
    np.testing.assert_allclose(
        filled.catch_by_stratum.iloc[-1], 2 * shrimp.catch_by_stratum.iloc[-2]
    )


@pytest.mark.parametrize("value", [-1, np.nan, [1, 2, 3], "much", {"north": 1}])
def test_a_bad_provisional_catch_is_refused(value):
    with pytest.raises(sb.InputError, match=r"provisional catch|no stratum"):
        LAGGING.with_provisional_catch(value)


def test_a_forecast_holds_the_last_catch_unless_given_another():
    held = Future.checked(LAGGING, 2, 10, None, None)
    assert (held.provisional_catch.tolist(), held.catch.tolist()) == ([3, 3], [3, 3])
    given = Future.checked(LAGGING, 2, 10, None, None, [4, 5])
    assert (given.provisional_catch.tolist(), given.catch.tolist()) == ([4, 5], [5, 5])
    assert Future.checked(LAGGING.until(1992), 2, 10, None, None).provisional_catch.size == 0
    with pytest.raises(sb.InputError, match="has no place"):
        Future.checked(LAGGING.until(1992), 2, 10, None, None, 4)
