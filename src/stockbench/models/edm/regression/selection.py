"""Choosing lags and transform."""

from collections.abc import Mapping
from typing import get_args

import numpy as np
import pandas as pd

from stockbench.errors import require_known
from stockbench.models.edm.regression.fit import EDMFit
from stockbench.models.edm.settings import Criterion
from stockbench.models.edm.skill import accuracy, information_criteria, positive_log


def rank(fits: Mapping[tuple[int, str], EDMFit], by: str) -> pd.DataFrame:
    """Score each fit on the log index, over the rows that all of them predict, best first."""
    require_known("criterion", [by], get_args(Criterion))
    fitted = {key: fit.predictions("in_sample") for key, fit in fits.items()}
    common = np.all([table["estimate"].notna() for table in fitted.values()], axis=0)
    rows = {}
    for key, fit in fits.items():
        table = fitted[key][common]
        observed = positive_log(table["observed"].to_numpy())
        row = {"n": len(table), "df": table["leverage"].sum()}
        row |= information_criteria(
            observed - positive_log(table["estimate"].to_numpy()), row["df"]
        )
        for suffix, held_out in (("loo", fit.predictions("loo")), ("out", fit.predictions())):
            predicted = positive_log(held_out["estimate"].to_numpy()[common])
            # A fit that predicts an index at or below zero must not gain by losing that row.
            complete = np.isfinite(predicted + observed).all()
            scores = accuracy(observed[:, None], predicted[:, None])
            row |= {
                f"{name}_{suffix}": scores[name] if complete else np.nan for name in ("RMSE", "R2")
            }
        rows[key] = row | {"cautions": " ".join(fit.cautions)}
    ranking = pd.DataFrame.from_dict(rows, "index").rename_axis(["lags", "transform"])
    return ranking.sort_values(by)
