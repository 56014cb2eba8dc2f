import numpy as np
import pandas as pd
import pytest
from support import Level, LevelFit, changed, stock_of

import stockbench as sb
from stockbench.diagnostics import hindcast


def test_pairs_skip_gaps_and_take_the_last_observation_at_the_origin():
    stock = stock_of([1, 2, np.nan, 4, 5], first=2000)
    origins = hindcast.choose_origins(stock, 3)
    pairs = hindcast.forecast_pairs(stock, origins, 2)
    assert pairs[["origin", "time", "horizon", "observed", "naive"]].to_numpy().tolist() == [
        [2001, 2003, 2, 4, 2],
        [2002, 2003, 1, 4, 2],
        [2002, 2004, 2, 5, 2],
        [2003, 2004, 1, 5, 4],
    ]


def test_origins_end_before_the_last_index_and_not_the_last_catch():
    stock = stock_of([1, 2, 3, np.nan], [1, 1, 1, 1], first=2000)
    assert hindcast.choose_origins(stock, 2) == [2000, 2001]
    with pytest.raises(sb.InputError, match="too short for 3 peels"):
        hindcast.choose_origins(stock, 3)


def test_a_misspelt_stratum_is_named_when_it_leaves_no_total(shrimp):
    typo = changed(shrimp, "time == 1990 and stratum == 'Large'", stratum="Larg")
    with pytest.raises(sb.InputError, match=r"misspelt.*'Larg' 1, 'Large' 42"):
        hindcast.choose_origins(typo, 3)


def test_the_fit_gets_the_past_and_the_forecast_gets_the_catch(shrimp):
    received = {}

    class SpyFit(LevelFit):
        def draw_index(self, future, rng):
            received.setdefault("future", future)
            return super().draw_index(future, rng)

    class Spy(Level):
        def fit(self, stock, seed=None):
            received["stock"] = stock
            return SpyFit(self, stock.total(), seed)

    hindcast.peel(Spy(), shrimp, 2020, horizon=3, seed=0)
    assert received["stock"] == shrimp.until(2020)
    assert received["future"].catch_by_stratum["Large"].tolist() == [2.41, 3.15]
    assert received["future"].catch == pytest.approx([6.27, 6.81])


def test_an_origin_in_the_first_season_hides_the_rest_of_its_year():
    frame = pd.DataFrame({"time": [2000, 2000, 2001, 2001], "season": [1, 2] * 2, "index": 1.0})
    assert hindcast.data_until(sb.Stock.from_frame(frame), 2001.0).times[-1] == 2001


def test_a_model_of_part_of_the_stock_is_not_scored_on_the_whole(shrimp):
    class Part(Level):
        def fit(self, stock, seed=None):
            return super().fit(stock.select(strata=["Small"]), seed)

    with pytest.raises(sb.InputError, match="cannot be scored beside"):
        hindcast.peel(Part(), shrimp, 2020, horizon=1, seed=0)
