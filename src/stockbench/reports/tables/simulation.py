"""The tables of a simulation test. Every figure stands beside its Monte Carlo error."""

from collections.abc import Iterator, Mapping

import pandas as pd

from stockbench.reports.document import Table
from stockbench.reports.numbers import MISSING, Cell, significant, whole, with_error
from stockbench.simulation import Simulation
from stockbench.simulation.ranking import QUESTIONS

Columns = Mapping[str, str]
"""By header, the measure. A header that ends in (%) shows it as a percentage, and one that is
"n" shows how many replicates are behind it."""

ERRORS = "After ± is the Monte Carlo standard error."
RELATIVE = (
    "Bias is the median of estimate ÷ truth − 1, and error the median of its size, over the n "
    "replicates that gave a usable estimate."
)
MOST_REASONS = 60


def _table(name: str, caption: str, performance: pd.DataFrame, columns: Columns) -> Table:
    """Without the rows and columns that have nothing to show."""
    cells = {}
    for header, measure in columns.items():
        own, factor = performance.xs(measure, level="measure"), 100 if "(%)" in header else 1
        if own["n"].any():
            cells[header] = [
                (whole(n) if header == "n" else with_error(factor * value, factor * error, factor))
                if n
                else MISSING
                for value, error, n in own.itertuples(index=False)
            ]
    labels = performance.index.droplevel("measure").unique()
    rows: list[list[Cell]] = [
        [*label, *row]
        for label, *row in zip(labels, *cells.values(), strict=True)
        if any(each != MISSING for each in row)
    ]
    return Table(name, f"{caption} {ERRORS}", ["Scenario", "Model", *cells], rows, keys=2)


def best(result: Simulation) -> Table:
    found = result.best
    questions = [name for name in QUESTIONS if name in found.index.unique("question")]

    def cell(scenario: str, question: str) -> str:
        if (scenario, question) not in found.index:
            return MISSING
        names, _, error = found.loc[(scenario, question)]
        return f"{', '.join(names)} ({error:.0%})" if names else "none answers"

    rows = [[name, *(cell(name, own) for own in questions)] for name in result.scenarios]
    caption = (
        "The models that cannot be told from the best. In brackets is its median error over all "
        "replicates, where giving no answer counts as the largest. None answers if no model gave "
        "a usable estimate in most replicates. The best may still be too far off to use."
    )
    headers = ["Scenario", *(own[0].upper() + own[1:] for own in questions)]
    return Table("best", caption, headers, rows)


def summaries(result: Simulation) -> Iterator[Table]:
    """For a terminal, which has no room for a column of scenarios: each is a caption."""
    columns = {
        "Unusable (%)": "unusable",
        "MSY bias (%)": "MSY_bias",
        "Right status (%)": "right_status",
        "MASE": "mase_1",
    }
    table = _table("summary", "", result.performance, columns)
    for name in result.scenarios:
        rows = [row[1:] for row in table.rows if row[0] == name]
        yield Table("summary", name, table.headers[1:], rows)


def outcomes(result: Simulation) -> Table:
    columns = {
        "Failed (%)": "failed",
        "Unconverged (%)": "unconverged",
        "No usable MSY (%)": "no_msy",
        "Unusable in all (%)": "unusable",
        "Near miss, used (%)": "near_miss",
    }
    counted = "counts as giving none" if result.require_convergence else "was taken at its word"
    caption = (
        f"Fits that gave no answer, of {result.replicates} replicates. One that did not converge "
        f"{counted}. One with no usable MSY still has its forecast scored."
    )
    return _table("outcomes", caption, result.performance, columns)


def reasons(result: Simulation) -> Table:
    table = result.reasons
    groups = table.groupby(["model", "kind", "trouble"], sort=False)
    counts = groups.agg(count=("replicates", "sum"), example=("example", "first"))
    shown = counts.nlargest(MOST_REASONS, "count").sort_index(level="model", sort_remaining=False)
    rows = [[*key[:2], whole(count), example] for key, count, example in shown.itertuples()]
    part = f" These are the commonest of {len(counts)}." * (len(counts) > len(shown))
    caption = (
        f"Each failure and warning, with the number of fits that met it in all scenarios.{part} "
        "The tables folder has them by scenario, and for every replicate."
    )
    return Table("reasons", caption, ["Model", "Kind", "Fits", "Example"], rows, keys=2)


def _accuracy(name: str) -> Columns:
    return {
        "n": f"{name}_error",
        "Bias (%)": f"{name}_bias",
        "Error (%)": f"{name}_error",
        "In the 95% interval (%)": f"{name}_coverage",
    }


