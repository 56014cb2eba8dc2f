"""The default GP-EDM's MSY against the truth, on simulated stocks with survey error.

python diagnostics/edm_known_truth.py [REPLICATES]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

import stockbench as sb
from stockbench.data.pooling import WHOLE
from stockbench.data.synthetic import annual_stock
from stockbench.models.edm.defaults import default_model
from stockbench.operating.biomass import Harvested, PellaTomlinson, Ricker

Simulated = tuple[sb.Stock, dict[str, float]]
SLOW = {"msy": 0.1, "shape": 2, "years": 40, "run_years": 50, "observation_sd": 0.2}
"""A Schaefer stock with r = 0.4."""
LONG_LIVED = "r = 0.08, resilience 'very low'"


def from_operating_model(model: Harvested, rng: np.random.Generator) -> Simulated:
    replicate = model.replicate(1, rng)
    return replicate.stock.until(replicate.stock.times[-2]), dict(replicate.truth)


def under_quotas(rng: np.random.Generator, scale: float, autocorrelation: float) -> Simulated:
    """Simulate the slow stock with two surveys, under a quota that does not follow the biomass.

    The quota wanders about `scale` times MSY, and takes at most 60% of the biomass.
    `autocorrelation` is that of the process errors.
    """
    biomass, error, log_quota, path = 1.0, 0.0, 0.0, []
    for _ in range(50):
        log_quota = 0.8 * log_quota + rng.normal(0, 0.25)
        catch = min(0.1 * scale * np.exp(log_quota), 0.6 * biomass)
        path.append((biomass, catch))
        error = autocorrelation * error + rng.normal(0, 0.1)
        biomass = (biomass * max(1.4 - 0.4 * biomass, 0.7) - catch) * np.exp(error)
    biomasses, catches = np.transpose(path[10:])
    index = np.outer(biomasses, [1, 30]) * rng.lognormal(0, [0.2, 0.35], (40, 2))
    stock = annual_stock("quotas", 1981, [("spring", WHOLE), ("fall", WHOLE)], index, catches)
    status = {"U_Umsy": catches[-1] / biomasses[-1] / 0.2, "B_Bmsy": biomasses[-1] / 0.5}
    return stock, {"MSY": 0.1} | status


def scenarios() -> Iterator[tuple[str, Callable[[np.random.Generator], Simulated]]]:
    models: dict[str, Harvested] = {
        f"Pella–Tomlinson, survey sd {sd}": PellaTomlinson(observation_sd=sd)
        for sd in (0, 0.15, 0.3)
    }
    models |= {
        "Ricker with r = 2, survey sd 0.15": Ricker(r=2, effort=(0.2, 1.2), observation_sd=0.15),
        "Chaotic Ricker, survey sd 0": Ricker(),
        "Chaotic Ricker, survey sd 0.15": Ricker(observation_sd=0.15),
        "Slow, effort up and down": PellaTomlinson(
            **SLOW, harvest="oscillating", effort=(0.02, 0.35)
        ),
        "Slow, effort rising": PellaTomlinson(**SLOW, effort=(0.02, 0.35)),
        "Slow, constant effort": PellaTomlinson(**SLOW, effort=(0.15, 0.15)),
        "Slow, 0.2% caught": PellaTomlinson(**SLOW, effort=(0.001, 0.003)),
    }
    for name, model in models.items():
        yield name, partial(from_operating_model, model)
    long_lived = SLOW | {"msy": 0.02, "process_sd": 0.05}
    slowest = PellaTomlinson(**long_lived, harvest="oscillating", effort=(0.01, 0.1))
    yield LONG_LIVED, partial(from_operating_model, slowest)
    yield "Quotas near MSY", partial(under_quotas, scale=0.8, autocorrelation=0)
    yield "Quotas at 1% of MSY", partial(under_quotas, scale=0.01, autocorrelation=0)
    yield "The same, red noise", partial(under_quotas, scale=0.01, autocorrelation=0.7)


def trial(
    stock: sb.Stock, truth: dict[str, float], seed: int, resilience: str | None
) -> dict[str, float]:
    fit = default_model(stock, resilience).fit(stock, seed=seed)
    row = {
        "converged": float(not fit.convergence_faults()),
        "cautioned": bool(fit.catch_cautions()),
    }
    last = fit.status().iloc[-1]
    estimates = {
        "MSY": fit.reference_points().loc["MSY"],
        "U_Umsy": last[["U_Umsy", "U_Umsy_lower", "U_Umsy_upper"]],
        "B_Bmsy": last[["B_Bmsy", "B_Bmsy_lower", "B_Bmsy_upper"]],
    }
    for name, (estimate, lower, upper) in estimates.items():
        if np.isfinite(estimate):
            row[f"{name} ratio"] = estimate / truth[name]
            row[f"{name} held"] = float(lower <= truth[name] <= upper)
            row[f"{name} span"] = upper / lower if lower else np.inf
    return row


def summary(trials: pd.DataFrame) -> dict[str, float]:
    given = trials.dropna()
    return {
        "converged": trials["converged"].sum(),
        "MSY given": len(given),
        "without caution": (~given["cautioned"]).sum(),
        "median MSY ÷ truth": given["MSY ratio"].median(),
        "interval holds": given["MSY held"].sum(),
        "upper ÷ lower": given["MSY span"].median(),
        "U/Umsy ÷ truth": given["U_Umsy ratio"].median(),
        "U/Umsy held": given["U_Umsy held"].sum(),
        "B/Bmsy ÷ truth": given["B_Bmsy ratio"].median(),
        "B/Bmsy held": given["B_Bmsy held"].sum(),
    }


def main(replicates: int = 30) -> None:
    warnings.simplefilter("ignore", sb.StockbenchWarning)
    columns = ["converged", "cautioned"]
    columns += [
        f"{name} {part}"
        for name in ("MSY", "U_Umsy", "B_Bmsy")
        for part in ("ratio", "held", "span")
    ]
    rows = {}
    for number, (name, simulate) in enumerate(scenarios()):
        rng = np.random.default_rng([2, number])
        resilience = "very low" if name == LONG_LIVED else None
        trials = [trial(*simulate(rng), seed, resilience) for seed in range(replicates)]
        rows[name] = summary(pd.DataFrame(trials, columns=columns))
    print(f"Of {replicates} stocks each:")
    print(pd.DataFrame.from_dict(rows, "index").round(2).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
