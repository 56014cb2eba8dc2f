"""Reference points, status and advice: across platforms, and SEDAR 87's Tables 4, 6 and 9."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbench.comparison import Comparisons
from stockbench.comparison.notes import on_assumed_catch, on_provisional_catch
from stockbench.comparison.status import OF_BIOMASS, RATIOS, recorded
from stockbench.errors import listed
from stockbench.models.fit import Fit
from stockbench.reports.document import Table
from stockbench.reports.numbers import (
    MISSING,
    Cell,
    as_recorded,
    estimate,
    fixed,
    percent,
    probability,
    ratio,
    significant,
    whole,
)
from stockbench.reports.tables.data import by_time
from stockbench.reports.view import View, f_in_words, span, spans

NAMES = {"MSY": "MSY", "Umsy": "Umsy", "Bmsy": "Bmsy", "B_Bmsy": "B/Bmsy", "U_Umsy": "U/Umsy"}
HEADLINE = ("MSY", "B_Bmsy", "U_Umsy")
RISKS = {
    "overfishing": "overfishing",
    "overfished": "being overfished",
    "index_falls": "the index falling",
}
INTERVALS = "medians with 95% intervals, or the mode where a model is optimised"


def _points(view: View, model: str, quantities: tuple[str, ...]) -> list[Cell]:
    if model not in view.result.fits:
        return [MISSING] * len(quantities)
    own = view.reference_points.loc[model, ["estimate", "lower", "upper"]]
    return [(ratio if "_" in name else estimate)(*own.loc[name]) for name in quantities]


def _status_times(table: pd.DataFrame) -> str:
    """Such as "2023", or "2023 (B) and 2022 (U)" where the index runs past the catch."""
    biomass, harvest = (
        ", ".join(filter(None, table.loc[table.index.isin([name], "quantity"), "time"].unique()))
        for name in RATIOS
    )
    if biomass and harvest and biomass != harvest:
        return f"{biomass} (B) and {harvest} (U)"
    return biomass or harvest


def status_in_words(view: View) -> str:
    """Such as "status in 2023"."""
    when = _status_times(view.reference_points)
    return f"status in {when}" if when else "status"


def _and(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def summary(view: View) -> Table:
    result, rows = view.result, []
    for name, score in result.scores.iterrows():
        own = result.checks[result.checks["model"] == name]
        failed = own.loc[own["verdict"] == "fail", "code"].nunique()
        skill = [fixed(score["mase"]), percent(score["coverage_95"])]
        rows.append(
            [
                view.label(name),
                *skill,
                *_points(view, name, HEADLINE),
                whole(failed) if len(own) else MISSING,
            ]
        )
    caption = _and(
        f"One-step hindcast skill at {view.origins} (MASE below 1 beats the random walk), MSY in "
        f"{view.mass.words} a year, and {status_in_words(view)}, with 95% intervals "
        f"where a model has them. U is catch ÷ biomass. Overfished is {view.overfished}.",
        on_provisional_catch(view.stock),
    )
    headers = ["Model", "MASE", "In 95%", *(NAMES[name] for name in HEADLINE), "Checks failed"]
    return Table("summary", caption, headers, rows)


def headline_points(view: View) -> Table:
    """For a terminal: the models that give an MSY or a status."""
    given = view.reference_points["estimate"].dropna().index.unique("model")
    rows = [[view.label(name), *_points(view, name, HEADLINE)] for name in given]
    caption = (
        f"MSY a year (in {view.mass.words}) and {status_in_words(view)}, with 95% intervals. "
        f"Overfished is {view.overfished}."
    )
    return Table("headline", caption, ["Model", *(NAMES[name] for name in HEADLINE)], rows)


def reference_points(view: View) -> Table:
    table, when = view.reference_points, _status_times(view.reference_points)
    differ = "," in when
    rows = [
        [view.label(name), *_points(view, name, tuple(NAMES)), *[_status_times(own)] * differ]
        for name, own in table.groupby("model", sort=False)
        if own["estimate"].notna().any()
    ]
    caption = _and(
        f"Reference points and {status_in_words(view)}, from fits to "
        f"{span(view.stock)}: {INTERVALS}. MSY (a year) and Bmsy are in {view.mass.words}. U is "
        "the harvest rate, a year's catch ÷ biomass.",
        on_provisional_catch(view.stock),
    )
    return Table(
        "reference_points", caption, ["Model", *NAMES.values(), *["Status in"] * differ], rows
    )


def why_missing(view: View) -> list[str]:
    """A line for each reason, with the models that share it."""
    table = view.result.reference_points.reset_index().query("why_missing != ''")
    lacks = np.where(table["quantity"].isin(HEADLINE[1:]), "status", "reference points")
    table["lacks"] = np.where(table["estimate"].isna(), lacks, "intervals")
    return [
        f"No {' or '.join(rows['lacks'].unique())} for {listed(rows['model'].unique())}: {why}."
        for why, rows in table.groupby("why_missing", sort=False)
    ]


def benchmarks(view: View, platform: str) -> Table:
    """Fmsy is shown only within a platform, since platforms define F differently."""
    fits, rows = view.platforms[platform], []
    first = next(iter(fits.values()))
    names = {"K": "K", "Bmsy": "Bmsy", "MSY": "MSY", "Umsy": "Umsy (harvest rate)"}
    if first.f_definition != "harvest rate":
        names["Fmsy"] = f"Fmsy ({first.f_definition or 'as the model defines it'})"
    if "K" not in first.parameters().index:
        del names["K"]
    for name, fit in fits.items():
        points = fit.reference_points()
        if points["estimate"].notna().any():
            both = view.mass.by_row(points.combine_first(fit.parameters())[points.columns])
            rows.append(
                [
                    view.label(name),
                    *(estimate(*own) for own in both.reindex(list(names)).to_numpy()),
                ]
            )
    caption = (
        f"Reference points of {platform}, fitted to {spans(fits)}: {INTERVALS}. Biomass and "
        f"MSY (a year) are in {view.mass.words}. {f_in_words(first)}"
    )
    if any(_has_two_definitions(fit.status()) for fit in fits.values()):
        caption += (
            " Here Umsy is the share of the index taken at each time step, as in SEDAR 87. Tables "
            "that set platforms side by side have MSY ÷ Bmsy."
        )
    return Table(f"benchmarks_{platform}", caption, ["Run", *names.values()], rows)


def _has_two_definitions(status: pd.DataFrame) -> bool:
    """Whether the fit's own ratios are not those of its biomass."""
    return any(
        not np.allclose(status[name], status[name + OF_BIOMASS], rtol=1e-3, equal_nan=True)
        for name in RATIOS
        if name + OF_BIOMASS in status
    )