def msy(result: Simulation) -> Table:
    caption = (
        f"MSY. {RELATIVE} The last two columns are the median and the mean error of the yield "
        "curve's peak, usable or not. Tsai et al. (2024) give the mean, which one wild fit can set."
    )
    columns = {"Any peak, median (%)": "peak_bias", "Any peak, mean (%)": "peak_mean_bias"}
    return _table("msy", caption, result.performance, {**_accuracy("MSY"), **columns})


def status(result: Simulation) -> Iterator[Table]:
    for name in ("B_Bmsy", "U_Umsy"):
        caption = f"{name.replace('_', '/')} in the last fitted year. {RELATIVE}"
        yield _table(name, caption, result.performance, _accuracy(name))
    columns = {
        "Overfished: wrong (%)": "wrong_overfished",
        "Overfished: missed (%)": "missed_overfished",
        "Overfishing: wrong (%)": "wrong_overfishing",
        "Overfishing: missed (%)": "missed_overfishing",
        "Both right, of all (%)": "right_status",
    }
    caption = (
        "Calls of overfished (B < Bmsy) and of overfishing (U > Umsy). "
        "Wrong is a share of the calls made, and missed of "
        "those on a stock that truly was so. The last column is a share of all replicates, so "
        "that giving no answer counts against a model."
    )
    yield _table("calls", caption, result.performance, columns)


def forecasts(result: Simulation) -> Iterator[Table]:
    years, performance = range(1, result.horizon + 1), result.performance
    errors = {
        f"{word}, year {ahead} (%)": f"forecast_{word.lower()}_{ahead}"
        for word in ("Bias", "Error")
        for ahead in years
    }
    caption = (
        "The forecast median against the true summed index, averaged over surveys. As in Langan "
        "(2021), bias is the mean over replicates, and error the median size."
    )
    yield _table("forecast_errors", caption, performance, {"n": "crps", **errors})
    skill = {
        "MASE, year 1": "mase_1",
        "CRPS": "crps",
        "In the 95% HDI (%)": "forecast_coverage",
        "RMSE ratio, fit": "rmse_ratio_fit",
        "RMSE ratio, forecast": "rmse_ratio_forecast",
    }
    caption = (
        "Forecasts against the index as surveyed, on the log scale, in all years but for MASE. "
        "Langan's RMSE ratio is the model's error over the survey's, both from the true index: "
        "below 1 the model is nearer the truth than the data are. In the fit it favours "
        "a model that smooths over one that predicts each year from those before."
    )
    yield _table("forecast_skill", caption, performance, skill)


def with_unconverged(result: Simulation) -> Table | None:
    """Leaving fits out may flatter a model, so this shows by how much."""
    trials, performance = result.trials, result.performance_with_unconverged
    short = trials.loc[trials["outcome"] == "unconverged", ["scenario", "model"]]
    if not result.require_convergence or short.empty:
        return None
    kept = performance.index.droplevel("measure").isin(pd.MultiIndex.from_frame(short))
    columns = {
        "MSY bias (%)": "MSY_bias",
        "MSY error (%)": "MSY_error",
        "MSY in its interval (%)": "MSY_coverage",
        "Status right, of all (%)": "right_status",
        "MASE, year 1": "mase_1",
        "Index in its HDI (%)": "forecast_coverage",
    }
    caption = "The same, had the fits that did not converge been taken at their word."
    return _table("with_unconverged", caption, performance[kept], columns)


def scenarios(result: Simulation) -> Table:
    truths = result.trials.drop_duplicates(["scenario", "replicate"]).groupby("scenario")
    rows = []
    for name, setting in result.scenarios.items():
        own = result.performance.loc[name]
        first = own.loc[own.index[0][0]]
        shares = [
            with_error(100 * value, 100 * error, 100) if n else MISSING
            for value, error, n in first.loc[["truly_overfished", "truly_overfishing"]].to_numpy()
        ]
        msy = significant(truths.get_group(name)["MSY_true"].dropna().median())
        rows.append([name, msy, *shares, setting.description])
    caption = (
        "The scenarios: the median true MSY, in the unit of the simulated catch, and how often the "
        "stock was truly overfished (B < Bmsy), or fished too hard (U > Umsy), in the last fitted "
        f"year. {ERRORS}"
    )
    headers = ["Scenario", "MSY", "Overfished (%)", "Overfishing (%)", "Operating model"]
    return Table("scenarios", caption, headers, rows)


def models(result: Simulation) -> Table:
    where: dict[tuple[str, str], list[str]] = {}
    for scenario, setting in result.scenarios.items():
        for name, model in setting.models.items():
            where.setdefault((name, repr(model)), []).append(scenario)
    rows = [
        [name, "all" if len(own) == len(result.scenarios) else ", ".join(own), text]
        for (name, text), own in sorted(where.items(), key=lambda x: result.models.index(x[0][0]))
    ]
    caption = "The models that were tested, with the settings that differ from the defaults."
    return Table("models", caption, ["Model", "Scenarios", "Settings"], rows)
