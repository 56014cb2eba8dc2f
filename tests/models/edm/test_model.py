"""How GPEDM joins a comparison in which numbers at age are weighed."""

import numpy as np
import pandas as pd
import pytest

import stockbench as sb
from stockbench.study.design import common_stock

BIOMASS_MODEL = sb.GPEDM(form="state_space")
IN_INDEX_UNIT = [
    ({"q": 0.01}, "q"),
    ({"q": {"1": 0.01, "2": 0.02}}, "q"),
    ({"catchability": sb.Range(0.01, 0.1)}, "catchability"),
]


@pytest.fixture(scope="module")
def numbers_at_age():
    rows = pd.MultiIndex.from_product([range(2000, 2012), ["1", "2"]], names=["time", "stratum"])
    index = np.random.default_rng(0).lognormal(3, 0.3, len(rows))
    frame = pd.DataFrame({"index": index, "catch": index / 10, "weight": [0.1, 1.0] * 12}, rows)
    return sb.Stock.from_frame(frame.reset_index(), covariates=["weight"])


@pytest.mark.parametrize(("settings", "name"), IN_INDEX_UNIT)
def test_a_stated_q_is_refused_if_the_index_would_be_weighed(numbers_at_age, settings, name):
    model = sb.GPEDM(**settings)
    assert model.settings_in_index_unit == [name]
    with pytest.raises(sb.InputError, match=f"GPEDM's {name} "):
        common_stock(numbers_at_age, [model, BIOMASS_MODEL])
    weighed = numbers_at_age.biomass()
    assert common_stock(weighed, [model, BIOMASS_MODEL])[0] is weighed


def test_a_fixed_q_is_accepted_if_no_model_weighs_the_index(numbers_at_age):
    assert common_stock(numbers_at_age, [sb.GPEDM(q=0.01)])[0] is numbers_at_age


@pytest.mark.parametrize(
    "settings",
    [{"q": "shared"}, {"q": "separate"}, {"q": None}, {"mean_harvest_rate": sb.Range(0.1, 0.3)}],
)
def test_settings_with_no_unit_allow_the_index_to_be_weighed(numbers_at_age, settings):
    model = sb.GPEDM(**settings)
    assert model.settings_in_index_unit == []
    assert common_stock(numbers_at_age, [model, BIOMASS_MODEL])[0].weighed
