"""How much the answer rests on any one index."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stockbench.errors import InputError, StockbenchWarning, warn
from stockbench.models.production.settings import Groups
from stockbench.models.summaries import COLUMNS

if TYPE_CHECKING:
    from stockbench.models.production.fit import ProductionFit

NONE_LEFT_OUT = "none"
"""The label of the fit to every index."""


def leave_one_index_out(fit: "ProductionFit") -> pd.DataFrame:
    """Return the table that `ProductionFit.leave_one_index_out` describes."""
    surveys = fit.stock.surveys
    if len(surveys) < 2:
        raise InputError("Leaving out an index needs at least two, and this stock has fewer.")
    tables = {NONE_LEFT_OUT: _main_estimates(fit)}
    for survey in surveys:
        others = [name for name in surveys if name != survey]
        groups = {
            setting: _without(survey, getattr(fit.model, setting))
            for setting in ("q_groups", "variance_groups")
            if getattr(fit.model, setting)
        }
        try:
            with warnings.catch_warnings():
                # The refit's cautions are issued below, with the name of the index left out.
                warnings.simplefilter("ignore", StockbenchWarning)
                refit = fit.model.replace(**groups).fit(fit.stock.select(surveys=others), fit.seed)
            tables[survey] = _main_estimates(refit)
        except InputError as error:
            blank = pd.DataFrame(np.nan, tables[NONE_LEFT_OUT].index, list(COLUMNS))
            tables[survey] = blank.assign(caution=str(error))
        if caution := tables[survey]["caution"].iloc[0]:
            warn(f"Without {survey}: {caution}")
    return pd.concat(tables, names=["left_out", "quantity"])


def _without(survey: str, groups: Groups) -> list[list[str]]:
    return [[name for name in group if name != survey] for group in groups]


def _main_estimates(fit: "ProductionFit") -> pd.DataFrame:
    """Return K, r, the reference points and the last status, with the fit's cautions."""
    table = pd.concat([fit.parameters().loc[["K", "r"]], fit.reference_points().drop("Umsy")])
    status = fit.status()
    for name in ("B_Bmsy", "F_Fmsy"):
        table.loc[name] = status[[name, f"{name}_lower", f"{name}_upper"]].ffill().to_numpy()[-1]
    return table.assign(caution=" ".join(fit.cautions))
