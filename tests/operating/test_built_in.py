"""The built-in operating models, against closed forms and their bookkeeping."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import lambertw

import stockbench as sb
from stockbench.simulation import (
    CodLike,
    PellaTomlinson,
    PredatorPrey,
    Ricker,
    WitchLike,
    YellowtailLike,
)


def replicate(model, seed=0, horizon=3):
    return model.replicate(horizon, np.random.default_rng(seed))


def ricker_peak(growth, scale):
    """Return MSY, Bmsy and Umsy for the yield curve (eˢ − 1)·scale·(growth − s).

    The log growth averages 0 in the long run, so this holds with process error too.
    """
    effort = growth - 1 + lambertw(np.exp(1 - growth)).real
    escapement = scale * (growth - effort)
    return np.expm1(effort) * escapement, np.exp(effort) * escapement, -np.expm1(-effort)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (
            PellaTomlinson(process_sd=0),
            (0.404, 1.478 ** (-1 / 0.478), 0.404 * 1.478 ** (1 / 0.478)),
        ),
        (PellaTomlinson(process_sd=0, msy=20, K=200, shape=2), (20, 100, 0.2)),
        (Ricker(), ricker_peak(4, 1000 / 4)),
        (Ricker(r=1, K=10, process_sd=0.2), ricker_peak(1, 10)),
        (PredatorPrey(), ricker_peak(2.2 - 0.1, 1.8 / (0.1**2 + 2.2 * 1.8))),
    ],
)
def test_true_msy_agrees_with_the_closed_form(model, expected):
    benchmarks = model.benchmarks()
    assert pytest.approx(expected[0], rel=2e-3) == benchmarks.MSY
    assert (benchmarks.Bmsy, benchmarks.Umsy) == pytest.approx(expected[1:], rel=5e-3)


@pytest.mark.parametrize("kind", [CodLike, YellowtailLike, WitchLike])
def test_an_age_structured_stocks_msy_agrees_with_yield_per_recruit(kind):
    """Sissenwine and Shepherd's equilibrium, with the plus group followed for 300 years."""
    model = kind(recruitment_sd=0)
    age = np.minimum(np.arange(1, 300), model.ages)
    weight = (1 - np.exp(-model.growth * age)) ** 3
    mature, fished = (
        1 / (1 + np.exp(2 * (half - age))) for half in (model.mature_at, model.fished_at)
    )

    def per_recruit(f, m):
        z = m + f * fished
        alive = np.exp(z - np.cumsum(z))
        return alive @ (weight * mature), alive @ (weight * f * fished / z * (1 - np.exp(-z)))

    h, unfished = model.steepness, per_recruit(0, model.natural_mortality)[0]
    level = 0.33 if model.recruitment == "declining" else 1

    def equilibrium(f):
        spawners, caught = per_recruit(f, model.later_mortality or model.natural_mortality)
        recruits = 1e4 * (4 * h * level - (1 - h) * unfished / spawners) / (5 * h - 1)
        return recruits * caught, recruits * spawners

    best = minimize_scalar(lambda f: -equilibrium(f)[0], bounds=(0, 2)).x
    benchmarks = model.benchmarks()
    assert pytest.approx(equilibrium(best)[0], rel=1e-4) == benchmarks.MSY
    assert (benchmarks.effort, benchmarks.Bmsy) == pytest.approx(
        (best, equilibrium(best)[1]), rel=0.015
    )
    # Recruitment is concave in spawners, so their scatter costs a little yield.
    assert 0.9 < kind().benchmarks().MSY / benchmarks.MSY < 1.005


@pytest.mark.parametrize(
    ("model", "next_biomass"),
    [
        (Ricker(process_sd=0), lambda b, c: (b - c) * np.exp(4 * (1 - (b - c) / 1000))),
        (PellaTomlinson(process_sd=0, shape=2), lambda b, c: b + 4 * 0.404 * b * (1 - b) - c),
    ],
)
def test_the_catch_is_what_is_removed_and_the_truth_is_of_the_last_fitted_year(model, next_biomass):
    simulated = replicate(model.replace(effort=(0.1, 0.8)))
    biomass, catch = simulated.stock.index["survey"] / 0.9, simulated.stock.catch
    assert list(biomass.index[[0, -4, -1]]) == [1991, 2022, 2025]
    np.testing.assert_allclose(biomass.iloc[1:], next_biomass(biomass, catch).iloc[:-1], rtol=1e-9)
    true = model.benchmarks()
    assert simulated.truth["B_Bmsy"] == pytest.approx(biomass[2022] / true.Bmsy)
    assert simulated.truth["U_Umsy"] == pytest.approx(catch[2022] / biomass[2022] / true.Umsy)


