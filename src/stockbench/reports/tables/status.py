"""Reference points, status and advice: across platforms, and SEDAR 87's Tables 4, 6 and 9."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from stockbench.comparison import Comparisons, disagreement
from stockbench.comparison.notes import on_assumed_catch, on_provisional_catch
from stockbench.comparison.status import OF_BIOMASS, RATIOS, recorded
from stockbench.errors import listed
from stockbench.models.fit import Fit
from stockbench.reports.document import Table
from stockbench.reports.numbers import (
    MISSING,
    Cell,
    Number,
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
from stockbench.reports.tables.scores import marked_chance
from stockbench.reports.view import View, define_rates, span, spans

NAMES = {"MSY": "MSY", "Umsy": "Umsy", "Bmsy": "Bmsy", "B_Bmsy": "B/Bmsy", "U_Umsy": "U/Umsy"}
HEADLINE = ("MSY", "B_Bmsy", "U_Umsy")
RISKS = {
    "overfishing": "overfishing",
    "overfished": "being overfished",
    "index_falls": "the index falling",
}
INTERVALS = "medians with 95% intervals, or the mode for a model fitted by optimisation"


def _point_cells(view: View, model: str, quantities: tuple[str, ...]) -> list[Cell]:
    if model not in view.result.fits:
        return [MISSING] * len(quantities)
    return [_point(view, model, quantity) for quantity in quantities]


def _point(view: View, model: str, quantity: str) -> Number:
    values = view.reference_points.loc[model].loc[quantity, ["estimate", "lower", "upper"]]
    return ratio(*values) if quantity in RATIOS else estimate(*values)


def _status_times(table: pd.DataFrame) -> str:
    """Return the time of the status: "2023", or "2023 (B) and 2022 (U)" if the catch ends first."""
    biomass, harvest = (
        ", ".join(filter(None, table.loc[table.index.isin([name], "quantity"), "time"].unique()))
        for name in RATIOS
    )
    if biomass and harvest and biomass != harvest:
        return f"{biomass} (B) and {harvest} (U)"
    return biomass or harvest


def status_in_words(view: View) -> str:
    """Return a phrase such as "status in 2023"."""
    when = _status_times(view.reference_points)
    return f"status in {when}" if when else "status"


def _sentences(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def summary(view: View) -> Table:
    result, rows = view.result, []
    for name, score in result.scores.iterrows():
        checks = result.checks[result.checks["model"] == name]
        failed = checks.loc[checks["verdict"] == "fail", "code"].nunique()
        skill = [fixed(score["mase"]), percent(score["coverage_95"])]
        rows.append(
            [
                view.label(name),
                *skill,
                *_point_cells(view, name, HEADLINE),
                whole(failed) if len(checks) else MISSING,
                marked_chance(view, name),
            ]
        )
    caption = _sentences(
        f"One-step hindcast skill at {view.origin_span} (MASE below 1 beats the random walk), "
        f"annual MSY in {view.mass.description}, and {status_in_words(view)}, with 95% intervals "
        "where a model has them. U is catch ÷ biomass. "
        f"Overfished is {view.overfished_definition}.",
        "The chance is that of forecasting best.",
        "✗ marks a model that is clearly worse." if result.chances["clearly_worse"].any() else "",
        on_provisional_catch(view.stock),
    )
    headers = ["Model", "MASE", "In 95%", *(NAMES[name] for name in HEADLINE), "Checks failed"]
    return Table("summary", caption, [*headers, "Chance of best"], rows, is_whole=True)


def headline_points(view: View) -> Table:
    """Return a narrow table, for a terminal, of the models that give an MSY or a status."""
    given = view.reference_points["estimate"].dropna().index.unique("model")
    rows = [[view.label(name), *_point_cells(view, name, HEADLINE)] for name in given]
    caption = (
        f"MSY a year (in {view.mass.description}) and {status_in_words(view)}, with 95% intervals. "
        f"Overfished is {view.overfished_definition}."
    )
    return Table("headline", caption, ["Model", *(NAMES[name] for name in HEADLINE)], rows)


def reference_points(view: View) -> Table:
    table, headers, rows = view.reference_points, ["Model", *NAMES.values()], []
    times_differ = "," in _status_times(table)
    if times_differ:
        headers.append("Status in")
    for name, points in table.groupby("model", sort=False):
        if points["estimate"].notna().any():
            rows.append([view.label(name), *_point_cells(view, name, tuple(NAMES))])
            if times_differ:
                rows[-1].append(_status_times(points))
    caption = _sentences(
        f"Reference points and {status_in_words(view)}, from fits to {span(view.stock)}: "
        f"{INTERVALS}. Annual MSY and Bmsy are in {view.mass.description}. U is the harvest rate, "
        "a year's catch ÷ biomass.",
        on_provisional_catch(view.stock),
    )
    return Table("reference_points", caption, headers, rows)


def disagreements(view: View) -> list[str]:
    """Return sentences on how far the platforms differ, with estimates rounded as in the tables."""
    points, threshold = view.reference_points, view.result.overfished_below
    usable = points[points.index.isin(view.result.usable, "model")]
    spread = disagreement.table(usable, threshold)

    def shown(model: str, quantity: str) -> str:
        return str(replace(_point(view, model, quantity), ends=None))

    return disagreement.in_words(spread, usable["lower"].notna().any(), threshold, shown)


def why_missing(view: View) -> list[str]:
    """Return a sentence for each reason why an estimate is missing, with the models it affects."""
    table = view.result.reference_points.reset_index().query("why_missing != ''")
    lacks = np.where(table["quantity"].isin(RATIOS), "status", "reference points")
    table["lacks"] = np.where(table["estimate"].isna(), lacks, "intervals")
    return [
        f"No {' or '.join(rows['lacks'].unique())} for {listed(rows['model'].unique())}: {why}."
        for why, rows in table.groupby("why_missing", sort=False)
    ]


def benchmarks(view: View, platform: str) -> Table:
    """Return one platform's reference points, with Fmsy, which platforms define differently."""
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
            values_by_name = view.mass.convert_rows(
                points.combine_first(fit.parameters())[points.columns]
            )
            rows.append(
                [
                    view.label(name),
                    *(
                        estimate(*values)
                        for values in values_by_name.reindex(list(names)).to_numpy()
                    ),
                ]
            )
    caption = (
        f"Reference points of {platform}, fitted to {spans(fits)}: {INTERVALS}. Biomass and "
        f"annual MSY are in {view.mass.description}. {define_rates(first)}"
    )
    if any(_has_two_definitions(fit.status()) for fit in fits.values()):
        caption += (
            " Here Umsy is the share of the index taken at each time step, as in SEDAR 87. Tables "
            "that compare platforms use MSY ÷ Bmsy instead."
        )
    return Table(f"benchmarks_{platform}", caption, ["Run", *names.values()], rows)


