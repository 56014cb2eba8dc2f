"""The tables of a simulation test, with each measure beside its Monte Carlo error."""

from collections.abc import Iterator, Mapping

import pandas as pd

from stockbench.reports.document import Table
from stockbench.reports.numbers import MISSING, Cell, significant, whole, with_error
from stockbench.simulation import Simulation
from stockbench.simulation.ranking import QUESTIONS

Columns = Mapping[str, str]
"""The measure to show under each header. A header that ends in (%) shows it as a percentage, and
the header "n" shows the number of replicates on which it rests."""

ERRORS = "The number after ± is the Monte Carlo standard error."
RELATIVE = (
    "Bias is the median of estimate ÷ truth − 1, and error is the median of its absolute value, "
    "over the n replicates that gave a usable estimate."
)
MOST_REASONS = 60


def _measure_cell(header: str, value: float, error: float, n: int) -> Cell:
    if not n:
        return MISSING
    if header == "n":
        return whole(n)
    factor = 100 if "(%)" in header else 1
    return with_error(factor * value, factor * error, factor)


def _table(name: str, caption: str, performance: pd.DataFrame, columns: Columns) -> Table:
    """Make a table by scenario and model, leaving out rows and columns that would be empty."""
    cells = {}
    for header, measure in columns.items():
        measured = performance.xs(measure, level="measure")
        if measured["n"].any():
            cells[header] = [
                _measure_cell(header, value, error, n)
                for value, error, n in measured.itertuples(index=False)
            ]
    labels = performance.index.droplevel("measure").unique()
    rows: list[list[Cell]] = [
        [*label, *row]
        for label, *row in zip(labels, *cells.values(), strict=True)
        if any(cell != MISSING for cell in row)
    ]
    return Table(name, f"{caption} {ERRORS}", ["Scenario", "Model", *cells], rows, keys=2)


def best(result: Simulation) -> Table:
    leaders = result.best
    questions = [name for name in QUESTIONS if name in leaders.index.unique("question")]

    def cell(scenario: str, question: str) -> str:
        if (scenario, question) not in leaders.index:
            return MISSING
        names, _, error = leaders.loc[(scenario, question)]
        return f"{', '.join(names)} ({error:.0%})" if names else "none answers"

    rows = [[name, *(cell(name, question) for question in questions)] for name in result.scenarios]
    caption = (
        "The best model for each quantity, and any that cannot be told apart from it. In brackets "
        "is the best model's median error over all replicates, where giving no answer counts as "
        "the largest error. “None answers” means that no model gave a usable estimate in most "
        "replicates. Even the best model may be too inaccurate to use."
    )
    headers = ["Scenario", *(question[0].upper() + question[1:] for question in questions)]
    return Table("best", caption, headers, rows)


def summaries(result: Simulation) -> Iterator[Table]:
    """Yield a narrow table for each scenario, for a terminal. Its caption is the scenario."""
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
    treatment = "counts as no answer" if result.require_convergence else "was used all the same"
    caption = (
        f"Fits that gave no answer, of {result.replicates} replicates. A fit that did not converge "
        f"{treatment}. A fit with no usable MSY still has its forecast scored."
    )
    return _table("outcomes", caption, result.performance, columns)


def reasons(result: Simulation) -> Table:
    table = result.reasons
    groups = table.groupby(["model", "kind", "trouble"], sort=False)
    counts = groups.agg(count=("replicates", "sum"), example=("example", "first"))
    shown = counts.nlargest(MOST_REASONS, "count").sort_index(level="model", sort_remaining=False)
    rows = [[*key[:2], whole(count), example] for key, count, example in shown.itertuples()]
    caption = "Each failure and warning, with the number of fits that gave it, over all scenarios."
    if len(counts) > len(shown):
        caption += f" These are the commonest of {len(counts)}."
    caption += " The tables folder has them by scenario, and for every replicate."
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
        "curve's peak, whether or not it is a usable MSY. Tsai et al. (2024) give the mean, which "
        "one extreme fit can dominate."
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
        "How often a model misjudged whether the stock was overfished (B < Bmsy) or undergoing "
        "overfishing (U > Umsy). “Wrong” is a share of all its answers. “Missed” is a share of its "
        "answers for stocks that truly were in that state. The last column is a share of all "
        "replicates, so that giving no answer counts against a model."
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
        "(2021), bias is the mean relative error over replicates, and error is the median of its "
        "absolute value."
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
        "Forecasts against the index as surveyed, on the log scale. MASE is for the first year, "
        "and the other measures cover all forecast years. Langan's RMSE ratio is the model's error "
        "divided by the survey's, both measured from the true index: below 1, the model is nearer "
        "the truth than the data are. Over the fitted years, the ratio favours a model that "
        "smooths the data above one that predicts each year from earlier years."
    )
    yield _table("forecast_skill", caption, performance, skill)


def with_unconverged(result: Simulation) -> Table | None:
    """Return the main measures with unconverged fits included, to show their effect."""
    trials, performance = result.trials, result.performance_with_unconverged
    unconverged = trials.loc[trials["outcome"] == "unconverged", ["scenario", "model"]]
    if not result.require_convergence or unconverged.empty:
        return None
    kept = performance.index.droplevel("measure").isin(pd.MultiIndex.from_frame(unconverged))
    columns = {
        "MSY bias (%)": "MSY_bias",
        "MSY error (%)": "MSY_error",
        "MSY in its interval (%)": "MSY_coverage",
        "Status right, of all (%)": "right_status",
        "MASE, year 1": "mase_1",
        "Index in its HDI (%)": "forecast_coverage",
    }
    caption = "The main results as they would be if the fits that did not converge were used."
    return _table("with_unconverged", caption, performance[kept], columns)


def scenarios(result: Simulation) -> Table:
    truths = result.trials.drop_duplicates(["scenario", "replicate"]).groupby("scenario")
    rows = []
    for name, scenario in result.scenarios.items():
        performance = result.performance.loc[name]
        first = performance.loc[performance.index[0][0]]
        shares = [
            with_error(100 * value, 100 * error, 100) if n else MISSING
            for value, error, n in first.loc[["truly_overfished", "truly_overfishing"]].to_numpy()
        ]
        msy = significant(truths.get_group(name)["MSY_true"].dropna().median())
        rows.append([name, msy, *shares, scenario.description])
    caption = (
        "The scenarios: the median true MSY, in the unit of the simulated catch, and how often the "
        "stock was truly overfished (B < Bmsy), or fished too hard (U > Umsy), in the last fitted "
        f"year. {ERRORS}"
    )
    headers = ["Scenario", "MSY", "Overfished (%)", "Overfishing (%)", "Operating model"]
    return Table("scenarios", caption, headers, rows)


def models(result: Simulation) -> Table:
    tested_in: dict[tuple[str, str], list[str]] = {}
    for scenario_name, scenario in result.scenarios.items():
        for name, model in scenario.models.items():
            tested_in.setdefault((name, repr(model)), []).append(scenario_name)
    rows = [
        [name, "all" if len(names) == len(result.scenarios) else ", ".join(names), settings]
        for (name, settings), names in tested_in.items()
    ]
    rows.sort(key=lambda row: result.models.index(row[0]))
    caption = "The models that were tested, with the settings that differ from the defaults."
    return Table("models", caption, ["Model", "Scenarios", "Settings"], rows)
