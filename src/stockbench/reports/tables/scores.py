"""Hindcast scores and their differences."""

from functools import partial

import numpy as np
import pandas as pd

from stockbench.diagnostics.scoring import COVERAGES
from stockbench.reports.document import Table
from stockbench.reports.numbers import Number, between, fixed, percent, whole
from stockbench.reports.view import View

thousandths = partial(fixed, decimals=3)
FORMS = {
    "n": ("n", whole),
    "mase": ("MASE", fixed),
    "mase_adj": ("Adjusted MASE", fixed),
    "crps": ("CRPS", thousandths),
    "log_score": ("Log score", fixed),
    "bias": ("Bias", fixed),
    "mean_percent_error": ("Mean % error", whole),
    "median_absolute_percent_error": ("Median absolute % error", whole),
    **{f"coverage_{level}": (f"In {level}%", percent) for level in COVERAGES},
    **{f"width_{level}": (f"{level}% width", fixed) for level in COVERAGES},
}
MAIN = ("n", "mase", "crps", "bias", "coverage_50", "coverage_80", "coverage_95", "width_95")
FURTHER = tuple(FORMS)[:8]


def _shown(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    return pd.DataFrame({FORMS[name][0]: table[name].map(FORMS[name][1]) for name in columns})


def _table(view: View, name: str, caption: str, cells: pd.DataFrame) -> Table:
    flat = cells.rename_axis([level.capitalize() for level in cells.index.names]).reset_index()
    return Table.of(
        name, caption, flat.assign(Model=flat["Model"].map(view.label)), cells.index.nlevels
    )


def _of(view: View) -> str:
    return f"the log of the summed index, from {view.origins}"


def scores(view: View) -> Table:
    caption = (
        f"One-step hindcasts of {_of(view)}. MASE below 1 beats the random walk; lower CRPS is "
        "better; positive bias is forecasting too high. “In 95%” is the share of observations "
        "inside the 95% highest-density interval (HDI)."
    )
    return _table(view, "scores", caption, _shown(view.result.scores, MAIN))


def by_horizon(view: View) -> Table:
    caption = (
        f"Scores of {_of(view)}, by horizon in time steps. Lower is better, and bias and mean % "
        "error are best at 0. Forecasts from neighbouring origins overlap, so n overstates the "
        "evidence beyond one step."
    )
    return _table(
        view, "scores_by_horizon", caption, _shown(view.result.scores_by_horizon, FURTHER)
    )


def by_survey(view: View) -> Table | None:
    if len(view.stock.surveys) < 2:
        return None
    table = view.result.scores_by_series.xs(1, level="horizon").query("n > 0")
    caption = f"One-step scores of {_of(view)}, for each survey that has an observation to score."
    return _table(view, "scores_by_survey", caption, _shown(table, MAIN))


def coverage(view: View) -> Table:
    table, columns = view.result.scores_by_horizon, {}
    for level in COVERAGES:
        shares = table[[f"coverage_{level}{end}" for end in ("", "_lower", "_upper")]].map(percent)
        columns[f"In {level}%"] = [between(*row) for row in shares.to_numpy()]
    caption = (
        f"Share of observations of {_of(view)}, inside each HDI, with a 95% binomial interval that "
        "takes them as independent."
    )
    return _table(view, "coverage", caption, pd.DataFrame(columns, table.index))


def held_catch(view: View) -> Table | None:
    result = view.result
    if not view.stock.has_catch:
        return None
    tables = {"known": result.scores_by_horizon, "held": result.scores_with_held_catch}
    cells = pd.DataFrame(
        {
            f"{FORMS[column][0]}, catch {how}": table[column].map(FORMS[column][1])
            for column in ("mase", "crps")
            for how, table in tables.items()
        }
    )
    caption = (
        f"What knowing the future catch is worth: scores of {_of(view)}, when forecasts are told "
        "it, and when they hold the last."
    )
    if result.annual:
        caption += " Catch within a year moves its later seasons, so it can matter one year ahead."
    elif view.stock.catch_lag:
        caption += " The fits lack their last catch, so it can matter one step ahead."
    else:
        known, held = (table.xs(1, level="horizon")["crps"] for table in tables.values())
        if np.allclose(known, held, rtol=1e-9, equal_nan=True):
            caption += " One step ahead there is no difference."
            cells = cells[~cells.index.isin([1], "horizon")]
    return _table(view, "held_catch", caption, cells)


def _difference(row: pd.Series) -> Number:
    return between(*map(thousandths, row[["difference", "lower", "upper"]]))


def level_of(view: View) -> str:
    return f"{100 - 100 * view.result.thresholds.alpha:g}%"


def differences(view: View) -> Table:
    rows = [
        [
            name,
            _difference(row),
            "better" if row.upper < 0 else "worse" if row.lower > 0 else "cannot be told apart",
        ]
        for name, row in view.result.differences.iterrows()
    ]
    caption = (
        f"One-step mean absolute error of {_of(view)}, less the random walk's. Below 0 is better. "
        f"The {level_of(view)} Diebold–Mariano intervals hold for all the platforms at once."
    )
    return Table("differences", caption, ["Model", "Difference", "Against the walk"], rows)


def against_the_lowest(view: View) -> Table:
    result, rows = view.result, []
    for horizon in sorted(set(result.pairs["horizon"])):
        best, table = result.best_set(horizon=horizon), result.pairwise(horizon=horizon)
        for (name, against), row in table[table.index.isin(best[:1], "against")].iterrows():
            rows.append(
                [whole(horizon), name, against, _difference(row), "no" if name in best else "yes"]
            )
    caption = (
        f"Mean absolute error of {_of(view)}, less that of the model with the lowest at each "
        f"horizon, with {level_of(view)} intervals."
    )
    headers = ["Horizon", "Model", "Lowest", "Difference", "Beaten by any model"]
    return Table("against_the_lowest", caption, headers, rows, keys=2)


def ensembles(view: View) -> list[Table]:
    if not view.ensembles:
        return []
    caption = (
        f"Ensembles, which mix the models that did not fail: scores of {_of(view)}. Each origin's "
        "weights come only from outcomes known by then. They take no part in the verdict."
    )
    weights = view.ensembles[-1].weights
    return [
        _table(view, "ensembles", caption, _shown(view.ensemble_scores, MAIN)),
        Table(
            "stacking_weights",
            f"Stacking weights for a forecast now, from the one-step log scores at {view.origins}.",
            ["Model", "Weight"],
            [[name, fixed(weight)] for name, weight in weights.items()],
        ),
    ]
