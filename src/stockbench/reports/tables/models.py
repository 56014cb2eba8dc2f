"""Settings, priors, parameters and fit statistics, as in SEDAR 87's Tables 3, 5, 7 and 8."""

from collections.abc import Iterator

import pandas as pd

from stockbench.comparison.result import RunResult
from stockbench.models.fit import Fit
from stockbench.reports.document import Table
from stockbench.reports.numbers import cell, estimate, fixed
from stockbench.reports.tables.status import INTERVALS
from stockbench.reports.view import View, span, spans

R2 = (
    "R2_out is the R² of predicting each observation from earlier ones. It uses parameters fitted "
    "to the whole series, so it is not a hindcast. R2_out_scaled first standardises each series."
)


def _unit_sentence(view: View) -> str:
    unit = view.stock.units.catch
    return f"Any catch or biomass is in {unit or 'the unit of the data'}."


def settings(view: View, name: str, run: RunResult) -> Table:
    rows: list[list] = [
        [key, value, "stated" if stated else "default"]
        for key, value, stated in run.model.in_words()
    ]
    rows += [
        [key, str(value), "aggregation"]
        for key, value in run.aggregation.model_dump(exclude_defaults=True).items()
    ]
    rows += [[key, prior, "prior"] for key, prior in (run.fit.priors() if run.fit else {}).items()]
    caption = (
        f"Settings and priors of {name}, as it was fitted to "
        f"{span(run.fit.stock if run.fit else view.stock)}. {_unit_sentence(view)}"
    )
    return Table(f"settings_{name}", caption, ["Name", "Value", "Kind"], rows)


def parameters(view: View, platform: str) -> Table:
    fits = view.platforms[platform]
    tables = {name: view.mass.convert_rows(fit.parameters()) for name, fit in fits.items()}
    rows = [
        [view.label(name), str(parameter), estimate(*values)]
        for name, table in tables.items()
        for parameter, *values in table[["estimate", "lower", "upper"]].itertuples()
    ]
    units = ""
    if any(str(row[1]).split("[")[0] in ("K", "MSY", "q") for row in rows):
        units = f" Biomass is in {view.mass.description}, and q is the index per unit of biomass."
    caption = (
        f"Parameters of {platform}, fitted to {spans(fits)}: {INTERVALS}.{units} Variances "
        "are on the scale on which the model works."
    )
    return Table(f"parameters_{platform}", caption, ["Run", "Parameter", "Estimate"], rows, keys=2)


def statistics(view: View, platform: str) -> Table:
    table = pd.DataFrame({name: fit.statistics() for name, fit in view.platforms[platform].items()})

    def shown(name: str, value: float) -> object:
        if name.startswith("R2"):
            return fixed(value, 3)
        return fixed(value, 1) if "IC" in name or name.startswith(("elpd", "l")) else value

    rows = [
        [name, *(cell(shown(name, value)) for value in values)]
        for name, *values in table.itertuples()
    ]
    caption = (
        f"Measures of fit of {platform} to the index of {spans(view.platforms[platform])}. They "
        "can be compared only between runs of one platform on the same data."
    )
    if "R2_out" in table.index:
        caption += f" {R2}"
    return Table(f"statistics_{platform}", caption, ["Statistic", *table.columns], rows)


def fit_ranking(view: View) -> Table:
    by_model = {name: fit.statistics() for name, fit in view.result.fits.items()}
    columns = ["R2_out", "R2_out_scaled"]
    table = (
        pd.DataFrame(by_model).reindex(columns).T.dropna().sort_values(columns[1], ascending=False)
    )
    rows = [
        [view.label(name), *(fixed(value, 3) for value in values)]
        for name, *values in table.itertuples()
    ]
    caption = (
        f"The compared runs, ranked by their fit to the index of {spans(view.result.fits)}, best "
        f"first. {R2}"
    )
    return Table("fit_ranking", caption, ["Run", *columns], rows)


def further_tables(view: View, name: str, fit: Fit) -> Iterator[Table]:
    """Yield the tables of `Fit.tables`. Their columns are unknown, so no unit is converted."""
    for k, (caption, table) in enumerate(fit.tables().items(), start=1):
        if table.isna().all(axis=None) or (
            caption.startswith("Kobe II") and "kobe_matrix" in fit.curves()
        ):
            continue
        if caption.startswith("Kobe probabilities") and view.result.overfished_below != 1:
            # The fit divides at Bmsy, and this report keeps the word for its own threshold.
            caption = caption.partition(". Here overfished")[0]
            table = table.rename(columns={"overfished": "below_Bmsy"})
        named = any(table.index.names) or not isinstance(table.index, pd.RangeIndex)
        flat = table.rename_axis([level or "" for level in table.index.names])
        flat = flat.reset_index(drop=not named, allow_duplicates=True)
        flat.columns = [str(header).replace("_", " ") for header in flat.columns]
        full_caption = f"{caption.rstrip('.')}. From {name}, fitted to {span(fit.stock)}. "
        full_caption += _unit_sentence(view)
        keys = table.index.nlevels if named else 1
        yield Table.of(f"further_{name}_{k}", full_caption, flat, keys)
