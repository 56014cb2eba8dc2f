"""The compiled density and the sampler's coordinates, against calculations that share no code."""

import numpy as np
import pytest
from scipy import linalg, stats
from support import JABBA_RUNS, changed, two_surveys

import stockbench as sb
from stockbench.models.production.compiled.inputs import M
from stockbench.models.production.defaults import default_model
from stockbench.models.production.draws import Draws
from stockbench.models.production.problem import prepare
from stockbench.models.production.sampler_setup import ProductionSpace

STATUS_PRIORS = [
    sb.StatusPrior("B_K", 1980, sb.LogNormal(0.5, cv=0.3)),
    sb.StatusPrior("B_Bmsy", 2000, sb.Range(0.8, 2)),
    sb.StatusPrior("F_Fmsy", 2022, sb.LogNormal(0.5, log_sd=0.2)),
]
BOTH_SURVEYS = [["index", "late"]]
DEFAULT = default_model(sb.white_shrimp(), "medium").replace(catch_cv=0.1)
PLAIN = DEFAULT.replace(q_drift=None, drift_share=0, effort_sd=None, mean_f_fmsy=None)
MODELS = {
    "jabba": JABBA_RUNS["white_shrimp"],
    "fox": sb.SurplusProduction(curve="fox", catch_cv=0, K=sb.LogNormal(90, cv=1), r="Medium"),
    "status priors": JABBA_RUNS["white_shrimp"].replace(
        status_priors=STATUS_PRIORS, psi=sb.Beta(0.6, cv=0.3), plim=0.39, q_groups=BOTH_SURVEYS
    ),
    "fixed": JABBA_RUNS["white_shrimp"].replace(
        process_sd=0.25, process_from=1990, added_variance=False, catch_cv={1960: 0.2, 2016: 0.05}
    ),
    "bounds": JABBA_RUNS["white_shrimp"].replace(
        variance_groups=BOTH_SURVEYS,
        process_prior=sb.InverseGamma(2, 0.1),
        p_bounds=(0.6, 1.0),
        max_process_sd=0.1,
        max_added_sd=0.1,
    ),
    "shared drift": JABBA_RUNS["white_shrimp"].replace(
        q_drift=0.05,
        drift_persistence=0.5,
        q_groups=BOTH_SURVEYS,
        added_variance=False,
        effort_sd=0.3,
        mean_f_fmsy=sb.Range(0.2, 1),
        status_priors=STATUS_PRIORS,
    ),
    "default": DEFAULT,
    # So small a stock that its paths meet the barrier and the wall.
    "scarce": PLAIN.replace(K=sb.LogNormal(11, cv=0.05), curve="pella", shape_cv=0.3),
}


@pytest.fixture(scope="module")
def stock(shrimp):
    with_a_gap = changed(two_surveys(shrimp), "time == 2018 or time == 2019", index=np.nan)
    return changed(with_a_gap, "time == 1995", catch=0.0)


def lognormal(prior, value, raised=False):
    """Return the log density of log(value). JABBA raises the centre of a range for K."""
    mean, sd = prior.log_moments()
    if raised:
        mean += sd**2 / 2
    return stats.norm(mean, sd).logpdf(np.log(value))


def drifting(errors, noise, variance, persistence):
    """Return the log density of one survey's errors, which are an AR(1) series and noise."""
    seen = np.isfinite(errors)
    covariance = variance * linalg.toeplitz(persistence ** np.arange(len(errors))) + np.diag(noise)
    return stats.multivariate_normal(cov=covariance[np.ix_(seen, seen)]).logpdf(errors[seen])


