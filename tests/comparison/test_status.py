"""Platforms are set side by side under one definition, and for one year."""

import numpy as np
import pandas as pd
import pytest
from stand_ins import Pond, PondFit, case

import stockbench as sb
from stockbench.comparison import disagreement

STOCK = case("flat-tail-verdict/stock.csv").until(2016)


class ByIndexFit(PondFit):
    """Its own ratios are twice those of its biomass, and end a year early."""

    def status(self):
        table = super().status()
        for name in ("U", "U_Umsy", "B_Bmsy"):
            for end in ("", "_lower", "_upper"):
                table[f"{name}_biomass{end}"] = table[name + end]
                table[name + end] *= 2
        table.iloc[-1] = np.nan
        return table

    def reference_points(self):
        return super().reference_points().mul([1, 2, 2, 1], axis=0)

    def draw_status(self, future, rng):
        status = super().draw_status(future, rng)
        return status | {"B_Bmsy_biomass": status["B_Bmsy"], "B_Bmsy": 2 * status["B_Bmsy"]}


class ByIndex(Pond):
    def fit(self, stock, seed=None):
        return ByIndexFit(self, stock.total(), seed)


def test_one_definition_and_one_year():
    result = sb.compare({"pond": Pond(), "by_index": ByIndex()}, STOCK, peels=1, seed=1)
    pond, by_index = (result.reference_points.loc[name] for name in result.runs)
    pd.testing.assert_frame_equal(pond[["time", "estimate"]], by_index[["time", "estimate"]])
    assert pond.loc["B_Bmsy", ["time", "estimate"]].tolist() == ["2015", pytest.approx(0.835)]
    assert result.advice(5)["overfished"].nunique() == 1
    row = sb.report_tables(result)["status_by_index"].set_index("Year").loc[2015]
    assert {"B/Bmsy (summed index, SEDAR 87)", "B/Bmsy (biomass)", "U (biomass)"} <= set(row.index)


def test_platforms_disagree_about_the_threshold_that_was_set():
    labels = pd.MultiIndex.from_product([["a", "b"], ["B_Bmsy"]], names=["model", "quantity"])
    points = pd.DataFrame({"estimate": [0.4, 0.8], "lower": 0.1, "upper": 2}, labels)
    assert disagreement.table(points)["same_side"].item()
    (words,) = disagreement.in_words(disagreement.table(points, 0.5), overfished_below=0.5)
    assert words.endswith("whether biomass is below 0.5 Bmsy.")