def by_year(view: View, name: str, fit: Fit) -> Table | None:
    status = recorded(fit, view.stock)
    if status["B"].isna().all():
        return None
    rate = "F" if fit.f_definition == "instantaneous" else "U"
    shown = {
        rate: "F (instantaneous)" if rate == "F" else "U (harvest rate)",
        "B": "Biomass",
        f"{rate}_{rate}msy": f"{rate}/{rate}msy",
        "B_Bmsy": "B/Bmsy",
    }
    if two_definitions := _has_two_definitions(status):
        for column in (f"{rate}_{rate}msy", "B_Bmsy"):
            shown[column] += " (summed index, SEDAR 87)"
        for column in ("U", "U_Umsy", "B_Bmsy"):
            if column + OF_BIOMASS in status:
                shown[column + OF_BIOMASS] = f"{column.replace('_', '/')} (biomass)"
    cells = {"Landings": as_recorded(fit.stock.catch * view.mass.factor)}
    for column, header in shown.items():
        values = status[[column, f"{column}_lower", f"{column}_upper"]] * view.mass.factor_of(
            column
        )
        if values[column].notna().any():
            form = ratio if "msy" in column else estimate
            cells[header] = pd.Series([form(*row) for row in values.to_numpy()], status.index)
    of_both = (
        f"{rate} and SEDAR 87's ratios are of the summed index. The columns marked “biomass” are "
        "from B ÷ Bmsy and a year's catch ÷ B, and are the ones set beside other platforms."
    )
    caption = _and(
        f"Status by {view.label(name)}, {span(fit.stock)}: {INTERVALS}. Landings and biomass are "
        f"in {view.mass.words}.",
        of_both if two_definitions else f_in_words(fit),
        on_provisional_catch(view.stock),
    )
    if fit.stock.calendar.per_year > 1:
        caption += (
            " Landings are the season's own. The model's notes say what period its status covers."
        )
    return by_time(f"status_{name}", caption, fit.stock, pd.DataFrame(cells))


