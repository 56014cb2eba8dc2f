import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import changed

import stockbench as sb
from stockbench.comparison.presets import demo_models
from stockbench.models import compat
from stockbench.models.nuts import NutsSettings
from stockbench.models.production import curve, density
from stockbench.models.production.model import _start

JABBA = demo_models()["spm"]


@pytest.fixture(scope="module")
def fit(shrimp):
    return JABBA.fit(shrimp, seed=1)


def test_against_jabba_on_white_shrimp(fit):
    """The figures are JABBA 2.3.1's, with the same settings."""
    assert fit.reference_points().loc["MSY", "estimate"] == pytest.approx(7.13, rel=0.05)
    assert fit.status().loc[2022, "B_Bmsy"] == pytest.approx(2.42, rel=0.07)
    assert fit.parameters().loc["K", "estimate"] == pytest.approx(61, rel=0.10)
    az, names = compat.arviz(), ["K", "r", "MSY"]
    rhat, ess = az.rhat(fit.posterior, var_names=names), az.ess(fit.posterior, var_names=names)
    assert all(rhat[name] < 1.01 and ess[name] > 400 for name in names)
    assert not fit.cautions


def scipy_log_density(inputs, point):
    """The model as it is written on paper, with the Jacobians of the sampled coordinates."""
    parts = inputs.split(point)
    K, r, psi, m = np.exp([*parts["log_priors"], *inputs.fixed_log_m])
    P, sigma, tau = (np.exp(parts[name]) for name in ("log_p", "log_sigma", "log_tau"))
    q, catch = np.exp(parts["log_qk"]) / K, inputs.catch.copy()
    catch[inputs.uncertain_year] *= np.exp(inputs.catch_cv * parts["catch_error"])
    growth = -r * P * np.log(P) if m == 1 else r / (m - 1) * P * (1 - P ** (m - 1))
    expected = np.append(psi, np.maximum(P + growth - catch / K, 0.001)[:-1])
    sd = np.sqrt(inputs.known_variance + tau[inputs.series] ** 2)
    outside = [np.log(P / P.clip(0.02, 1.3)), np.log(sigma / 0.2).clip(0), np.log(tau).clip(0)]
    terms = [
        stats.norm(inputs.prior_mean, inputs.prior_sd).logpdf(parts["log_priors"]),
        stats.norm.logpdf(parts["catch_error"]),
        stats.norm(np.log(expected), sigma).logpdf(np.log(P)),
        stats.norm(np.log(q[inputs.series] * K * P[inputs.year]), sd).logpdf(inputs.log_index),
        stats.gamma(4, scale=100).logpdf(sigma**-2) - 2 * np.log(sigma),
        stats.gamma(0.001, scale=1000).logpdf(tau**-2) - 2 * np.log(tau),
        inputs.uniform_q * np.log(q),
        -500 * np.concatenate(outside) ** 2,
    ]
    moved = inputs.split(point + np.eye(len(point))[-len(P) - 1 : -1])["log_p"] - parts["log_p"]
    return sum(term.sum() for term in terms) + np.linalg.slogdet(moved)[1]


@pytest.mark.parametrize(
    "model", [JABBA, sb.SurplusProduction(curve="fox", catch_cv=0), sb.SurplusProduction()]
)
@pytest.mark.parametrize("two_surveys", [False, True])
def test_log_density_against_scipy_with_one_compilation(shrimp, model, two_surveys):
    frame = shrimp.total().to_frame()
    if two_surveys:
        frame = pd.concat([frame, frame.tail(8).assign(survey="late", index=range(1, 9), se=0.2)])
    inputs, rng = model._prepare(sb.Stock.from_frame(frame))[1], np.random.default_rng(0)
    points = [_start(inputs, rng) for _ in range(6)]
    points = [point + 0.5 * rng.standard_normal(len(point)) for point in points]
    with density.log_density(inputs) as log_density:
        ours = [log_density(point)[0] for point in points]
    expected = [scipy_log_density(inputs, point) for point in points]
    np.testing.assert_allclose(np.diff(ours), np.diff(expected), rtol=1e-5)
    assert density._compiled.cache_info().misses == 1


@pytest.mark.parametrize(("m", "share"), [(2, 0.5), (1, 1 / np.e), (0.5, 0.25)])
def test_reference_points_are_the_peak_of_the_curve(m, share):
    p = np.linspace(0.01, 1, 9901)
    production = curve.expected_next(p, 0.3, m, 0) - p
    assert (curve.bmsy_share(m), curve.shape_for(share)) == pytest.approx((share, m))
    assert p[production.argmax()] == pytest.approx(share, abs=1e-4)
    assert production.max() == pytest.approx(share * 0.3 / m)


def test_priors():
    assert sb.LogNormal(60, cv=1).log_moments() == pytest.approx((np.log(60), 0.832555))
    assert sb.Range(0.2, 0.8).log_moments() == pytest.approx((np.log(0.4), np.log(2) / 2))


def test_catch_lowers_the_forecast_a_step_later(fit):
    spared, fished = fit.forecast(2, catch=0), fit.forecast(2, catch=10)
    assert spared.isel(time=0).equals(fished.isel(time=0))
    lost = (spared - fished).isel(time=1).median()
    assert lost == pytest.approx(10 * fit.parameters().loc["q[index]", "estimate"], rel=0.1)


def test_it_tries_harder_and_then_says_that_it_did_not_converge(shrimp):
    model = JABBA.replace(sampler=NutsSettings(chains=2, draws=20, tune=50, retries=1))
    with pytest.warns(sb.StockbenchWarning, match="did not converge"):
        assert "at attempt 2" in " ".join(model.fit(shrimp, seed=1).notes)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: sb.Range(0.8, 0.2), "below `high`"),
        (lambda s: sb.LogNormal(-1, cv=1), "`median` must be a positive"),
        (lambda s: sb.LogNormal(1), "either `cv` or `log_sd`"),
        (lambda s: sb.SurplusProduction(shape_cv=0.3), "only to curve='pella'"),
        (lambda s: JABBA.replace(K=sb.Range(0.1, 1)).fit(s), "could have borne"),
        (lambda s: JABBA.fit(changed(s, "time == 1990", catch=np.nan)), "missing in 1990"),
        (lambda s: JABBA.fit(changed(s, "time > 0", catch=np.nan)), "needs catch"),
    ],
)
def test_bad_input(shrimp, call, cause):
    with pytest.raises(sb.InputError, match=cause):
        call(shrimp)