def log_posterior_by_scipy(model, stock, parts):
    """Return the log posterior of the logs of K, r, ψ, m, σ, q·K, τ and P, and the catch errors."""
    (K, r, psi, m, sigma), P, years = np.exp(parts.core), np.exp(parts.log_p), stock.times
    q, tau = np.exp(parts.log_qk) / K, np.exp(parts.log_tau)
    cv = model.catch_cv if np.isscalar(model.catch_cv) else np.where(years < 2016, 0.2, 0.05)
    catch = stock.catch.to_numpy() * np.exp(cv * parts.catch_error)
    growth = -r * P * np.log(P) if model.curve == "fox" else r / (m - 1) * P * (1 - P ** (m - 1))
    if model.plim:
        growth = np.where(model.plim > P, growth * P / model.plim, growth)
    supply = np.where((P > 1) & (model.above_k == "geometric"), P / P**r, P + growth)
    expected = np.append(psi, np.maximum(supply - catch / K, model.p_floor)[:-1])
    first = 0 if model.process_from == "first_year" else model.process_from
    floors = model.min_obs_error or np.array([0.1, 0.001])
    variance = stock.se.fillna(0).to_numpy() ** 2 + floors**2
    if model.added_variance:
        variance = variance + (1 - model.drift_share) * tau**2
    errors = np.log(stock.index.to_numpy() / (q * K * P[:, None]))
    observed = stats.norm(0, np.sqrt(variance)).logpdf(errors)
    if model.q_drift:
        drifts = np.broadcast_to(model.q_drift**2 + model.drift_share * tau**2, 2)
        observed = list(map(drifting, errors.T, variance.T, drifts, [model.drift_persistence] * 2))
    log_densities = [
        lognormal(
            model.K or sb.LogNormal(8 * stock.catch.max(), cv=1),
            K,
            raised=isinstance(model.K, sb.Range),
        ),
        lognormal(sb.Range(0.2, 0.8), r),
        stats.beta(3.8444444, 2.5629630).logpdf(psi) + np.log(psi)
        if isinstance(model.psi, sb.Beta)
        else lognormal(model.psi, psi),
        stats.norm(np.log(1.1881148), 0.3).logpdf(np.log(m)),
        stats.norm.logpdf(parts.catch_error),
        stats.norm(np.log(expected), np.where(years >= first, sigma, 0.01)).logpdf(np.log(P)),
        np.nansum(observed),
        np.log(q) if model.q_prior == "uniform" else 0,
        -500 * np.log(P / P.clip(*model.p_bounds)) ** 2,
    ]
    sd_priors = []
    if model.added_variance:
        sd_priors.append((tau, 0.001, 0.001, model.max_added_sd))
    if not model.process_sd:
        prior = model.process_prior
        sd_priors.append((sigma, prior.shape, prior.rate, model.max_process_sd))
    for sd, shape, rate, bound in sd_priors:
        log_densities.append(stats.gamma(shape, scale=1 / rate).logpdf(sd**-2) - 2 * np.log(sd))
        log_densities.append(-500 * np.log(sd / bound).clip(0) ** 2)
    status = {"B_K": P, "B_Bmsy": P * m ** (1 / (m - 1 or 1)), "F_Fmsy": catch / (K * P) / (r / m)}
    for stated in model.status_priors:
        log_densities.append(lognormal(stated.prior, status[stated.quantity][stated.year - 1980]))
    rates = np.log(np.where(catch > 0, status["F_Fmsy"], np.nan))
    if model.effort_sd:
        log_densities.append(np.nansum(stats.t(4, scale=model.effort_sd).logpdf(np.diff(rates))))
    if model.mean_f_fmsy:
        mean_rate = np.exp(np.nansum(rates * stock.catch) / stock.catch.sum())
        log_density = lognormal(model.fishing_prior, mean_rate)
        if model.mean_f_fmsy == "typical":
            parts = stats.norm.pdf(np.log(mean_rate), np.log([1.45, 0.4]), [0.5, 1])
            log_density = np.log(parts @ [0.9, 0.1])
        log_densities.append(log_density)
    return sum(np.sum(term) for term in log_densities)


def finite_differences(function, at):
    return np.array([(function(at + h) - function(at - h)) / 2e-6 for h in 1e-6 * np.eye(len(at))])


def scattered_positions(space, count):
    """Return positions whose years pass Plim, the floor, the bounds, the barrier and the wall."""
    rng = np.random.default_rng(0)
    positions = np.array([space.start(rng) for _ in range(count)])
    positions[:, -43:] *= 3
    return positions


def log_jacobian(problem, space, position):
    moving = np.append(problem.free, problem.places.log_p)
    return np.linalg.slogdet(finite_differences(lambda at: space.points(at)[0, moving], position))[
        1
    ]


@pytest.mark.parametrize("name", MODELS)
def test_the_compiled_density_is_the_models_times_the_jacobian(stock, name):
    problem = prepare(MODELS[name], stock)
    space = ProductionSpace(problem)
    positions = scattered_positions(space, 4)
    ours = [space.log_density(at)[0] - log_jacobian(problem, space, at) for at in positions]
    expected = [
        log_posterior_by_scipy(MODELS[name], stock, problem.split(at))
        for at in space.points(positions)
    ]
    np.testing.assert_allclose(np.diff(ours), np.diff(expected), rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(
    "name", ["status priors", "fixed", "bounds", "shared drift", "default", "scarce"]
)
def test_the_compiled_density_is_that_of_the_pymc_model(stock, name):
    problem, model = prepare(MODELS[name], stock), MODELS[name].pymc_model(stock)
    space, logp = ProductionSpace(problem), model.compile_logp(mode="FAST_COMPILE")
    positions = scattered_positions(space, 3)
    ours = [space.log_density(at)[0] - log_jacobian(problem, space, at) for at in positions]
    defined = [
        logp({"free": point[problem.free], "log_P": problem.split(point).log_p})
        for point in space.points(positions)
    ]
    np.testing.assert_allclose(np.diff(ours), np.diff(defined), atol=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_against_finite_differences(stock, name):
    space = ProductionSpace(prepare(MODELS[name], stock))
    for position in scattered_positions(space, 3):
        slopes = finite_differences(lambda at: space.log_density(at)[0], position)
        np.testing.assert_allclose(space.log_density(position)[1], slopes, rtol=1e-4, atol=1e-3)
    if name == "scarce":
        years = space.data.years
        assert (years["squeeze_slope"] < 1).any() and (years["lift_slope"] < 1).any()


def test_with_no_floor_a_falling_path_still_supplies_every_catch(stock):
    problem = prepare(MODELS["scarce"], stock)
    space = ProductionSpace(problem)
    falling = np.append(space.centre[:-43], np.full(43, -4.0))
    draws = Draws(problem, space.points(falling))
    assert np.isfinite(space.log_density(falling)[0])
    assert not draws.falls_short(draws.p, draws.catch)[:, :-1].any()
    assert (draws.status()["F"] > 1).any()


def test_the_density_is_smooth_as_m_passes_through_1(stock):
    space, values = ProductionSpace(prepare(MODELS["status priors"], stock)), []
    position = space.centre.copy()
    for log_m in (-1e-3, -1e-12, 0, 1e-12, 1e-3):
        position[M] = log_m
        value, gradient = space.log_density(position)
        assert np.isfinite(gradient).all()
        values.append(value)
    np.testing.assert_allclose(values[1:4], (values[0] + values[4]) / 2, atol=1e-3)
