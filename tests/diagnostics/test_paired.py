import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import stockbench as sb
from stockbench.diagnostics import paired_interval


def share_excluding_zero(replicates, **options):
    intervals = [paired_interval(differences, **options) for differences in replicates]
    return np.mean([lower > 0 or upper < 0 for _, lower, upper in intervals])


def test_one_slow_wave_in_closed_form():
    wave = np.cos(np.pi * (np.arange(10) + 0.5) / 10)  # Its squares sum to 5, over 4 waves.
    margin = stats.t.isf(0.025, 4) * np.sqrt(5 / 4 / 10)
    assert paired_interval(3 + wave) == pytest.approx((3, 3 - margin, 3 + margin))


def test_it_is_never_narrower_than_students():
    values = np.array([1.0, -1] * 5) + 0.1
    assert paired_interval(values)[1:] == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )


def test_it_holds_where_students_interval_does_not():
    noise = np.random.default_rng(0).standard_normal((1000, 40))
    overlapping = lfilter([1, 1, 1], [1], noise)[:, -10:]
    assert share_excluding_zero(noise[:, :10]) < 0.05
    assert share_excluding_zero(overlapping, horizon=3) < 0.08
    assert np.mean(stats.ttest_1samp(overlapping, 0, axis=1).pvalue < 0.05) > 0.2


def test_too_few_or_missing_origins():
    assert np.isnan(paired_interval([1, 2, 3, 4])[1:]).all()
    with pytest.raises(sb.InputError, match="one finite difference"):
        paired_interval([1, np.nan])
