import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm
from support import Level, LevelFit, stock_of

import stockbench as sb
from stockbench.diagnostics import checklist, geweke, hindcast_scores
from stockbench.diagnostics.hindcast import Peel
from stockbench.models.summaries import index_table, status_table

STOCK = stock_of(np.linspace(1, 2, 20), first=2000)


def fit_with(**answers):
    """Return a fit whose methods of these names give these answers."""
    fit = LevelFit(Level(), STOCK, 0)
    for name, answer in answers.items():
        setattr(fit, name, lambda answer=answer: answer)
    return fit


def by_code(checks):
    return {check.code: check for check in checks}


def verdicts(checks):
    return {(check.check, check.subject): check.verdict for check in checks}


def test_convergence_passes_on_noise_and_names_the_drifting_parameter():
    rng = np.random.default_rng(0)
    chains = {f"p{k}": rng.standard_normal((4, 2000)) for k in range(15)}
    table = checklist.convergence_table(fit_with(chains=chains))
    assert table.filter(like="z_").abs().max(axis=None) > 1.96  # Some fail 5% tests by chance.
    assert set(verdicts(checklist.convergence_checks(fit_with(chains=chains))).values()) == {
        "pass",
        "n/a",
    }
    chains["p3"] += np.linspace(0, 3, 2000)
    results = verdicts(checklist.convergence_checks(fit_with(chains=chains)))
    failed = {check: subject for (check, subject), verdict in results.items() if verdict == "fail"}
    assert len(failed) == 4 and set(failed.values()) == {"p3"}


def test_stationary_chains_seldom_fail_the_geweke_verdict():
    chains = lfilter([1], [1, -0.5], np.random.default_rng(1).standard_normal((150, 16, 1000)))
    largest = np.abs(np.apply_along_axis(geweke, 2, chains)).max(axis=1)
    assert np.mean(largest > checklist.geweke_limit(16)) < 0.08


def test_what_a_model_lacks_is_not_applicable_with_the_reason():
    checks = [*checklist.convergence_checks(fit_with()), *checklist.residual_checks(fit_with())]
    checks += checklist.process_checks(fit_with())
    assert [check.verdict for check in checks] == ["n/a"] * 12
    assert all(check.reason for check in checks)
    assert checks[0].reason == "the model is not sampled"


@pytest.mark.parametrize(
    ("errors", "verdict"), [([0.9, 1.1] * 10, "pass"), ([0.9] * 10 + [1.1] * 10, "fail")]
)
def test_runs(errors, verdict):
    fitted = index_table(STOCK, STOCK.index.mul(errors, axis=0), np.nan, np.nan)
    results = by_code(checklist.residual_checks(fit_with(fitted=fitted)))
    assert results["CPUE_rt_rand"].verdict == results["CPUE_acf"].verdict == verdict


def test_outliers_normality_rmse_and_their_thresholds():
    residuals = norm(0, 0.1).ppf((np.arange(20) * 7 % 20 + 0.5) / 20)

    def checks(**limits):
        fit = fit_with(residuals=pd.DataFrame({"index": residuals}))
        return by_code(checklist.residual_checks(fit, sb.Thresholds(**limits)))

    assert {check.verdict for check in checks().values()} == {"pass"}
    centred = residuals - residuals.mean()
    assert checks()["CPUE_acf"].value == pytest.approx(
        centred[1:] @ centred[:-1] / (centred @ centred)
    )
    residuals[7] = 2
    failed = {code: check.value for code, check in checks().items() if check.verdict == "fail"}
    rmse = np.sqrt(np.mean(residuals**2))
    assert failed == pytest.approx({"CPUE_rt_outl": 1, "CPUE_norm": 0, "CPUE_rmse": rmse}, abs=1e-4)
    assert {c.verdict for c in checks(outliers=1, rmse=0.5, alpha=1e-12).values()} == {"pass"}


