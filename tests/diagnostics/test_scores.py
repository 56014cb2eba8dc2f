import numpy as np
import pytest
from scipy import stats
from scipy.stats import expon, norm

import stockbench as sb
from stockbench.diagnostics import crps, hdi_coverage, mase
from stockbench.diagnostics.origins import choose_origins, forecast_pairs
from stockbench.diagnostics.scores import NAIVE_FLOOR

GRID = (np.arange(4000) + 0.5) / 4000


def test_mase_worked_case():
    observed, naive = [2, 4, 3], [1, 2, 4]  # Naive errors 1, 2, 1.
    assert mase(observed, [2.5, 3.5, 3], naive) == pytest.approx(1 / 4)
    assert mase(observed, [5, 1, 5], naive) == pytest.approx(2)
    assert np.isnan(mase(observed, naive, observed))


def test_the_naive_error_of_white_shrimp_is_jabbas(shrimp):
    # JABBA 2.3.1, on the index summed over sizes with 5 peels, reports MAE.PR = 0.307852,
    # MAE.base = 0.337439, and 0.912319 for both MASE and MASE.adj. MASE depends on the forecasts
    # only through their mean error, so any with JABBA's mean error must give its figure.
    pairs = forecast_pairs(shrimp, choose_origins(shrimp, peels=5), horizon=1)
    observed, naive = np.log(pairs["observed"]), np.log(pairs["naive"])
    assert np.abs(observed - naive).mean() == pytest.approx(0.337439, abs=1e-6)
    for floor in (0, NAIVE_FLOOR):
        value = mase(observed, observed + 0.307852, naive, floor)
        assert value == pytest.approx(0.912319, abs=1e-5)


def test_hdi_is_the_shortest_interval_and_not_the_central_one():
    # An exponential's 95% HDI is 0 to 3.00; its central interval is 0.025 to 3.69.
    draws = np.tile(expon.ppf(GRID)[:, None], 4)
    assert hdi_coverage(draws, [0.01, 0.02, 2.9, 3.3]) == 0.75


def test_calibrated_forecasts_cover_and_overconfident_ones_do_not():
    observed = norm.ppf((np.arange(100) + 0.5) / 100)
    draws = np.tile(norm.ppf(GRID)[:, None], 100)
    assert hdi_coverage(draws, observed, 0.8) == pytest.approx(0.8, abs=0.011)
    assert hdi_coverage(draws / 2, observed) == pytest.approx(2 * norm.cdf(0.98) - 1, abs=0.011)


@pytest.mark.parametrize("z", [0, 0.7, -3])
def test_crps_of_a_normal(z):
    exact = 2 * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi))
    assert crps(5 + 2 * norm.ppf(GRID), 5 + 2 * z) == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: mase([1, 2], [1], [1, 2]),
        lambda: mase([1, np.nan], [1, 2], [1, 2]),
        lambda: hdi_coverage(np.ones((10, 2)), [1, 2, 3]),
        lambda: hdi_coverage(np.ones((10, 1)), [1], 95),
        lambda: crps([1, np.inf], 1),
    ],
)
def test_bad_input(call):
    with pytest.raises(sb.InputError):
        call()


@pytest.mark.parametrize("distribution", [stats.norm(2, 0.5), stats.gamma(6), stats.t(5)])
def test_log_score_and_pit_against_closed_forms(distribution):
    draws = distribution.ppf((np.arange(20_000) + 0.5) / 20_000)
    for level in (0.03, 0.3, 0.5, 0.9):
        observed = distribution.ppf(level)
        assert sb.diagnostics.log_score(draws, observed) == pytest.approx(
            -distribution.logpdf(observed), abs=0.02
        )
        assert sb.diagnostics.pit(draws, observed) == pytest.approx(level, abs=1e-3)


def test_a_miss_beyond_every_draw_is_punished_within_reason():
    draws = np.random.default_rng(0).standard_normal(4000)
    scores = [sb.diagnostics.log_score(draws, observed) for observed in (3, 6, 12)]
    assert scores == sorted(scores) and scores[-1] < -stats.norm.logpdf(12)
