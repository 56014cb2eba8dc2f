import warnings

import pandas as pd
import pytest

import stockbench as sb

WIDE = pd.DataFrame({"Year": [2000, 2001], "Spring": [1, None], "Fall": [3, 4], "Catch": [5, 6]})
BOTH = {"index": ["Spring", "Fall"]}


def test_a_column_for_each_survey_counts_the_catch_once():
    stock = sb.Stock.from_frame(WIDE, columns=BOTH)
    long = WIDE.melt(["Year", "Catch"], var_name="survey", value_name="index")
    assert stock == sb.Stock.from_frame(long)
    assert stock.catch.tolist() == [5, 6]


def test_it_is_guessed_only_where_several_columns_can_be_nothing_else():
    for frame in (WIDE, WIDE.drop(columns="Catch")):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert sb.Stock.from_frame(frame).surveys == ("Fall", "Spring")
    for frame in (WIDE.drop(columns="Fall"), WIDE.rename(columns={"Fall": "Effort"})):
        with pytest.raises(sb.InputError, match="index column is missing"):
            sb.Stock.from_frame(frame)


@pytest.mark.parametrize(
    ("frame", "columns", "cause"),
    [
        (WIDE.assign(Fall=[3, "x"]), BOTH, "row 1: column 'Fall' has 'x'"),
        (WIDE.assign(Fall=None), BOTH, "'Fall' has no observations"),
        (WIDE.assign(Year=2000), BOTH, "repeated for Fall"),
        (WIDE.assign(se=0.1), BOTH, "'se' cannot serve"),
        (WIDE, {"index": ["Spring", "Fal"]}, "Did you mean 'Fall'"),
        (WIDE, {"time": ["Spring", "Fall"]}, "Only the index"),
    ],
)
def test_faults(frame, columns, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.Stock.from_frame(frame, columns=columns)
