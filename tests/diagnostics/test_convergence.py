import io

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import reference

import stockbench as sb
from stockbench.diagnostics import geweke, heidelberger_welch
from stockbench.diagnostics.convergence import spectral_density_at_zero


def autoregression(seed, n, phi):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).standard_normal(n))


def test_geweke_worked_case():
    # Spikes 100 draws apart have no autocorrelation for the fit to find, so the density at zero
    # is the sample variance. Of 1,001 draws, the parts are the first 101 and the last 501.
    chain = np.zeros(1001)
    chain[50], chain[550::100] = 10, 1
    first, last = chain[:101], chain[500:]
    error = np.sqrt(first.var(ddof=1) / 101 + last.var(ddof=1) / 501)
    assert geweke(chain) == pytest.approx((10 / 101 - 5 / 501) / error)


def test_spectral_density_of_an_autoregression():
    density = spectral_density_at_zero(autoregression(0, 50_000, 0.8))
    assert density == pytest.approx(1 / (1 - 0.8) ** 2, rel=0.08)


def test_geweke_is_standard_normal_for_stationary_chains():
    scores = [geweke(autoregression(seed, 4000, 0.6)) for seed in range(200)]
    assert np.std(scores) == pytest.approx(1, abs=0.15)


def test_a_settled_chain_passes_and_a_drifting_one_fails():
    settled = 10 + autoregression(1, 2000, 0.3)
    drifting = settled + np.linspace(0, 3, 2000)
    assert abs(geweke(settled)) < 1.96 < abs(geweke(drifting))
    assert heidelberger_welch(settled).halfwidth_passed
    assert not heidelberger_welch(drifting).stationary
    assert not heidelberger_welch(settled - 10).halfwidth_passed


def test_a_huge_early_shift_is_discarded_and_not_passed():
    chain = autoregression(1, 2000, 0.3)
    chain[:300] += 1000
    assert heidelberger_welch(chain).discarded == 400


def assert_agrees_with_coda(chain, answer):
    test = heidelberger_welch(chain)
    assert geweke(chain) == pytest.approx(answer.geweke_z, abs=1e-3)
    assert test.stationary == answer.stationary
    assert test.p_value == pytest.approx(answer.stationarity_p, abs=1e-3)
    if test.stationary:
        assert test.discarded + 1 == answer.start
        assert test.halfwidth_passed == answer.halfwidth_pass
        assert test.mean == pytest.approx(answer.mean, abs=1e-3)
        assert test.halfwidth == pytest.approx(answer.halfwidth, abs=1e-3)


def five_chains():
    """Return chains of five kinds. NumPy promises never to change RandomState's numbers."""
    noise = np.random.RandomState(87).standard_normal((5, 2000))
    step = np.arange(2000)
    return {
        "white": 5 + noise[0],
        "sticky": 10 + lfilter([1], [1, -0.9], noise[1]),
        "late_start": 3 + lfilter([1], [1, -0.3], noise[2]) + 5 * np.exp(-step / 120),
        "drifting": lfilter([1], [1, -0.5], noise[3]) + step / 800,
        "near_zero": lfilter([1], [1, -0.8], noise[4]),
    }


# From geweke.diag and heidel.diag of coda 0.19-4, with their defaults, on `five_chains`.
CODA_ANSWERS = """\
chain       geweke_z  stationary  start  stationarity_p  halfwidth_pass  mean      halfwidth
white       -0.07736  1           1      0.87029         1               5.03783   0.04371
sticky      -0.78367  1           1      0.12481         1               9.51561   0.47542
late_start  3.97160   1           401    0.49881         1               2.98457   0.07464
drifting    -10.83029 0           NA     0.00001         NA              NA        NA
near_zero   0.80528   1           1      0.68369         0               -0.00118  0.21845
"""


def test_figures_of_coda():
    chains = five_chains()
    for answer in pd.read_csv(io.StringIO(CODA_ANSWERS), sep=r"\s+").itertuples():
        assert_agrees_with_coda(chains[answer.chain], answer)


def test_against_coda_on_the_reference_chains():
    chains = reference("coda_chains.csv")
    for answer in reference("coda_answers.csv").itertuples():
        assert_agrees_with_coda(chains[answer.chain], answer)


def test_stuck_short_and_stacked_chains():
    assert np.isnan(geweke(np.ones(100)))
    assert not heidelberger_welch(np.ones(100)).stationary
    for chain in (np.arange(5.0), np.zeros((4, 100))):
        with pytest.raises(sb.InputError, match="one chain"):
            geweke(chain)
