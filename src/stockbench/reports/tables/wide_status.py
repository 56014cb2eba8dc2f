"""Status with a wide interval, for agreement with fuller assessments, beside the posterior's."""

import pandas as pd

from stockbench.comparison import Comparison, Comparisons
from stockbench.reports.document import Table
from stockbench.reports.numbers import ratio
from stockbench.reports.tables.status import NAMES, status_in_words
from stockbench.reports.view import View, span

WIDE = "Wide: agreement with fuller assessments"
OFFICIAL_NAMES = {"B_Bmsy": "B/Bmsy", "U_Umsy": "F/Fmsy"}


def of_one_stock(view: View) -> Table:
    cells, subject = (
        _cells(view),
        f"The {status_in_words(view)}, from the data of {span(view.stock)}",
    )
    caption = _caption(subject, cells) + _latest_official(view.result)
    return Table.of("wide_status", caption, _without_unused(cells), keys=2)


def across_stocks(results: Comparisons) -> Table:
    by_stock = {stock: _cells(View(result)) for stock, result in results.items()}
    cells = pd.concat(by_stock, names=["Stock", None]).reset_index("Stock")
    caption = _caption("The latest status", cells)
    return Table.of("wide_status", caption, _without_unused(cells), keys=3)


def _cells(view: View) -> pd.DataFrame:
    table = view.result.wide_status.reset_index().sort_values("quantity", kind="stable")
    rows = [
        [
            NAMES[row.quantity],
            view.label(row.model),
            ratio(row.estimate, row.lower, row.upper),
            ratio(row.estimate, row.wide_lower, row.wide_upper),
            not row.calibrated,
            None if pd.isna(row.official) else ratio(row.official),
        ]
        for row in table.itertuples()
    ]
    headers = ["Ratio", "Model", "Estimate", WIDE, "Borrowed", "Official"]
    return pd.DataFrame(rows, columns=headers, dtype=object)


def _without_unused(cells: pd.DataFrame) -> pd.DataFrame:
    is_used = {"Borrowed": cells["Borrowed"].any(), "Official": cells["Official"].notna().any()}
    return cells.drop(columns=[header for header, used in is_used.items() if not used])


def _caption(subject: str, cells: pd.DataFrame) -> str:
    caption = (
        f"{subject}. The first interval is the model's 95%, and right only if the model is. The "
        "wide one is set so that, on real stocks, it usually holds a fuller assessment's value."
    )
    if cells["Borrowed"].any():
        caption += " A borrowed one was set on other models or settings, and is a rough guide."
    if cells["Official"].notna().any():
        caption += " The official ratios have other definitions, such as F for U."
    return caption


def _latest_official(result: Comparison) -> str:
    """Give the last value of each official ratio that has none for the time of our status."""
    if result.official is None:
        return ""
    shown = result.wide_status["official"].dropna().index.get_level_values("quantity")
    latest = [
        f" The last official {name} is {ratio(values.iloc[-1])}, in {values.index[-1]}."
        for quantity, name in OFFICIAL_NAMES.items()
        if quantity not in shown and len(values := result.official[quantity].dropna())
    ]
    return "".join(latest)
