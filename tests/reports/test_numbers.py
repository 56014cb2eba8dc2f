import numpy as np
import pytest

from stockbench.reports import numbers


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (numbers.significant(9.2134), "9.21"),
        (numbers.significant(0.9996), "1.00"),
        (numbers.significant(-1221030), "−1,220,000"),
        (numbers.significant(2e-8), "2.00e−08"),
        (numbers.significant(np.nan), "n/a"),
        (numbers.estimate(7.1634, 5.217, 13.83), "7.2 (5.2 to 13.8)"),
        (numbers.estimate(7.1634, 7.1511, 7.1802), "7.163 (7.151 to 7.180)"),
        (numbers.estimate(107247, 412.3, 912345), "110,000 (410 to 910,000)"),
        (numbers.estimate(0.8, 0.31, np.inf), "0.800 (0.310 to ∞)"),
        (numbers.ratio(0.9996), "0.9996"),
        (numbers.ratio(1.003), "1.003"),
        (numbers.fixed(-0.001), "0.00"),
        (numbers.probability(1.0), ">99%"),
    ],
)
def test_rounding(number, text):
    assert str(number) == text
