import numpy as np
import pytest
from scipy import stats
from support import stock_of

import stockbench as sb


def test_forecast_is_students_t_about_the_last_observation():
    # Steps of 0.1, −0.2, 0.3 and, over two years, 0.4. The last year has only a catch.
    logs = np.array([0, 0.1, -0.1, 0.2, np.nan, 0.6, np.nan])
    fit = sb.RandomWalk().fit(stock_of(np.exp(logs), np.ones(7)), seed=1)
    sd = np.sqrt((0.01 + 0.04 + 0.09 + 0.16 / 2) / 4)
    draws = np.log(fit.forecast(2, draws=200_000).isel(series=0))
    np.testing.assert_allclose(draws.median("draw"), 0.6)
    expected = sd * np.sqrt([2, 3]) * stats.t.ppf(0.9, 4)
    np.testing.assert_allclose(draws.quantile(0.9, "draw") - 0.6, expected, rtol=0.02)
    np.testing.assert_allclose(fit.residuals().dropna()["index"], [0.1, -0.2, 0.3, 0.4])


@pytest.mark.parametrize(
    ("index", "cause"), [([1, 2, 0, 3], "zero for index in 1992"), ([2, 2, 2, 2], "constant")]
)
def test_bad_input(index, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.RandomWalk().fit(stock_of(index))
