"""Data for tests: simulated stocks, and the peers' answers where they are at hand."""

import json
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import stockbench as sb
from stockbench.models.presets import demo_models

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("STOCKBENCH_SHARED", ROOT.parent / "shared"))
SEDAR_Q = {"Large": 0.02, "Medium": 0.627, "Small": 3.767}
SIZES = ("Small", "Medium", "Large")
ODD = "=1+1<b>x</b>_$&"


def shared(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with stockbench; set STOCKBENCH_SHARED")
    return path


def reference(name):
    path = shared(f"reference/{name}")
    return json.loads(path.read_text()) if path.suffix == ".json" else pd.read_csv(path)


def read_folder(folder, files, changes=(), **options):
    """With only these files in it, less those that `changes` sets to None."""
    for path in folder.iterdir():
        path.unlink()
    for name, text in (files | dict(changes)).items():
        if text is not None:
            (folder / name).write_bytes(text.encode())
    return sb.read_stock(folder, **options)


def stock_of(index, catch=None, first=1990, **columns):
    """One series, a year to each value."""
    frame = pd.DataFrame({"time": first + np.arange(len(index)), "index": index, **columns})
    return sb.Stock.from_frame(frame if catch is None else frame.assign(catch=catch))


def changed(stock, where, **values):
    """The stock with some cells of its long table replaced."""
    frame = stock.to_frame()
    for column, value in values.items():
        frame.loc[frame.eval(where), column] = value
    return sb.Stock.from_frame(frame)


def ricker_yield(rate, r=1.2, capacity=1000.0):
    """At equilibrium, escapement is K(1 + ln(1 − U)/r)."""
    return capacity * (1 + np.log(1 - rate) / r) * rate / (1 - rate)


RICKER = sb.GPEDM(lags=1, transform="gr2", linear_prior=True)
RICKER_MSY = -minimize_scalar(lambda rate: -ricker_yield(rate), bounds=(0, 0.69)).fun


def ricker_frame(seed, steps=60, q=0.02, r=1.2, capacity=1000.0, noise=0.05):
    """A Ricker stock whose harvest rate swings between 0.05 and 0.65."""
    rng = np.random.default_rng(seed)
    rates = 0.35 + 0.3 * np.sin(np.arange(steps) / 2.5)
    biomass = np.empty(steps)
    biomass[0] = 0.6 * capacity
    for t in range(steps - 1):
        left = biomass[t] * (1 - rates[t])
        biomass[t + 1] = left * np.exp(r * (1 - left / capacity) + noise * rng.standard_normal())
    return pd.DataFrame(
        {"time": 1950 + np.arange(steps), "index": q * biomass, "catch": rates * biomass}
    )


def sedar_edm(**changes):
    """SEDAR 87's chosen run."""
    settings = {"lags": 4, "transform": "gr2", "linear_prior": True, "q": SEDAR_Q}
    return sb.GPEDM(**settings | changes)


class Level(sb.Assessment):
    """An analyst's own model: the log index scatters about its mean, plus `bias`."""

    bias: float = 0.0
    sd: float = 0.3
    fewest: int = 1

    def fit(self, stock, seed=None):
        if len(stock.times) < self.fewest:
            raise sb.InputError(f"Level needs {self.fewest} years.")
        return LevelFit(self, stock.total(), seed)


class LevelFit(sb.Fit):
    def draw_index(self, future, rng):
        mean = np.log(self.stock.index).mean().to_numpy() + self.model.bias
        return rng.lognormal(mean, self.model.sd, (future.draws, future.steps, len(mean)))


JABBA_RUNS = {
    "white_shrimp": demo_models()["spm"],
    "swordfish": sb.SurplusProduction(
        r=sb.LogNormal(0.42, log_sd=0.37),
        K=sb.LogNormal(200_000, cv=1),
        psi=sb.LogNormal(1, cv=0.25),
        min_obs_error=0.2,
        catch_cv=0,
        q_prior="uniform",
    ),
    "bigeye": sb.SurplusProduction(
        curve="fox",
        psi=sb.LogNormal(1, cv=0.2),
        added_variance=False,
        min_obs_error=0.01,
        process_prior=sb.InverseGamma(0.001, 0.001),
        q_prior="uniform",
    ),
}
"""The settings of JABBA's reference runs."""


def two_surveys(stock):
    """With a second, short survey that has standard errors."""
    frame = stock.total().to_frame()
    late = frame.tail(8).assign(survey="late", index=[5, 7, 6, 9, 6, 7, 8, 6], se=0.2)
    return sb.Stock.from_frame(pd.concat([frame, late]))


class Traced(Level):
    """Leaves a file for each fit that it begins, and can hold or kill its process at one peel."""

    trace: str
    hold_at: int = 0
    die_at: int = 0
    deaths: int = 0

    def fit(self, stock, seed=None):
        last, folder = int(stock.times[-1]), Path(self.trace)
        earlier = len(list(folder.glob(f"{self.bias}-{last}-*")))
        (folder / f"{self.bias}-{last}-{os.getpid()}-{time.time_ns()}").touch()
        if last == self.die_at and earlier < self.deaths:
            os._exit(9)
        while last == self.hold_at and not (folder.parent / "release").exists():
            time.sleep(0.05)
        return super().fit(stock, seed)

    def restore(self, stock, seed, state):
        return LevelFit(self, stock, seed)


class Closed(Level):
    """Its fit does not pickle."""

    def fit(self, stock, seed=None):
        fit = LevelFit(self, stock.total(), seed)
        fit.closure = lambda: "here"
        return fit


def begun(trace):
    """The last year of each fit that a Traced model began."""
    return sorted(int(path.name.split("-")[1]) for path in trace.iterdir())


def study_of(models, **tables):
    return {
        "data": {"example": "white_shrimp"},
        "models": models,
        "diagnostics": {"peels": 3},
    } | tables


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.05)


def same_tables(first, second):
    """Whether two comparisons hold the same results."""
    for name in (
        "scores_by_horizon",
        "scores_with_held_catch",
        "hindcasts",
        "reference_points",
        "checks",
        "cautions",
    ):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
