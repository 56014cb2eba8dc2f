"""Hindcast scores and their differences."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from stockbench.comparison.chances import NEXT_ORIGINS
from stockbench.diagnostics.hindcast_scores import COVERAGES
from stockbench.diagnostics.paired import FEWEST_ORIGINS
from stockbench.reports.document import Table
from stockbench.reports.numbers import (
    MISSING,
    Cell,
    Number,
    between,
    fixed,
    percent,
    probability,
    whole,
)
from stockbench.reports.view import View

thousandths = partial(fixed, decimals=3)
COLUMN_FORMATS = {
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
"""The header and the rounding of each score."""
MAIN_COLUMNS = (
    "n",
    "mase",
    "crps",
    "bias",
    "coverage_50",
    "coverage_80",
    "coverage_95",
    "width_95",
)
HORIZON_COLUMNS = tuple(COLUMN_FORMATS)[:8]
CHANCE_HEADERS = ["Chance of best", "Clearly worse"]
TOO_FEW_ORIGINS = (
    f"There are too few origins for intervals (they need {FEWEST_ORIGINS}), so any difference may "
    "be chance."
)


def _formatted(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    formats = {name: COLUMN_FORMATS[name] for name in columns}
    return pd.DataFrame(
        {header: table[name].map(rounding) for name, (header, rounding) in formats.items()}
    )


def _table(view: View, name: str, caption: str, cells: pd.DataFrame) -> Table:
    flat = cells.rename_axis([level.capitalize() for level in cells.index.names]).reset_index()
    return Table.of(
        name, caption, flat.assign(Model=flat["Model"].map(view.label)), cells.index.nlevels
    )


def _target(view: View) -> str:
    """Return the words with which a caption says what was forecast, and from when."""
    return f"the log of the summed index, from {view.origin_span}"


def scores(view: View) -> Table:
    caption = (
        f"One-step hindcasts of {_target(view)}. A MASE below 1 beats the random walk, a lower "
        "CRPS is better, and a positive bias means that forecasts were too high. “In 95%” is the "
        "share of observations inside the 95% highest-density interval (HDI)."
    )
    return _table(view, "scores", caption, _formatted(view.result.scores, MAIN_COLUMNS))


def _chance_cells(view: View, model: str) -> list[Cell]:
    """Return the cells under CHANCE_HEADERS. A model that failed or has no rival gets none."""
    table = view.result.chances
    if model not in table.index or len(table) < 2:
        return [MISSING, MISSING]
    is_worse = table.loc[model, "clearly_worse"]
    return [probability(table.loc[model, "p_best"]), "yes" if is_worse else "no"]


def marked_chance(view: View, model: str) -> Cell:
    """Return the chance of being best, marked ✗ if the model is clearly worse."""
    chance, is_worse = _chance_cells(view, model)
    return (
        replace(chance, mark="✗ ") if isinstance(chance, Number) and is_worse == "yes" else chance
    )


def narrow_scores(view: View) -> Table:
    """Return the main scores and the chances, for a terminal."""
    cells = _formatted(
        view.result.scores, ("n", "mase", "crps", "bias", "coverage_80", "coverage_95")
    )
    cells[CHANCE_HEADERS] = pd.DataFrame(
        [_chance_cells(view, name) for name in cells.index], cells.index, CHANCE_HEADERS
    )
    return _table(view, "scores", "One-step hindcasts of the log of the summed index", cells)


def chances(view: View) -> Table | None:
    if len(table := view.result.chances) < 2:
        return None
    rows = [
        [
            name,
            *map(fixed, row[["mase", "expected_mase"]]),
            *_chance_cells(view, name),
            "yes" if row["in_league"] else "no",
        ]
        for name, row in table.iterrows()
    ]
    caption = (
        f"Each model's chance of the lowest MASE over the next {NEXT_ORIGINS} one-step forecasts, "
        f"from the hindcasts at {view.origin_span} and its record on real stocks. A model with no "
        "record has a neutral prior. Here each survey's errors are divided by its own mean change. "
        "The expected MASE is for the long run. A model is clearly worse if the one with the "
        "lowest is very probably better, allowing for the number of models. That needs "
        f"{FEWEST_ORIGINS} origins."
    )
    headers = ["Model", "Weighted MASE", "Expected MASE", *CHANCE_HEADERS, "Has a record"]
    return Table("chances", caption, headers, rows)


def by_horizon(view: View) -> Table:
    caption = (
        f"Scores of {_target(view)}, by horizon in time steps. Lower is better, except that "
        "bias and mean % error are best at 0. Beyond one step, forecasts from neighbouring origins "
        "overlap, so n overstates the evidence."
    )
    return _table(
        view,
        "scores_by_horizon",
        caption,
        _formatted(view.result.scores_by_horizon, HORIZON_COLUMNS),
    )


def by_survey(view: View) -> Table | None:
    if len(view.stock.surveys) < 2:
        return None
    table = view.result.scores_by_series.xs(1, level="horizon").query("n > 0")
    caption = f"One-step scores of {_target(view)}, for each survey with observations to score."
    return _table(view, "scores_by_survey", caption, _formatted(table, MAIN_COLUMNS))


def coverage(view: View) -> Table:
    table, columns = view.result.scores_by_horizon, {}
    for level in COVERAGES:
        shares = table[[f"coverage_{level}{end}" for end in ("", "_lower", "_upper")]].map(percent)
        columns[f"In {level}%"] = [between(*row) for row in shares.to_numpy()]
    caption = (
        f"Share of observations of {_target(view)}, inside each HDI. The 95% binomial "
        "intervals assume that the observations are independent."
    )
    return _table(view, "coverage", caption, pd.DataFrame(columns, table.index))


def held_catch(view: View) -> Table | None:
    result = view.result
    if not view.stock.has_catch:
        return None
    tables = {"known": result.scores_by_horizon, "held": result.scores_with_held_catch}
    cells = pd.DataFrame(
        {
            f"{COLUMN_FORMATS[column][0]}, catch {how}": table[column].map(
                COLUMN_FORMATS[column][1]
            )
            for column in ("mase", "crps")
            for how, table in tables.items()
        }
    )
    caption = (
        f"The value of knowing the future catch: scores of {_target(view)}, when forecasts are "
        "given the recorded catch (known), and when they assume that the last catch continues "
        "(held)."
    )
    if result.annual:
        caption += " A year's catch affects its later seasons, so it can matter one year ahead."
    elif view.stock.catch_lag:
        caption += " Each fit lacks its latest catch, so the catch can matter one step ahead."
    else:
        known, held = (table.xs(1, level="horizon")["crps"] for table in tables.values())
        if np.allclose(known, held, rtol=1e-9, equal_nan=True):
            caption += " One step ahead there is no difference."
            cells = cells[~cells.index.isin([1], "horizon")]
    return _table(view, "held_catch", caption, cells)


def _difference(row: pd.Series) -> Number:
    return between(*map(thousandths, row[["difference", "lower", "upper"]]))


def confidence_level(view: View) -> str:
    return f"{100 - 100 * view.result.thresholds.alpha:g}%"


def _against_the_walk(row: pd.Series) -> str:
    if row.upper < 0:
        return "better"
    if row.lower > 0:
        return "worse"
    return "cannot be told apart"


def differences(view: View) -> Table:
    rows = [
        [name, _difference(row), _against_the_walk(row)]
        for name, row in view.result.differences.iterrows()
    ]
    caption = (
        f"One-step mean absolute error of {_target(view)}, minus the random walk's. Below 0 is "
        "better. "
    )
    if view.result.differences["lower"].notna().any():
        caption += (
            f"The {confidence_level(view)} Diebold–Mariano intervals are widened to hold for all "
            "the models at once."
        )
    else:
        caption += TOO_FEW_ORIGINS
    return Table("differences", caption, ["Model", "Difference", "Against the walk"], rows)


def against_the_lowest(view: View) -> Table:
    result, rows, has_interval = view.result, [], []
    for horizon in sorted(set(result.pairs["horizon"])):
        best, table = result.best_set(horizon=horizon), result.pairwise(horizon=horizon)
        for (name, against), row in table[table.index.isin(best[:1], "against")].iterrows():
            rows.append(
                [whole(horizon), name, against, _difference(row), "no" if name in best else "yes"]
            )
            has_interval.append(pd.notna(row["lower"]))
    caption = (
        f"Mean absolute error of {_target(view)}, minus that of the model with the lowest error "
        "at each horizon"
    )
    if not any(has_interval):
        caption += f". {TOO_FEW_ORIGINS}"
    else:
        caption += f", with {confidence_level(view)} intervals."
        if not all(has_interval):
            caption += " A difference with no interval has too few origins, and may be chance."
    headers = ["Horizon", "Model", "Lowest", "Difference", "Beaten by any model"]
    return Table("against_the_lowest", caption, headers, rows, keys=2)


def ensembles(view: View) -> list[Table]:
    if not view.ensembles:
        return []
    caption = (
        f"Ensembles, which mix the models that did not fail: scores of {_target(view)}. The "
        "stacking weights at each origin use only this stock's outcomes known by then. The league "
        "weights were learned across real stocks, and are the same at every origin. Ensembles take "
        "no part in the verdict."
    )
    weights = {ensemble.method: ensemble.weights for ensemble in view.ensembles}
    rows = [
        [name, fixed(weight), fixed(weights["league"][name])]
        for name, weight in weights["stacking"].items()
    ]
    return [
        _table(view, "ensembles", caption, _formatted(view.ensemble_scores, MAIN_COLUMNS)),
        Table(
            "stacking_weights",
            "Stacking weights for a forecast made now, from the one-step log scores at "
            f"{view.origin_span}. The league weights are beside them.",
            ["Model", "Weight", "League weight"],
            rows,
        ),
    ]
