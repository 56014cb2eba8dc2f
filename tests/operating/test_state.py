"""Operating models as states that are fished a year at a time."""

import pickle

import numpy as np
import pandas as pd
import pytest
from closed_form_models import Known

import stockbench as sb
from stockbench.operating import (
    Benchmarks,
    CodLike,
    FromFit,
    OperatingModel,
    PellaTomlinson,
    PredatorPrey,
    Ricker,
    StockState,
    WitchLike,
    YearOutcome,
    YellowtailLike,
)

# None is chaotic, so a rounding error does not grow.
MODELS = [
    PellaTomlinson(observation_sd=0.2, index="hyperstable"),
    Ricker(r=1.5, effort=(0.1, 1.0), observation_sd=0.2),
    PredatorPrey(observation_sd=0.2, harvest="oscillating"),
    CodLike(),
    YellowtailLike(),
    WitchLike(),
]


def class_name(model):
    return type(model).__name__


for_every_model = pytest.mark.parametrize("model", MODELS, ids=class_name)


def start(model, seed=0, horizon=0):
    return model.start(np.random.default_rng(seed), horizon)


def stepped(state, catches):
    for catch in catches:
        state.step(catch)
    return state


class SteadyState(StockState):
    """A biomass of 100 that can supply a catch of 50, and reuses one array for its index."""

    def __init__(self, rng, series=("spring", "fall")):
        super().__init__("steady", 2000, series, Benchmarks(MSY=20, Bmsy=50, Umsy=0.4))
        self.rng, self.index = rng, np.empty(2)

    def biomass(self):
        return 100.0

    def advance(self, catch):
        self.index[:] = self.rng.lognormal(0, 0.1, 2)
        return YearOutcome(10 if catch is None else min(catch, 50), self.index, [1, 1])


class Steady(OperatingModel):
    def start(self, rng, horizon=0):
        return stepped(SteadyState(rng), [None] * 15)


@pytest.mark.parametrize(
    ("model", "recorded"),
    [
        (
            PellaTomlinson(observation_sd=0.2, harvest="oscillating", index="hyperstable"),
            [17.9507, 0.5893634, 12.08276, 18.40096, 0.4031823, 1.822124, 0.4132908, 0.9448045],
        ),
        (
            Ricker(observation_sd=0.1, years=10, run_years=14),
            [26967.1, 844.6348, 21138.86, 26544.54, 4777.409, 0.9307822, 0.8378632, 0.8713394],
        ),
        (
            PredatorPrey(observation_sd=0.1),
            [39.22329, 1.010789, 32.85563, 39.73396, 0.9717261, 0.9911966, 1.063716, 0.9448045],
        ),
        (
            CodLike(),
            [157.5865, 0.4651838, 19713.86, 158.5743, 816.4457, 0.9593251, 1.102349, 0.2932613],
        ),
        (
            YellowtailLike(),
            [212.9757, 0.01860264, 44683.48, 213.737, 187.7144, 1.371095, 2.283285, 0.5833269],
        ),
        (
            WitchLike(error_factor=3),
            [188.1677, 0.001371101, 27201.8, 189.5278, 948.304, 1.26923, 0.7374171, 0.696727],
        ),
    ],
)
def test_a_seed_gives_the_replicate_that_it_gave_in_version_0_4(model, recorded):
    rng = np.random.default_rng(7)
    replicate = model.replicate(3, rng)
    index = replicate.stock.index.to_numpy()
    sums = [index.sum(), index[-1, -1], replicate.stock.catch.sum(), replicate.expected.sum().sum()]
    # The last value shows that the generator is left where it was, for whatever is drawn next.
    assert [*sums, *replicate.truth.values(), rng.random()] == pytest.approx(recorded, rel=1e-6)


@for_every_model
def test_a_replicate_is_a_start_and_steps_under_the_models_own_fishing(model):
    replicate = model.replicate(3, np.random.default_rng(0))
    state = start(model, horizon=3)
    assert state.next_year == replicate.stock.times[-3]
    assert state.truth()["B_Bmsy"].iloc[-1] == replicate.truth["B_Bmsy"]
    assert stepped(state, [None] * 3).observe() == replicate.stock
    assert state.expected_index().equals(replicate.expected)


@for_every_model
def test_the_catches_of_the_models_own_fishing_reproduce_its_path(model):
    by_effort = start(model, horizon=2)
    by_catch = by_effort.copy()
    for _ in range(12):
        catch = by_effort.step()
        assert by_catch.step(catch) == pytest.approx(catch, rel=1e-9)
    pd.testing.assert_frame_equal(by_catch.observe().index, by_effort.observe().index, rtol=1e-8)
    np.testing.assert_allclose(by_catch.truth()["biomass"], by_effort.truth()["biomass"], rtol=1e-8)
    assert not by_catch.truth()["capped"].any()