@pytest.mark.parametrize(("index", "power"), [("hyperstable", 0.8), ("hyperdepleted", 1.2), (2, 2)])
def test_the_index_is_a_power_of_biomass(index, power):
    plain, bent = replicate(Ricker()), replicate(Ricker(index=index))
    np.testing.assert_allclose(bent.stock.index, 0.9 * (plain.stock.index / 0.9) ** power)
    assert (bent.truth, bent.stock.catch.tolist()) == (plain.truth, plain.stock.catch.tolist())


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"harvest": "one_way"}, [0.3, 0.625, 0.95, 1.275, 1.6]),
        ({"harvest": "oscillating"}, [0.3, 0.95, 1.6, 0.95, 0.3]),
        ({"harvest": "oscillating", "cycles": 2}, [0.3, 1.6, 0.3, 1.6, 0.3]),
    ],
)
def test_effort_follows_its_pattern(settings, expected):
    stock = replicate(PredatorPrey(years=101, run_years=101, **settings)).stock
    effort = -np.log1p(-0.9 * stock.catch / stock.index["survey"])
    np.testing.assert_allclose(effort.iloc[:101:25], expected)


@pytest.mark.slow
def test_survey_errors_have_the_stated_size_and_the_truth_is_their_median():
    model = YellowtailLike(error_factor=3)
    noisy = [replicate(model, seed) for seed in range(60)]
    exact = [replicate(model.replace(error_factor=0), seed) for seed in range(60)]
    ratios = np.concatenate(
        [
            (a.stock.index / b.stock.index).filter(like="fall")
            for a, b in zip(noisy, exact, strict=True)
        ]
    )
    assert np.log(ratios).var() == pytest.approx(np.log1p(1.35**2), rel=0.06)
    assert np.corrcoef(np.log(ratios).T)[0, 3] == pytest.approx(0.5, abs=0.05)
    assert ratios.mean() == pytest.approx(1, abs=0.06)
    above = [simulated.stock.total().index > simulated.expected for simulated in noisy]
    assert np.mean(above) == pytest.approx(0.5, abs=0.025)


def test_cohorts_die_at_the_stated_rates_and_the_catch_is_baranovs():
    survey = {"new_year": {"cv": 0, "timing": 0, "selected_at": -50}}
    model = YellowtailLike(surveys=survey, fishing_mortality=(0.5, 0.5), fished_at=-50)
    stock, weight = replicate(model).stock, (1 - np.exp(-0.45 * np.arange(1, 7))) ** 3
    assert (stock.times[0], stock.times[-1], stock.strata[-1]) == (1973, 2014, "6+")
    numbers = stock.index.to_numpy() / 0.001 / weight
    z = 0.5 + np.where(stock.times < 1992, 0.2, 0.4)
    np.testing.assert_allclose(numbers[1:, 2], (numbers[:, 1] * np.exp(-z))[:-1])
    np.testing.assert_allclose(numbers[1:, 5], (numbers[:, 4:].sum(axis=1) * np.exp(-z))[:-1])
    np.testing.assert_allclose(stock.catch, numbers @ weight * 0.5 / z * (1 - np.exp(-z)))


def test_witch_flounders_inshore_survey_sees_the_young():
    index = replicate(WitchLike()).stock.index.mean()
    assert index["inshore:2"] > 10 * index["inshore:11+"]
    assert index["spring:2"] < index["spring:6"] / 10


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Ricker(years=200), "cannot be longer"),
        (lambda: Ricker(harvest="cyclic"), "one_way"),
        (lambda: CodLike(fishing_mortality=(1, 0.5)), "lowest and then the highest"),
        (lambda: CodLike(surveys={"a": {"cv": 0.2}}), "surveys"),
        (lambda: CodLike(steepness=0.21, later_mortality=2).benchmarks(), "no peak"),
    ],
)
def test_bad_settings(make, cause):
    with pytest.raises(sb.InputError, match=cause):
        make()
