"""The checklist as SEDAR 87's grid, a row for each model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbench.diagnostics.checklist.lines import LINES
from stockbench.models.fit import Fit

NUMBERS = ("RETRO_", "FC_", "HX_MASE")


def grid(checks: pd.DataFrame, fits: Mapping[str, Fit], models: list[str]) -> pd.DataFrame:
    """Return a row for each model and a column for each check.

    A cell is PASS, FAIL if any series fails, or n/a. For Mohn's rho it is the value farthest from
    0, and for MASE the value over all surveys.
    """
    columns = {}
    for code in LINES:
        lines = dict(list(checks[checks["code"] == code].groupby("model")))
        numeric = code.startswith(NUMBERS)
        cells = {name: (_number if numeric else _verdict)(group) for name, group in lines.items()}
        columns[code] = [cells.get(name, np.nan if numeric else "n/a") for name in models]
    dic = {name: fit.statistics().get("DIC", np.nan) for name, fit in fits.items()}
    return pd.DataFrame(columns, pd.Index(models, name="model")).assign(
        DIC=pd.Series(dic, dtype=float)
    )


def _verdict(lines: pd.DataFrame) -> str:
    verdicts = set(lines["verdict"])
    return "FAIL" if "fail" in verdicts else "PASS" if "pass" in verdicts else "n/a"


def _number(lines: pd.DataFrame) -> float:
    values = lines["value"]
    if lines["group"].iloc[0] == "Skill" or values.isna().all():
        return values.iloc[0]
    return values[values.abs().idxmax()]