def test_the_half_width_is_that_of_all_chains_and_spares_a_mean_of_zero():
    noise = np.random.default_rng(0).standard_normal((4, 1000))
    for mean in (0, 5):
        results = by_code(checklist.convergence_checks(fit_with(chains={"x": mean + noise})))
        assert results["CONV_hw"].value == pytest.approx(1.96 / 4000**0.5 / max(mean, 1), rel=0.15)
    strict = sb.Thresholds(halfwidth=0.01, ess=5000, rhat=0.9)
    results = by_code(checklist.convergence_checks(fit_with(chains={"x": noise}), strict))
    assert [results[f"CONV_{code}"].verdict for code in ("hw", "ess", "rhat")] == ["fail"] * 3


def test_an_optimised_fit(shrimp):
    search = {"gradient": [0.2], "starts": [5], "starts_at_best": [1], "at_bounds": [["q"]]}
    results = by_code(checklist.convergence_checks(fit_with(optimisation=pd.DataFrame(search))))
    assert [results[f"OPT_{code}"].verdict for code in ("gradient", "starts", "bounds")] == [
        "fail"
    ] * 3
    with pytest.warns(sb.StockbenchWarning, match="near 0"):
        fit = sb.GPEDM(lags=4, transform="gr2", linear_prior=True, q="separate").fit(shrimp)
    results = by_code(checklist.convergence_checks(fit))
    assert (results["OPT_gradient"].verdict, results["OPT_bounds"].verdict) == ("pass", "fail")
    assert "q[Large]" in results["OPT_bounds"].subject


@pytest.mark.parametrize(
    ("means", "expected"),
    [
        ([0] * 20, ["pass", "pass"]),
        ([0.1] * 20, ["fail", "pass"]),
        ([0.5, -0.5] * 10, ["pass", "fail"]),
    ],
)
def test_process_deviations(means, expected):
    draws = np.random.default_rng(0).normal(means, 0.1, (1000, 20))
    assert [c.verdict for c in checklist.process_checks(fit_with(process_draws=draws))] == expected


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
    results = verdicts(checklist.retrospective_checks(fit_with(status=status), peels, life_history))
    assert results["Mohn's rho", "B"] == verdict
    assert results["Mohn's rho", "MSY"] == "n/a"


def test_the_forecast_rho_is_taken_one_step_after_each_peel():
    status = status_table(STOCK.times, {"B": 2.0 ** np.arange(20)[None]})
    peels = [
        Peel(
            t, {}, status.loc[:t], np.nan, pd.DataFrame(), next_status=status.loc[[t + 1]] * factor
        )
        for t, factor in [(2017, 1.5), (2018, 1.3)]
    ]
    fit, wide = fit_with(status=status), sb.Thresholds(rho=(-0.5, 0.5))
    results = by_code(checklist.retrospective_checks(fit, peels, "short"))["FC_B"]
    assert (results.value, results.verdict) == (pytest.approx(0.4), "fail")
    assert (
        by_code(checklist.retrospective_checks(fit, peels, "short", wide))["FC_B"].verdict == "pass"
    )


@pytest.mark.parametrize(("error", "covered", "verdict"), [(0.04, 8, "pass"), (0.11, 7, "fail")])
def test_skill(error, covered, verdict):
    # Of 10 intervals at 95%, 8 or fewer cover with probability 0.086, and 7 or fewer 0.012.
    pairs = pd.DataFrame({"origin": range(10), "horizon": 1, "survey": ["a", "b"] * 5})
    pairs = pairs.assign(observed=1.0, naive=np.exp(0.05))
    noise = np.linspace(-1, 1, 101)[:, None]
    draws = {
        t: dict.fromkeys("ab", error + noise * (1 if t < covered else 0.01)) for t in range(10)
    }
    checks = list(checklist.skill_checks(hindcast_scores.match(pairs, draws)))
    assert [check.verdict for check in checks] == [verdict] * 7
    assert [check.subject for check in checks[:6:2]] == ["one step", "a", "b"]
    assert [check.value for check in checks[:2]] == pytest.approx([error / 0.05, error / 0.1])
