import numpy as np
import pandas as pd
import pytest

import stockbench as sb
from stockbench.data.data_warnings import jumps


@pytest.mark.parametrize(
    ("index", "flagged"),
    [
        ([2, 3, 2, 3, 150, 200, 180], True),
        ([1, 1, 0, 100, 1, 1], True),
        ([1, 4, 16, 64, 256, 1024], False),
        ([1, 60, 1, 2], False),
    ],
)
def test_jumps(index, flagged):
    stock = sb.Stock.from_frame(pd.DataFrame({"year": range(len(index)), "cpue": index}))
    assert bool(list(jumps(stock))) == flagged


def warnings_of(**columns):
    years = 1990 + np.arange(len(next(iter(columns.values()))))
    return list(jumps(sb.Stock.from_frame(pd.DataFrame({"year": years, "cpue": 1} | columns))))


def test_a_noisy_series_is_doubted_only_for_a_real_change_of_unit():
    noisy = np.array([1, 5, 1, 4, 0.1, 12, 3, 1, 6, 1, 4, 1, 5, 2, 8, 2])
    assert not warnings_of(cpue=noisy)
    (warning,) = warnings_of(cpue=noisy * np.repeat([1, 1000], 8))
    assert "1998" in warning


@pytest.mark.parametrize(
    ("catch", "years"),
    [
        ([5] * 6 + [0], "1996"),
        ([5] * 6 + [0, 0, None], "1996, 1997"),
        ([5] * 6 + [0, 0, 0], None),
        ([5, 5, 5, 0, 5, 5, 0], None),
        ([5] * 6 + [None], None),
    ],
)
def test_a_last_catch_of_zero(catch, years):
    starts = [warning.partition(", after")[0] for warning in warnings_of(catch=catch)]
    assert starts == ([f"The catch is 0 in {years}"] if years else [])


def test_a_fleet_that_is_blank_or_ends_in_zero():
    (warning,) = warnings_of(trawl_catch=[5, 6, 7, 8, 9], rec_catch=[None, None, 1, None, 2])
    assert "'rec' is blank in 1990 to 1991, 1993, so the total catch is" in warning
    (warning,) = warnings_of(trawl_catch=[5, 6, 7, 8, 9, 7], rec_catch=[4, 3, 4, 2, 5, 0])
    assert "'rec' is 0 in 1995" in warning
