import numpy as np
import pytest

from stockbench.models import nuts


@pytest.mark.parametrize(
    ("divergent", "runs", "draws"),
    [
        ([0], [(1000, 0.91)], 1000),
        ([5, 0], [(1000, 0.91), (1000, 0.97)], 2000),
        ([50, 0], [(1000, 0.91), (2000, 0.97)], 2000),
        ([5, 9, 99], [(1000, 0.91), (1000, 0.97), (4000, 0.99)], 4000),
    ],
)
def test_a_near_miss_is_topped_up_and_a_failure_begins_again(monkeypatch, divergent, runs, draws):
    asked = []

    def run(log_density, start, settings, depth, rng):
        diverging = np.zeros((4, settings.draws), bool)
        diverging[0, : divergent[len(asked)]] = True
        asked.append((settings.draws, round(settings.target_accept, 2)))
        return rng.standard_normal((4, settings.draws, 1)), diverging

    monkeypatch.setattr(nuts, "_run", run)
    settings = nuts.NutsSettings(draws=1000, target_accept=0.91)
    samples = nuts.sample(
        None, None, lambda x: {"x": x[..., 0]}, settings, np.random.default_rng(0)
    )
    assert (asked, samples.points.shape[1]) == (runs, draws)
    assert bool(samples.faults) == (divergent[-1] > 0)


def test_an_error_in_the_density_is_raised_as_it_is():
    calls = iter(range(200))

    def log_density(point):
        if next(calls, None) is None:
            raise MemoryError("No room.")
        return -0.5 * point @ point, -point

    with pytest.raises(MemoryError, match="No room"):
        nuts.sample(
            log_density,
            lambda rng: rng.standard_normal(2),
            lambda x: {"x": x[..., 0]},
            nuts.NutsSettings(draws=50, tune=50),
            np.random.default_rng(0),
        )
