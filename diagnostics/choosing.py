"""The simulation tests behind docs/choosing.md, and that page's tables.

python diagnostics/choosing.py defaults FOLDER   the default models
python diagnostics/choosing.py tsai FOLDER       models/tsai2024_simulation.toml

Each runs into FOLDER on two cores, or resumes there. `stockbench report FOLDER` then gives every
measure with its Monte Carlo error.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import stockbench as sb
from stockbench.operating import (
    CodLike,
    PellaTomlinson,
    PredatorPrey,
    Ricker,
    WitchLike,
    YellowtailLike,
)

REPLICATES = 40
TSAI_STUDY = Path(__file__).parents[1] / "models" / "tsai2024_simulation.toml"
MODELS = ("edm", "spm", "index_dlm", "local_level")
SHORT_LIVED = {
    "pella": (PellaTomlinson, (0, 0.15, 0.3)),
    "predator": (PredatorPrey, (0, 0.3)),
    "ricker": (Ricker, (0, 0.3)),
}
"""Each stock, and the survey errors at which it is tested. Their r is 2.2 to 4: "very high"."""
GROUNDFISH = {
    "cod": (CodLike(), "medium"),
    "cod_lightly_fished": (CodLike(fishing_mortality=(0.02, 0.08)), "medium"),
    "witch": (WitchLike(), "medium"),
    "yellowtail": (YellowtailLike(), "medium"),
}
ESTIMATES = {"MSY": "MSY", "U_Umsy": "U/Umsy", "B_Bmsy": "B/Bmsy"}
CALLS = ("overfishing", "overfished")


def default_models(
    operating_model: sb.operating.OperatingModel, resilience: str | None
) -> dict[str, sb.Assessment]:
    """The defaults depend only on the form of the data, so one replicate serves for all."""
    stock = operating_model.start(np.random.default_rng(1)).observe()
    models = sb.default_models(stock, resilience)
    return {name: models[name] for name in MODELS}


def default_study() -> dict[str, Any]:
    stocks = {
        f"{name}_sd{sd}": (kind(harvest="oscillating", observation_sd=sd), "very high")
        for name, (kind, errors) in SHORT_LIVED.items()
        for sd in errors
    }
    scenarios = {
        name: {"model": model, "models": default_models(model, resilience)}
        for name, (model, resilience) in (stocks | GROUNDFISH).items()
    }
    # Each variant joins a scenario, so that it meets the same replicates as the default does.
    pella = scenarios["pella_sd0.3"]
    no_class = default_models(pella["model"], None)
    pella["models"] |= {f"{name}_no_class": no_class[name] for name in ("edm", "spm")}
    for name in ("cod", "cod_lightly_fished"):
        models = scenarios[name]["models"]
        models["spm_no_fishing_prior"] = models["spm"].replace(mean_f_fmsy=None)
    return {
        "name": "The default models against known truth",
        "simulation": {"replicates": REPLICATES},
        "scenarios": scenarios,
    }


def percent(measure: pd.Series) -> str:
    return f"{100 * measure['value']:.0f}" if measure["n"] else ""


def estimate_cell(measures: pd.DataFrame, name: str) -> str:
    """The bias, its error and the coverage. Too few fits for an error are too few to quote."""
    bias, held = measures.loc[f"{name}_bias"], percent(measures.loc[f"{name}_coverage"])
    if np.isnan(bias["mc_error"]):
        return ""
    cell = f"{round(100 * bias['value']):+} ± {100 * bias['mc_error']:.0f}".replace("-", "−")
    return f"{cell} ({held})" if held else cell


def status_row(measures: pd.DataFrame) -> dict[str, str]:
    row = {"Unusable": percent(measures.loc["unusable"])}
    row |= {label: estimate_cell(measures, name) for name, label in ESTIMATES.items()}
    for call in CALLS:
        wrong = measures.loc[f"wrong_{call}"]
        counts = f"{wrong['value'] * wrong['n']:.0f}/{wrong['n']:.0f}"
        row[f"Wrong on {call}"] = counts if wrong["n"] else ""
    return row


def forecast_cell(measures: pd.DataFrame) -> str:
    mase = measures.loc["mase_1"]
    if np.isnan(mase["mc_error"]):
        return ""
    return f"{mase['value']:.2f} ({percent(measures.loc['forecast_coverage'])})"


def print_table(table: pd.DataFrame) -> None:
    table = table.reset_index().fillna("")
    for row in [table.columns, ["---"] * table.shape[1], *table.to_numpy()]:
        print("|", " | ".join(row), "|")
    print()


def show(result: sb.Simulation) -> None:
    performance, trials = result.performance, result.trials
    groups = {
        key: rows.droplevel([0, 1]) for key, rows in performance.groupby(level=[0, 1], sort=False)
    }
    has_msy = trials["model"].str.startswith(("edm", "spm"))
    status = {
        key: status_row(rows)
        for key, rows in groups.items()
        if key[1] in set(trials["model"][has_msy])
    }
    print_table(pd.DataFrame(status).T.rename_axis(["Stock", "Model"]))
    forecasts = pd.Series({key: forecast_cell(rows) for key, rows in groups.items()})
    print_table(forecasts.unstack(sort=False).rename_axis("Stock"))
    errors = performance["mc_error"].unstack()[["mase_1", "forecast_coverage", "unusable"]]
    print("Monte Carlo errors", errors.quantile([0.5, 1]).round(3), sep="\n")
    truths = trials.groupby("scenario", sort=False)[["U_Umsy_true", "B_Bmsy_true"]]
    print("Median truth", truths.median().round(2), sep="\n")
    more = ["failed", "unconverged", "MSY_error", "peak_bias", "peak_mean_bias"]
    more += [f"missed_{call}" for call in CALLS]
    print(result.scores.loc[list(status), more].to_string(float_format="{:.3g}".format))


def show_caution(result: sb.Simulation) -> None:
    """How well the caution about q marks the usable MSYs of SEDAR 87's form that are too high."""
    fits = result.trials.query("model == 'edm_sedar' and outcome != 'unconverged'")
    fits = fits.dropna(subset="MSY")
    too_high = (fits["MSY"] > 1.5 * fits["MSY_true"]).rename("MSY over 1.5 times the truth")
    print(pd.crosstab(too_high, fits["warnings"].str.contains("near 0 for q").rename("Caution")))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["defaults", folder]:
            show(sb.run_simulation(default_study(), folder, jobs=2))
        case ["tsai", folder]:
            show(simulation := sb.run_simulation(TSAI_STUDY, folder, jobs=2))
            show_caution(simulation)
        case _:
            sys.exit(__doc__)