def _has_two_definitions(status: pd.DataFrame) -> bool:
    """Return whether the fit's status ratios differ from those computed from its biomass."""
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
    cells = {"Catch": as_recorded(fit.stock.catch * view.mass.factor)}
    for column, header in shown.items():
        factor = view.mass.factor_of(column)
        values = status[[column, f"{column}_lower", f"{column}_upper"]] * factor
        if values[column].notna().any():
            rounding = ratio if "msy" in column else estimate
            cells[header] = pd.Series([rounding(*row) for row in values.to_numpy()], status.index)
    if two_definitions:
        definitions = (
            f"{rate} and SEDAR 87's ratios are based on the summed index. The columns marked "
            "“biomass” use B ÷ Bmsy and a year's catch ÷ B, and are the ones to compare with other "
            "platforms."
        )
    elif rate == "F":
        definitions = "F is the instantaneous fishing mortality, −ln(1 − catch ÷ biomass)."
    else:
        definitions = define_rates(fit)
    caption = _sentences(
        f"Status according to {view.label(name)}, {span(fit.stock)}: {INTERVALS}. Catch and "
        f"biomass are in {view.mass.description}.",
        definitions,
        on_provisional_catch(view.stock),
    )
    if fit.stock.calendar.per_year > 1:
        caption += " Catch is for each season. The model's notes say what period its status covers."
    table = by_time(f"status_{name}", caption, fit.stock, pd.DataFrame(cells))
    return replace(table, data_names={"Catch": "Landings"})


