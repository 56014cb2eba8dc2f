"""How a grid of runs was narrowed: the count at each step, and SEDAR 87's ranking (its Table 5)."""

import re

from stockbench.comparison.selection import Selection
from stockbench.reports.document import Table
from stockbench.reports.numbers import estimate, fixed, ratio, significant, whole
from stockbench.reports.tables.models import R2
from stockbench.reports.view import View, span

MOST_ROWS = 65


def funnel(view: View, name: str, selection: Selection) -> Table:
    rows = []
    for step, rule, entered, dropped, left in selection.funnel.itertuples():
        reasons = selection.dropped(step)
        # Reasons differ mostly in their numbers, so the commonest kind is shown by an example.
        kinds = reasons.map(lambda why: re.sub(r"[\d.e+-]*\d", "", why))
        example = reasons[kinds == kinds.mode()[0]].iloc[0] if dropped else ""
        rows.append([step, rule, whole(entered), whole(dropped), whole(left), example])
    caption = (
        f"The selection of {name}, in numbers of runs, on data from "
        f"{span(view.stock)}{_until(view, selection)}. The tables folder lists every run, with "
        "the step that dropped it and why."
    )
    headers = ["Step", "A run passes if", "In", "Dropped", "Left", "A typical reason"]
    return Table(f"funnel_{name}", caption, headers, rows)


def _until(view: View, selection: Selection) -> str:
    year = selection.last_year
    if year and year + 1 <= view.stock.times[-1]:
        return f", of which the selection used only the years to {year}"
    return ""


def ranking(view: View, name: str, selection: Selection) -> Table:
    """Return the runs that passed the most steps of the selection, best first."""
    runs, steps = selection.runs, [*selection.steps, ""]
    by_r2, factor = "R2_out" in runs, view.mass.factor
    reached = runs["dropped_at"].map(steps.index)
    shortlist = reached > steps.index("fit" if by_r2 else "fitted")
    farthest = reached[shortlist] if shortlist.any() else reached[reached > 0]
    shown = runs[
        runs.index.isin(farthest.sort_values(ascending=False, kind="stable").index[:MOST_ROWS])
    ]
    if by_r2:
        columns = {
            "R2_out": shown["R2_out"].map(lambda value: fixed(value, 3)),
            "R2_out_scaled": shown["R2_out_scaled"].map(lambda value: fixed(value, 3)),
            "Lowest q": (shown["lowest_q"] / factor).map(significant),
        }
        method = f"{R2} q is the index per unit of biomass, in {view.mass.description}."
    else:
        columns = {
            "DIC": shown["DIC"].map(lambda value: fixed(value, 1)),
            "Checks failed": shown["checks_failed"].map(whole),
            "MASE": shown["mase"].map(fixed),
            "MSY": (shown["MSY"] * factor).map(estimate),
            "B/Bmsy": shown["B_Bmsy"].map(ratio),
        }
        method = (
            f"Annual MSY, in {view.mass.description}, and the last B/Bmsy are posterior medians."
        )
    outcome = shown["dropped_at"].replace("", "✓ kept")
    rows = [
        [run, *(column[run] for column in columns.values()), outcome[run]] for run in shown.index
    ]
    description = f"{len(runs):,} runs of {name}"
    if len(shown) < len(runs):
        description = f"{len(shown):,} of the {description} that passed the most steps"
    caption = (
        f"The {description}, best first, on data from "
        f"{span(view.stock)}{_until(view, selection)}. {method}"
    )
    return Table(f"ranking_{name}", caption, ["Run", *columns, "Dropped at"], rows)
