"""How often the DLMs show a catch effect where there is none, and where there is one.

A stock shows one if the 95% interval of β, or of its mean over surveys or ages, excludes 0. It
passes the guard if `catch_cautions` is empty, so that advice may rest on it. Arguments name the
models to run. The argument `cut` gives the gain that `removal_only` shows where there is none.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import stockbench as sb
from stockbench.models.dlm.defaults import default_model

STOCKS, YEARS, WALK_SD, SURVEY_SD = 200, 40, 0.2, 0.4
MAX_FALSE_RATE = 0.05
BRIEF = {"chains": 2, "draws": 400, "burn": 100, "thin": 1}
SCENARIOS = {
    "no effect; catch follows abundance": {},
    "no effect; catch varies widely": {"catch_sd": 0.4},
    "no effect; catch ignores abundance": {"catch_sd": 0.4, "follows": 0},
    "no effect; three surveys": {"catch_sd": 0.4, "surveys": 3},
    "β = -0.5": {"catch_sd": 0.4, "beta": -0.5},
    "β = -0.5; three surveys": {"catch_sd": 0.4, "beta": -0.5, "surveys": 3},
    "β = -0.5; steady harvest rate": {"beta": -0.5},
    "β = -1": {"catch_sd": 0.4, "beta": -1.0},
}


def simulate(
    seed: int, beta: float = 0, catch_sd: float = 0.1, follows: float = 1, surveys: int = 1
) -> sb.Stock:
    """Log abundance is a random walk, plus β times last year's departure from the usual catch."""
    rng = np.random.default_rng(seed)
    walk, departure = rng.normal(0, WALK_SD, YEARS).cumsum(), rng.normal(0, catch_sd, YEARS + 1)
    abundance = walk + beta * departure[:-1]
    names = [f"survey{number}" for number in range(surveys)]
    index = np.exp(abundance[:, None] + rng.normal(0, SURVEY_SD, (YEARS, surveys)))
    catch = np.exp(follows * abundance + departure[1:])
    frame = pd.DataFrame(index, columns=names).assign(time=range(YEARS), catch=catch)
    return sb.Stock.from_frame(frame, columns={"index": names})


def simulate_ages(seed: int) -> sb.Stock:
    """Simulate a stock of three ages, on whose cohorts the catch has no effect."""
    rng = np.random.default_rng(seed)
    recruits = rng.normal(0, WALK_SD, YEARS + 2).cumsum()
    numbers = np.exp([recruits[2 - age : 2 - age + YEARS] - 0.5 * age for age in range(3)]).T
    index = pd.DataFrame(numbers * rng.lognormal(0, SURVEY_SD, numbers.shape), columns=[1, 2, 3])
    frame = index.assign(time=range(YEARS)).melt("time", var_name="age", value_name="index")
    catch = numbers.sum(axis=1) * rng.lognormal(0, 0.1, YEARS)
    return sb.Stock.from_frame(frame.assign(catch=catch[frame["time"]]), catch_by="total")


def detection_rates(model: sb.Assessment, stocks: list[sb.Stock]) -> pd.Series:
    """Return the mean β, how often its interval excludes 0, and how often it supports advice."""
    rows = []
    for seed, stock in enumerate(stocks):
        fit = model.fit(stock, seed)
        beta = np.mean([draws for name, draws in fit.chains().items() if "beta" in name], axis=0)
        lower, upper = np.quantile(beta, [0.025, 0.975])
        rows.append((beta.mean(), upper < 0, lower > 0, not fit.catch_cautions()))
    return pd.DataFrame(rows, columns=["mean β", "below 0", "above 0", "passes guard"]).mean()


def print_gain_from_cut(model: sb.IndexDLM, stocks: list[sb.Stock]) -> None:
    """Print the mean log change in the next year's median index, if the catch is cut by 90%."""
    for removal_only in (True, False):
        gains = []
        for seed, stock in enumerate(stocks):
            fit, last = (
                model.replace(removal_only=removal_only).fit(stock, seed),
                stock.catch.iloc[-1],
            )
            cut, held = (
                fit.forecast(2, catch)[:, -1].median().item() for catch in (last / 10, last)
            )
            gains.append(np.log(cut / held))
        print(f"cut, {removal_only=}: {np.mean(gains):.3f}, se {pd.Series(gains).sem():.3f}")


def main() -> int:
    warnings.simplefilter("ignore", sb.StockbenchWarning)
    stocks = {
        name: [simulate(seed, **settings) for seed in range(STOCKS)]
        for name, settings in SCENARIOS.items()
    }
    first = next(iter(stocks))
    age_scenarios = {"no effect; three ages": [simulate_ages(seed) for seed in range(STOCKS)]}
    runs = {
        "default": (default_model(stocks[first][0]).replace(**BRIEF | {"thin": 3}), stocks),
        "class": (sb.IndexDLM(**BRIEF), {name: stocks[name] for name in stocks if "three" in name}),
        "ages": (sb.AgeDLM(**BRIEF), age_scenarios),
        "two_sided": (sb.IndexDLM(smoother="two_sided", **BRIEF), {first: stocks[first]}),
    }
    passed = True
    for run in sys.argv[1:] or [*runs, "cut"]:
        if run == "cut":
            print_gain_from_cut(runs["default"][0], stocks[first])
            continue
        model, scenarios = runs[run]
        for name, scenario_stocks in scenarios.items():
            rates = detection_rates(model, scenario_stocks)
            print(f"{run}, {name}: {rates.round(3).to_dict()}", flush=True)
            if run != "two_sided" and name.startswith("no effect"):
                shown = rates["below 0"] + rates["above 0"]
                passed &= max(shown, rates["passes guard"]) <= MAX_FALSE_RATE
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
