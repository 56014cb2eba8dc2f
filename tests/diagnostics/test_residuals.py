import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from support import reference

from stockbench.diagnostics import runs_test


def test_worked_case():
    # Four of each sign give 5 runs on average, with variance 12/7; these have 3.
    test = runs_test([0.1, 0.2, np.nan, -0.1, -0.3, -0.2, -0.1, 0.1, 0.2])
    assert (test.n, test.runs) == (8, 3)
    assert test.p_value == pytest.approx(norm.cdf(-2 / np.sqrt(12 / 7)))
    assert test.limit == pytest.approx(3 * (1.1 / 7) / 1.128)


def test_a_wild_range_does_not_widen_the_limit():
    assert runs_test([1, -1] * 5 + [99]).limit == pytest.approx(3 * 2 / 1.128)


def test_only_too_few_runs_fail():
    assert runs_test([1, -1] * 10).passed
    assert runs_test([1] * 10 + [-1] * 10).passed is False
    assert runs_test([1, 2, 3, 4]).passed is False
    assert runs_test([1, -1, 1]).passed is None


def test_white_shrimp_figures_of_jabba():
    # JABBA 2.3.1's log residuals for 1980 to 2022, from the index summed over sizes. Its runs test
    # of them gives runs.p = 0.861, sigma3.hi = 0.410454 and "Passed".
    residuals = [
        -0.00181356, -0.0442553, -0.10725, -0.0970908, -0.0376683, 0.0185909, 0.157633, 0.153974,
        -0.264998, -0.199248, -0.0390308, 0.0681212, -0.11084, 0.134877, 0.067754, 0.102573,
        -0.190858, -0.0347728, 0.060721, -0.0341709, 0.148692, -0.179793, -0.214308, -0.103399,
        0.103521, -0.022106, 0.206789, 0.100192, -0.0115722, 0.172293, 0.134071, -0.170338,
        0.0875462, 0.0144258, -0.171912, 0.0442855, 0.0742079, -0.0922742, 0.0680503, -0.181099,
        0.15061, -0.0653003, 0.273884,
    ]  # fmt: skip
    test = runs_test(residuals)
    assert test.p_value == pytest.approx(0.861, abs=5e-4)
    assert test.limit == pytest.approx(0.410454, rel=1e-4)
    assert test.passed


@pytest.mark.parametrize("case", ["white_shrimp", "swordfish", "bigeye"])
def test_against_jabba(case):
    answers = reference(f"jabba_{case}.json")
    residuals = pd.DataFrame(answers["residuals"])
    for answer in answers["runs_test"]:
        test = runs_test(residuals.loc[residuals["name"] == answer["Index"], "residual"])
        assert test.p_value == pytest.approx(answer["runs.p"], abs=5e-4)
        assert test.limit == pytest.approx(answer["sigma3.hi"], rel=1e-4)
        assert test.passed == (answer["test"] == "Passed")
