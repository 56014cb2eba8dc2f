import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import Level, LevelFit, stock_of

from stockbench.diagnostics import checklist, geweke
from stockbench.diagnostics.hindcast import Peel
from stockbench.models.summaries import index_table, status_table

STOCK = stock_of(np.linspace(1, 2, 20), first=2000)


def fit_with(**answers):
    fit = LevelFit(Level(), STOCK, 0)
    for name, answer in answers.items():
        setattr(fit, name, lambda answer=answer: answer)
    return fit


def verdicts(checks):
    return {(check.check, check.subject): check.verdict for check in checks}


def test_convergence_passes_on_noise_and_names_the_drifting_parameter():
    rng = np.random.default_rng(0)
    chains = {f"p{k}": rng.standard_normal((4, 2000)) for k in range(15)}
    table = checklist.convergence_table(fit_with(chains=chains))
    assert table.filter(like="z_").abs().max(axis=None) > 1.96  # Some fail 5% tests by chance.
    assert set(verdicts(checklist.convergence_checks(fit_with(chains=chains))).values()) == {"pass"}
    chains["p3"] += np.linspace(0, 3, 2000)
    found = verdicts(checklist.convergence_checks(fit_with(chains=chains)))
    assert {subject for _, subject in found} == {"p3"}
    assert set(found.values()) == {"fail"}


def test_stationary_chains_seldom_fail_the_geweke_verdict():
    chains = lfilter([1], [1, -0.5], np.random.default_rng(1).standard_normal((150, 16, 1000)))
    largest = np.abs(np.apply_along_axis(geweke, 2, chains)).max(axis=1)
    assert np.mean(largest > checklist.geweke_limit(16)) < 0.08


def test_what_a_model_lacks_is_not_applicable_with_the_reason():
    checks = [*checklist.convergence_checks(fit_with()), *checklist.residual_checks(fit_with())]
    assert [check.verdict for check in checks] == ["n/a", "n/a"]
    assert checks[0].reason == "the model is not sampled"


@pytest.mark.parametrize(
    ("errors", "verdict"), [([0.9, 1.1] * 10, "pass"), ([0.9] * 10 + [1.1] * 10, "fail")]
)
def test_runs(errors, verdict):
    fitted = index_table(STOCK, STOCK.index.mul(errors, axis=0), np.nan, np.nan)
    assert [c.verdict for c in checklist.residual_checks(fit_with(fitted=fitted))] == [verdict]


@pytest.mark.parametrize(
    ("factor", "life_history", "verdict"),
    [
        (1.25, "short", "pass"),
        (1.25, "long", "fail"),
        (0.7, "short", "fail"),
        (1, "short", "n/a"),
        (np.nan, "short", "fail"),
    ],
)
def test_retrospective(factor, life_history, verdict):
    status = status_table(STOCK.times, {"B": STOCK.index.to_numpy().T})
    peels = [Peel(t, {}, status.loc[:t] * factor, np.nan, pd.DataFrame()) for t in (2017, 2018)]
    found = verdicts(checklist.retrospective_checks(fit_with(status=status), peels, life_history))
    assert found["Mohn's rho", "B"] == verdict
    assert found["Mohn's rho", "MSY"] == "n/a"


@pytest.mark.parametrize(("mase", "covered", "verdict"), [(0.8, 0.8, "pass"), (1.1, 0.7, "fail")])
def test_skill(mase, covered, verdict):
    # Of 10 intervals at 95%, 8 or fewer cover with probability 0.086, and 7 or fewer 0.012.
    scores = pd.Series({"n": 10, "mase": mase, "coverage_95": covered})
    matched = pd.DataFrame({"forecast": [1.0], "naive": [2.0]})
    assert [check.verdict for check in checklist.skill_checks(scores, matched)] == [verdict] * 2
