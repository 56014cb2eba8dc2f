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


@pytest.mark.parametrize("case", ["white_shrimp", "swordfish", "bigeye"])
def test_against_jabba(case):
    answers = reference(f"jabba_{case}.json")
    residuals = pd.DataFrame(answers["residuals"])
    for answer in answers["runs_test"]:
        test = runs_test(residuals.loc[residuals["name"] == answer["Index"], "residual"])
        assert test.p_value == pytest.approx(answer["runs.p"], abs=5e-4)
        assert test.limit == pytest.approx(answer["sigma3.hi"], rel=1e-4)
        assert test.passed == (answer["test"] == "Passed")