def peeled_msy(view: View, name: str, table: pd.DataFrame, description: str) -> Table:
    """Return MSY by run and peel, from a table made by `comparison.selection.flagged`.

    If the table has the column `usable`, each peak that its fit did not give as MSY is marked.
    """
    factor, rows = view.mass.factor, []
    for (run, peel), peak in table.iterrows():
        msy, usable = significant(peak.MSY * factor), peak.get("usable", True)
        if not usable and np.isfinite(peak.MSY):
            msy = replace(msy, mark="✗ ")
        row = [run, whole(peel), msy, significant(peak.Bmsy * factor)]
        row += [fixed(peak.Umsy), fixed(peak.MSY_factor)]
        unflagged = "no" if np.isfinite(peak.MSY) else MISSING
        for flagged in (peak.MSY_drop5, peak.MSY_drop10, peak.F_drop):
            row.append("✗ yes" if flagged else unflagged)
        if "usable" in table:
            row.append("no" if usable else "✗ yes")
        rows.append(row)
    caption = (
        f"The peak of the yield curve as recent data are removed, for {description}. Peel 0 is the "
        f"fit to {span(view.stock)}, and each further peel ends one origin earlier. Annual MSY and "
        f"Bmsy are in {view.mass.description}. The factor is MSY ÷ the record catch. A peak at "
        "U = 1, or above 10 times the record catch, is not a usable MSY."
    )
    headers = ["Run", "Peel", "MSY", "Bmsy", "Umsy", "Factor", "Over 5", "Over 10", "At U = 1"]
    if "usable" in table:
        headers.append("Unusable")
        caption += " Nor is one that the model itself finds unusable (✗): do not quote it."
    return Table(name, caption, headers, rows, keys=2)


def _format_catch(view: View, catch: float) -> str:
    return f"{float(f'{catch * view.mass.factor:.5g}'):,.12g}"


def advice(view: View) -> Table | None:
    if not view.advice:
        return None
    table, last = view.advice.table, int(view.stock.whole_years().times[-1])
    rows = [
        [name, label, *risks[risk].map(probability)]
        for name, risks in table.groupby("model", sort=False)
        for risk, label in RISKS.items()
        if risks[risk].notna().any() or risk == "index_falls"
    ]
    end = last + view.advice.years
    start = f"what the model expects for {last + 1}"
    if view.advice.from_last_observation:
        start = "its last observed value"
    caption = _sentences(
        f"Risks of taking each catch, in {view.mass.description}, in every year from {last + 1} to "
        f"{end}, from each model's forecast draws. Overfishing is U above Umsy in {end}. The "
        f"chances of being overfished ({view.overfished_definition}), and of the surveyed index "
        f"falling below {start}, are for {end + 1}.",
        on_assumed_catch(view.stock),
    )
    catches = [_format_catch(view, catch) for catch in table.index.unique("catch")]
    return Table("advice", caption, ["Model", "Chance of", *catches], rows, keys=2)


def advice_notes(view: View) -> Iterator[str]:
    if not view.advice:
        return
    for name, risks in view.advice.table.groupby("model", sort=False):
        notes = risks["note"].droplevel("model")
        # The table's caption already says what was assumed about the catch, for all models.
        if assumed := on_assumed_catch(view.stock):
            notes = notes.str.replace(assumed, "").str.strip()
        if common := min(notes, key=len):
            yield f"{name}: {common}"
        for note, catches in notes[notes != common].groupby(notes).groups.items():
            at = listed(_format_catch(view, catch) for catch in catches)
            yield f"{name}, at a catch of {at}: {note.removeprefix(common).strip()}"


def kobe_matrix(view: View, name: str, fit: Fit) -> Table | None:
    if "kobe_matrix" not in (curves := fit.curves()) or name not in view.result.usable:
        return None
    matrix = curves["kobe_matrix"]()
    rows = [
        [significant(catch * view.mass.factor), *chances.map(probability)]
        for catch, chances in matrix.iterrows()
    ]
    caption = (
        f"Kobe II strategy matrix of {name}, {matrix.columns[0]} to {matrix.columns[-1]}: the "
        "probability that B ≥ Bmsy and U ≤ Umsy under each constant catch, in "
        f"{view.mass.description}, projected from the posterior with process error."
    )
    return Table(f"kobe_matrix_{name}", caption, ["Catch", *map(str, matrix.columns)], rows)


def across_stocks(results: Comparisons, unit: str | None) -> Table:
    rows, descriptions = [], []
    for stock, result in results.items():
        view, best = View(result, unit), result.best_set()
        for name, mase in result.scores["mase"].items():
            among_best = "yes" if name in best else "no"
            if name in result.failures:
                among_best = MISSING
            points = _point_cells(view, name, HEADLINE)
            rows.append([stock, view.label(name), fixed(mase), among_best, *points])
        in_unit = f" in {view.mass.label}" if view.mass.label else ""
        descriptions.append(f"{stock}, {span(view.stock)}{in_unit}, {status_in_words(view)}")
    caption = (
        "One-step hindcast MASE (below 1 beats the random walk), annual MSY and the latest status: "
        f"{INTERVALS}. A model is among the best if its forecast error cannot be told apart from "
        f"the lowest for that stock. Data: {'; '.join(descriptions)}."
    )
    headers = ["Stock", "Model", "MASE", "Among the best", *(NAMES[name] for name in HEADLINE)]
    return Table("stocks", caption, headers, rows, keys=2)
