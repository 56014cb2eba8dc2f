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
