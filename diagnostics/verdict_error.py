"""How often the verdict names a winner from 10 origins: when there is none, and when there is."""

import sys

import numpy as np
import pandas as pd

from stockbench.comparison.verdict import best_set

TRIALS, ORIGINS = 1000, 10


def errors(rng: np.random.Generator, origins: int, persistence: float, horizon: int) -> np.ndarray:
    """Of two forecasters and of what they share. Those of several steps overlap."""
    steps = rng.standard_normal((origins + horizon - 1, 3))
    for t in range(1, len(steps)):
        steps[t] = persistence * steps[t - 1] + np.sqrt(1 - persistence**2) * steps[t]
    return np.lib.stride_tricks.sliding_window_view(steps, horizon, axis=0).sum(axis=-1)


def winners(
    ratio: float,
    origins: int = ORIGINS,
    shared: float = 0,
    persistence: float = 0,
    horizon: int = 1,
) -> pd.Series:
    """The share of trials that each wins, where the second's errors are `ratio` times as large."""
    rng, named = np.random.default_rng(0), []
    for _ in range(TRIALS):
        parts = errors(rng, origins, persistence, horizon)
        own = np.sqrt(1 - shared) * parts[:, :2] + np.sqrt(shared) * parts[:, 2:]
        best = best_set(pd.DataFrame(np.abs(own) * [1, ratio], columns=["a", "b"]), horizon, 0.05)
        named.append([best == ["a"], best == ["b"]])
    return pd.DataFrame(named, columns=["a", "b"]).mean()


CASES = {
    "independent errors": {},
    "errors correlated 0.8 between the two": {"shared": 0.8},
    "errors autocorrelated 0.5": {"persistence": 0.5},
    "errors autocorrelated 0.8": {"persistence": 0.8},
    "three steps ahead, overlapping": {"horizon": 3},
    "independent errors, 30 origins": {"origins": 30},
}
table = pd.DataFrame(
    {
        name: {
            "equal: names a winner": winners(1, **case).sum(),
            "twice as good: names it": winners(2, **case)["a"],
        }
        for name, case in CASES.items()
    }
).T
print(table.round(3))
# Ten such errors are worth about one independent year: that row shows the limit, and is no target.
sys.exit(bool(table.iloc[:, 0].drop("errors autocorrelated 0.8").max() > 0.07))
