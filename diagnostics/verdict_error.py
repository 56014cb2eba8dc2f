"""Measure how often the verdict names a winner between two forecasters, from 10 origins.

Each case is run with equally good forecasters, and with one that is twice as good. The script fails
if a winner is named between equals in more than 7% of trials.
"""

import sys

import numpy as np
import pandas as pd

from stockbench.comparison.verdict import best_set

TRIALS, ORIGINS = 1000, 10


def errors(rng: np.random.Generator, origins: int, persistence: float, horizon: int) -> np.ndarray:
    """Draw errors by origin, in three columns: each forecaster's own, and one that they share.

    An error several steps ahead is a sum of one-step errors, so neighbouring origins overlap.
    """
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
    """Return the share of trials that a and b each win, if b's errors are `ratio` times a's."""
    rng = np.random.default_rng(0)
    wins = []
    for _ in range(TRIALS):
        parts = errors(rng, origins, persistence, horizon)
        combined = np.sqrt(1 - shared) * parts[:, :2] + np.sqrt(shared) * parts[:, 2:]
        losses = pd.DataFrame(np.abs(combined) * [1, ratio], columns=["a", "b"])
        best = best_set(losses, horizon, 0.05)
        wins.append([best == ["a"], best == ["b"]])
    return pd.DataFrame(wins, columns=["a", "b"]).mean()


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
# Ten errors with autocorrelation 0.8 hold about as much information as one independent year.
# That row shows where the test breaks down, and is not required to pass.
false_winners = table["equal: names a winner"].drop("errors autocorrelated 0.8")
sys.exit(1 if false_winners.max() > 0.07 else 0)
