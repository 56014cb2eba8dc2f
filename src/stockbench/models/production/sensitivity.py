"""How much the answer rests on any one index."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbench.errors import InputError, StockbenchWarning
from stockbench.models.summaries import COLUMNS

if TYPE_CHECKING:
    from stockbench.models.production.fit import ProductionFit

NONE = "none"
"""Labels the fit to every index."""


def leave_one_index_out(fit: "ProductionFit") -> pd.DataFrame:
    surveys = fit.stock.surveys
    if len(surveys) < 2:
        raise InputError("Leaving out an index needs at least two, and this stock has fewer.")
    tables = {NONE: _answer(fit)}
    for survey in surveys:
        rest = [name for name in surveys if name != survey]
        groups = {
            setting: [[name for name in group if name != survey] for group in given]
            for setting in ("q_groups", "variance_groups")
            if (given := getattr(fit.model, setting))
        }
        try:
            with warnings.catch_warnings():
                # They are in the table, and are issued below with the index's name.
                warnings.simplefilter("ignore", StockbenchWarning)
                again = fit.model.replace(**groups).fit(fit.stock.select(surveys=rest), fit.seed)
            tables[survey] = _answer(again)
        except InputError as error:
            nothing = pd.DataFrame(np.nan, tables[NONE].index, list(COLUMNS))
            tables[survey] = nothing.assign(caution=str(error))
        if caution := tables[survey]["caution"].iloc[0]:
            warnings.warn(f"Without {survey}: {caution}", StockbenchWarning, stacklevel=3)
    return pd.concat(tables, names=["left_out", "quantity"])


def _answer(fit: "ProductionFit") -> pd.DataFrame:
    table = pd.concat([fit.parameters().loc[["K", "r"]], fit.reference_points().drop("Umsy")])
    status = fit.status()
    for name in ("B_Bmsy", "F_Fmsy"):
        table.loc[name] = status[[name, f"{name}_lower", f"{name}_upper"]].ffill().to_numpy()[-1]
    return table.assign(caution=" ".join(fit.cautions))
