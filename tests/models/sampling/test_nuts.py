import numpy as np
import pytest
from scipy import stats

from stockbench.models.sampling import nuts, tuning
from stockbench.models.sampling.chains import mixing


def by_coordinate(points):
    return {f"x{k}": points[..., k] for k in range(points.shape[-1])}


def sampled(log_density, size, **settings):
    def start(rng):
        return rng.uniform(0.5, 1.5, size)

    rng = np.random.default_rng(0)
    return nuts.sample(log_density, start, by_coordinate, nuts.NutsSettings(**settings), rng)


def standard_normal(point):
    return -0.5 * point @ point, -point


def assert_drawn_from(distribution, draws):
    """Check that each of five quantiles is within four Monte Carlo errors."""
    for level in (0.025, 0.25, 0.5, 0.75, 0.975):
        below = (draws < distribution.ppf(level)).astype(float)
        error = np.sqrt(level * (1 - level) / mixing({"x": below})["ess"].item())
        assert abs(below.mean() - level) < 4 * error, level


def test_a_correlated_normal_of_unlike_scales():
    covariance = np.array([[100.0, 0.99], [0.99, 0.01]])
    precision = np.linalg.inv(covariance)
    samples = sampled(lambda x: (-0.5 * x @ precision @ x, -precision @ x), 2, draws=1000)
    assert not samples.faults and samples.gradients < 10 * 4 * 1300
    np.testing.assert_allclose(np.cov(samples.points.reshape(-1, 2).T), covariance, rtol=0.1)


def test_neals_funnel_is_sampled_into_its_neck_with_no_divergence():
    def funnel(point):
        precision, squares = np.exp(-np.clip(point[0], -50, 50)), point[1:] @ point[1:]
        by_log_variance = -point[0] / 4 + squares * precision / 2 - 1
        value = -(point[0] ** 2) / 8 - squares * precision / 2 - point[0]
        return value, np.append(by_log_variance, -point[1:] * precision)

    samples = sampled(funnel, 3, draws=2000, target_accept=0.8, retries=0)
    assert not samples.diverging.any()
    assert_drawn_from(stats.norm(0, 2), samples.points[..., 0])


def test_a_density_that_ends_at_a_wall():
    def gamma(point):
        if point[0] <= 0:
            return -np.inf, point
        return 2 * np.log(point[0]) - point[0], 2 / point - 1

    assert_drawn_from(stats.gamma(3), sampled(gamma, 1, draws=2000).points[..., 0])


def test_a_cliff_is_reported_as_divergences():
    def half_normal(point):
        return standard_normal(point) if point[0] > 0 else (-np.inf, point)

    assert "diverged" in " ".join(sampled(half_normal, 1, draws=100, tune=50, retries=0).faults)


def test_the_budget_counts_every_gradient_and_says_when_it_is_spent():
    calls = []

    def counted(point):
        calls.append(1)
        return standard_normal(point)

    samples = sampled(counted, 5, gradients=1500)
    assert 1400 < samples.gradients < 1600 and samples.points.shape[1] < 100
    assert len(calls) == samples.gradients + 4  # Each start is tried once.
    assert "its budget of 1,500 gradients is spent" in samples.caution()
    assert f"{samples.gradients:,} of its budget of 1,500" in samples.note()


@pytest.mark.parametrize(
    ("outcomes", "runs", "draws", "faults"),
    [
        (["converged"], [(1000, 0.91)], 1000, ""),
        (["apart", "converged"], [(1000, 0.91), (1000, 0.91)], 2000, ""),
        (["far apart", "converged"], [(1000, 0.91), (2000, 0.91)], 2000, ""),
        (["divergent", "converged"], [(1000, 0.91), (2000, 0.97)], 2000, ""),
        (["divergent"] * 3, [(1000, 0.91), (2000, 0.97), (4000, 0.99)], 4000, "diverged"),
    ],
)
def test_a_near_miss_is_topped_up_and_a_failure_is_tuned_again(
    monkeypatch, outcomes, runs, draws, faults
):
    asked, targets, rng = [], [], np.random.default_rng(0)

    def draw(self, count):
        points, diverging = rng.standard_normal((4, count, 1)), np.zeros((4, count), bool)
        how = outcomes[len(asked)]
        points[0] += {"apart": 0.4, "far apart": 2}.get(how, 0)
        diverging[0, :50] = how == "divergent"
        asked.append((count, round(targets[-1], 2)))
        return points, diverging

    monkeypatch.setattr(tuning.Chains, "tune", lambda self, count, target: targets.append(target))
    monkeypatch.setattr(tuning.Chains, "draw", draw)
    samples = sampled(standard_normal, 1, draws=1000, target_accept=0.91)
    assert (asked, samples.points.shape[1]) == (runs, draws)
    assert bool(samples.faults) == bool(faults) and faults in " ".join(samples.faults)


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_an_error_in_the_density_is_raised_as_it_is(error):
    calls = iter(range(200))

    def log_density(point):
        if next(calls, None) is None:
            raise error("No room.")
        return standard_normal(point)

    with pytest.raises(error, match="No room"):
        sampled(log_density, 2, draws=50, tune=50)