def unfished_cod_spawners():
    """Follow 10,000 recruits for 300 years at M = 0.2. They stop growing at age 10."""
    years = np.arange(300)
    age = np.minimum(years + 1, 10)
    weight, mature = (1 - np.exp(-0.2 * age)) ** 3, 1 / (1 + np.exp(2 * (2.5 - age)))
    return 1e4 * np.exp(-0.2 * years) @ (weight * mature)


@pytest.mark.parametrize(
    ("model", "unfished"),
    [
        (PellaTomlinson(process_sd=0, effort=(1.5, 1.5)), 1.0),
        (Ricker(r=1.5, process_sd=0, effort=(1.4, 1.4)), 1000.0),
        (CodLike(recruitment_sd=0), unfished_cod_spawners()),
    ],
)
def test_with_no_catch_the_stock_recovers(model, unfished):
    state = start(model)
    assert state.biomass() < 0.7 * unfished
    assert stepped(state, [0] * 80).biomass() == pytest.approx(unfished, rel=1e-3)
    assert (state.observe().catch.iloc[-80:] == 0).all()


@for_every_model
def test_a_catch_that_cannot_be_supplied_is_capped_and_reported(model):
    state = start(model)
    largest, small = state.copy().step(np.inf), 0.01 * state.fished_biomass()
    assert state.copy().step(0.999 * largest) == 0.999 * largest
    assert state.copy().step(small) == small
    assert state.step(2 * largest) == largest
    last = state.truth().iloc[-1]
    assert (last["requested_catch"], last["catch"]) == (2 * largest, largest)
    assert state.truth()["capped"].tolist() == [False] * model.years + [True]
    assert state.observe().catch.iloc[-1] == largest
    assert stepped(state, [np.inf] * 30).biomass() > 0
    assert np.isfinite(state.observe().index).all(axis=None)


@pytest.mark.parametrize("horizon", [0, 3])
def test_a_biomass_models_errors_do_not_depend_on_the_catch(horizon):
    def errors(catch):
        model = Ricker(r=1.5, effort=(0.1, 1.0), observation_sd=0.2)
        state = stepped(start(model, horizon=horizon), [catch] * 10)
        truth = state.truth()
        escapement = (truth["biomass"] - truth["catch"]).shift()
        process = truth["biomass"] / (escapement * np.exp(1.5 * (1 - escapement / 1000)))
        return process.iloc[1:], state.observe().index / state.expected_index()

    for catch in (None, 200, np.inf):
        for fished, closed in zip(errors(catch), errors(0), strict=True):
            np.testing.assert_allclose(fished, closed, rtol=1e-8)


@pytest.mark.parametrize("horizon", [0, 3])
def test_an_age_structured_stocks_errors_do_not_depend_on_the_catch(horizon):
    """With a steepness of 1, recruits at the start of the year do not depend on fishing either."""
    survey = {"new_year": {"cv": 0.3, "timing": 0, "selected_at": 2}}
    model = CodLike(steepness=1, surveys=survey)
    closed, fished = (
        stepped(start(model, horizon=horizon), [catch] * 10).observe().index
        for catch in (0, np.inf)
    )
    np.testing.assert_allclose(fished["1"], closed["1"])
    assert fished["5"].iloc[-1] < 0.01 * closed["5"].iloc[-1]


def test_the_years_after_the_horizon_have_the_stated_errors_and_fishing():
    survey = {"new_year": {"cv": 0, "timing": 0, "selected_at": -50}}
    model = CodLike(steepness=1, surveys=survey, fished_at=-50)
    numbers = stepped(start(model), [None] * 1500).observe().index.iloc[model.years :]
    log_recruits = np.log(numbers["1"])
    assert (log_recruits.std(), log_recruits.autocorr()) == pytest.approx((0.5, 0.4), abs=0.06)
    weight = (1 - np.exp(-0.2 * np.array([1, 2]))) ** 3
    f = np.log(numbers["1"] / weight[0] / (numbers["2"].shift(-1) / weight[1])) - 0.2
    assert (f.min(), f.max()) == pytest.approx((0.23, 1.1))
    assert f.autocorr() == pytest.approx(0.85, abs=0.08)
    state = stepped(start(PellaTomlinson(observation_sd=0.2)), [None] * 1000)
    log_errors = np.log(state.observe().index / state.expected_index())
    assert log_errors.std().item() == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("model", [*MODELS, Steady()], ids=class_name)
