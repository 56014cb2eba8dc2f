import numpy as np
import pandas as pd
import pytest

import stockbench as sb
from stockbench.diagnostics import mohns_rho

FULL = [100, 200, 400, 800]
PEELS = [[100, 200, 440], [100, 150]]


def test_each_peel_is_compared_in_its_own_last_year():
    # (440 − 400)/400 and (150 − 200)/200. A year out either way would give another number.
    assert mohns_rho(FULL, PEELS) == pytest.approx((0.10 - 0.25) / 2)


def test_padded_arrays_and_series_agree():
    padded = [[*peel, *[np.nan] * (4 - len(peel))] for peel in PEELS]
    by_year = [pd.Series({2002: 440}), pd.Series({2001: 150})]
    assert mohns_rho(FULL, padded) == pytest.approx(-0.075)
    assert mohns_rho(pd.Series(FULL, range(2000, 2004)), by_year) == pytest.approx(-0.075)


@pytest.mark.parametrize("peels", [[], [[1] * 5], [[np.nan]]])
def test_peels_must_end_inside_the_full_fit(peels):
    with pytest.raises(sb.InputError, match="peel"):
        mohns_rho(FULL, peels)
