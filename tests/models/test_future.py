"""The catch that a forecast is given."""

import pandas as pd
import pytest
from support import Level

import stockbench as sb
from stockbench.data.stored_form import from_tidy, to_tidy


@pytest.mark.parametrize(
    ("catch", "cause"),
    [
        ({"Small": 1, "Medium": 1, "Larg": 1}, "Did you mean 'Large'"),
        ({"Small": 1, "Medium": 1}, "lacks Large"),
        ({"Small": 1, "Medium": 1, "Large": 1, "all": 3}, "no stratum or fleet 'all'"),
    ],
)
def test_a_model_of_the_total_checks_the_names_of_a_catch_in_parts(shrimp, catch, cause):
    fit = Level().fit(shrimp, seed=1)
    fit.stock = from_tidy(*to_tidy(fit.stock))
    assert fit.forecast(1, dict.fromkeys(shrimp.strata, 1)).equals(fit.forecast(1, 3))
    with pytest.raises(sb.InputError, match=cause):
        fit.forecast(1, catch)


def test_a_catch_by_year_is_not_summed_as_if_by_stratum():
    stock = sb.Stock.from_frame(pd.DataFrame({"time": [1, 2], "index": [1, 2], "catch": [1, 1]}))
    with pytest.raises(sb.InputError, match="has no strata or fleets"):
        Level().fit(stock).forecast(2, {3: 10, 4: 12})