def test_observing_changes_nothing_and_the_past_never_changes(model):
    state = start(model)
    before = state.observe()
    assert state.observe() == before
    for _ in range(5):
        state.step(0.1 * state.fished_biomass())
        state.observe()
    assert state.observe().until(before.times[-1]) == before
    unobserved = stepped(start(model), state.observe().catch.iloc[-5:])
    assert unobserved.observe() == state.observe()


@pytest.mark.parametrize("model", [*MODELS, Steady()], ids=class_name)
def test_a_copy_branches_and_meets_the_same_errors(model):
    state = start(model, horizon=1)
    year, copies = state.next_year, [state.copy(), pickle.loads(pickle.dumps(state))]
    stepped(state.copy(), [np.inf] * 4)
    assert state.next_year == year
    stepped(state, [None] * 4)
    for copy in copies:
        assert stepped(copy, [None] * 4).observe() == state.observe()


def test_an_analysts_start_gives_replicates():
    replicate = Steady().replicate(2, np.random.default_rng(0))
    assert replicate.truth == {"MSY": 20, "B_Bmsy": 2, "U_Umsy": 0.25}
    assert (replicate.stock.surveys, replicate.stock.times[-1]) == (("spring", "fall"), 2016)
    assert replicate.stock.index["spring"].nunique() == 17
    result = sb.simulate({"walk": sb.RandomWalk()}, {"steady": Steady()}, 1, seed=1)
    assert result.trials["MSY_true"].tolist() == [20]


@pytest.mark.parametrize("catch", [-1, np.nan, "5", [1, 2]])
def test_a_bad_catch_is_refused_and_leaves_the_state_as_it_was(catch):
    state = start(Steady())
    with pytest.raises(sb.InputError, match="one number, 0 or more"):
        state.step(catch)
    assert stepped(state, [None]).observe() == stepped(start(Steady()), [None]).observe()


def test_an_operating_model_that_cannot_be_stepped_says_why(shrimp):
    class Neither(OperatingModel):
        pass

    class NoState(OperatingModel):
        def start(self, rng, horizon=0):
            return shrimp

    class NoHistory(OperatingModel):
        def start(self, rng, horizon=0):
            return SteadyState(rng)

    class NoOutcome(SteadyState):
        def advance(self, catch):
            return 1.0

    rng, walk = np.random.default_rng(0), sb.RandomWalk()
    for call, cause in [
        (lambda: Neither().start(rng), "Neither defines neither `start` nor `replicate`"),
        (lambda: sb.simulate({"walk": walk}, {"a": Neither()}), "neither `start` nor `replicate`"),
        (lambda: Known().start(rng), "Known defines only `replicate`"),
        (lambda: FromFit(walk.fit(shrimp)).start(rng), "FromFit cannot be stepped"),
        (lambda: NoState().replicate(3, rng), "must return a StockState, not Stock"),
        (lambda: NoHistory().replicate(3, rng), "at least one year of history"),
        (lambda: SteadyState(rng).observe(), "before the first step"),
        (lambda: NoOutcome(rng).step(), "must return a YearOutcome, not float"),
        (lambda: SteadyState(rng, ["a", "b", "c"]).step(), "each of the 3 series, not 2"),
    ]:
        with pytest.raises(sb.InputError, match=cause):
            call()


@pytest.mark.parametrize("model", [Ricker(r=1.5), CodLike()], ids=repr)
def test_one_seed_sequence_gives_the_same_future_each_time(model):
    seeds = np.random.SeedSequence(1)
    first, second = (model.start(np.random.default_rng(seeds)) for _ in range(2))
    for _ in range(3):
        first.step(), second.step()
    assert first.observe() == second.observe()


@pytest.mark.parametrize("taken", [np.nan, -5, np.inf, 11])
def test_a_catch_that_cannot_have_been_taken_is_refused(taken):
    class Faulty(StockState):
        def biomass(self):
            return 100.0

        def advance(self, catch):
            return YearOutcome(taken, 1.0, expected=1.0)

    state = Faulty("faulty", first_year=2000, series=["survey"], benchmarks=Benchmarks(15, 50, 0.3))
    with pytest.raises(sb.InputError, match="`advance` took a catch of"):
        state.step(10)


def test_a_stock_of_low_steepness_has_a_lower_msy_at_a_lower_f():
    weak, usual = CodLike(steepness=0.4).benchmarks(), CodLike().benchmarks()
    assert 0 < weak.MSY < usual.MSY
    assert 0 < weak.effort < usual.effort