def peeled_msy(view: View, name: str, table: pd.DataFrame, what: str) -> Table:
    """From `selection.flagged`."""
    factor = view.mass.factor
    rows = [
        [
            *(run, whole(peel), significant(own.MSY * factor), significant(own.Bmsy * factor)),
            *(fixed(own.Umsy), fixed(own.MSY_factor)),
            *(
                "✗ yes" if flag else "no" if np.isfinite(own.MSY) else MISSING
                for flag in (own.MSY_drop5, own.MSY_drop10, own.F_drop)
            ),
        ]
        for (run, peel), own in table.iterrows()
    ]
    caption = (
        f"Retrospective of the peak of the yield, for {what}. Peel 0 is the fit to "
        f"{span(view.stock)}, and each further peel ends one origin earlier. MSY (a year) and Bmsy "
        f"are in {view.mass.words}; the factor is MSY over the record catch. A peak at U = 1, or "
        "above 10 times the record, is no usable MSY."
    )
    headers = ["Run", "Peel", "MSY", "Bmsy", "Umsy", "Factor", "Over 5", "Over 10", "At U = 1"]
    return Table(name, caption, headers, rows, keys=2)


def _catch(view: View, catch: float) -> str:
    return f"{float(f'{catch * view.mass.factor:.5g}'):,.12g}"


def advice(view: View) -> Table | None:
    if not view.advice:
        return None
    table, last = view.advice.table, int(view.stock.whole_years().times[-1])
    rows = [
        [name, label, *own[risk].map(probability)]
        for name, own in table.groupby("model", sort=False)
        for risk, label in RISKS.items()
        if own[risk].notna().any() or risk == "index_falls"
    ]
    end = last + view.advice.years
    start = f"what the model expects for {last + 1}"
    if view.advice.from_last_observation:
        start = "its last observed value"
    caption = _and(
        f"Risks of taking each catch, in {view.mass.words}, in every year from {last + 1} to "
        f"{end}, from each model's forecast draws. Overfishing is U above Umsy in {end}. Being "
        f"overfished ({view.overfished}), and the surveyed index falling below {start}, "
        f"are for {end + 1}.",
        on_assumed_catch(view.stock),
    )
    catches = [_catch(view, catch) for catch in table.index.unique("catch")]
    return Table("advice", caption, ["Model", "Chance of", *catches], rows, keys=2)


def advice_notes(view: View) -> Iterator[str]:
    for name, own in view.advice.table.groupby("model", sort=False) if view.advice else ():
        # The table's caption says what was assumed of the catch, once for all models.
        notes = own["note"].droplevel("model")
        if assumed := on_assumed_catch(view.stock):
            notes = notes.str.replace(assumed, "").str.strip()
        if common := min(notes, key=len):
            yield f"{name}: {common}"
        for note, catches in notes[notes != common].groupby(notes).groups.items():
            at = listed(_catch(view, catch) for catch in catches)
            yield f"{name}, at a catch of {at}: {note.removeprefix(common).strip()}"


def kobe_matrix(view: View, name: str, fit: Fit) -> Table | None:
    if "kobe_matrix" not in (curves := fit.curves()) or name not in view.result.usable:
        return None
    matrix = curves["kobe_matrix"]()
    rows = [
        [significant(catch * view.mass.factor), *own.map(probability)]
        for catch, own in matrix.iterrows()
    ]
    caption = (
        f"Kobe II strategy matrix of {name}, {matrix.columns[0]} to {matrix.columns[-1]}: the "
        "probability that B ≥ Bmsy and U ≤ Umsy under each constant catch, in "
        f"{view.mass.words}, projected from the posterior with process error."
    )
    return Table(f"kobe_matrix_{name}", caption, ["Catch", *map(str, matrix.columns)], rows)


def across_stocks(results: Comparisons, unit: str | None) -> Table:
    rows, views = [], {stock: View(result, unit) for stock, result in results.items()}
    for stock, view in views.items():
        best = view.result.best_set()
        for name, mase in view.result.scores["mase"].items():
            among = MISSING if name in view.result.failures else "yes" if name in best else "no"
            rows.append(
                [stock, view.label(name), fixed(mase), among, *_points(view, name, HEADLINE)]
            )
    terms = "; ".join(
        f"{stock}, {span(view.stock)}"
        + f" in {view.mass.label}" * bool(view.mass.label)
        + f", {status_in_words(view)}"
        for stock, view in views.items()
    )
    caption = (
        "One-step hindcast MASE (below 1 beats the random walk), whether a model cannot be told "
        f"from the stock's best, MSY a year, and the latest status: {INTERVALS}. Data: {terms}."
    )
    headers = ["Stock", "Model", "MASE", "Among the best", *(NAMES[name] for name in HEADLINE)]
    return Table("stocks", caption, headers, rows, keys=2)
