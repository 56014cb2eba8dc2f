"""What a report shows beyond a comparison's own tables, worked out once for every format."""

from dataclasses import dataclass
from typing import get_args

import pandas as pd

from stockbench.comparison import Comparison
from stockbench.comparison.ensemble import Ensemble, Method
from stockbench.comparison.verdict import LOSSES

ADVICE_YEARS = 3


@dataclass(frozen=True)
class Contents:
    result: Comparison
    ensembles: list[Ensemble]
    """Empty with under two models that did not fail."""
    advice: pd.DataFrame | None
    """None with no catch."""

    @classmethod
    def of(cls, result: Comparison) -> "Contents":
        enough = len(result.runs) - len(result.failures) > 1 and len(result.pairs) > 0
        fished = result.stock.annual().catch.notna().any()
        ensembles = [result.ensemble(method) for method in get_args(Method) if enough]
        return cls(result, ensembles, result.advice(years=ADVICE_YEARS) if fished else None)

    @property
    def ensemble_scores(self) -> pd.DataFrame:
        return pd.concat(ensemble.scores_by_horizon for ensemble in self.ensembles)

    def data_tables(self) -> dict[str, pd.DataFrame | None]:
        """Unrounded, by file name. None is a table that this report does not have."""
        result, fits = self.result, self.result.fits
        status = {name: fit.status().assign(F_is=fit.f_definition) for name, fit in fits.items()}
        parameters = {name: fit.parameters() for name, fit in fits.items()}
        pairwise = {
            (loss, horizon): result.pairwise(loss, horizon)
            for loss in LOSSES
            for horizon in range(1, result.horizon + 1)
        }
        weights = {ensemble.method: ensemble.weights_by_origin for ensemble in self.ensembles}
        indexed = {
            "scores": result.scores,
            "scores_by_horizon": result.scores_by_horizon,
            "scores_by_series": result.scores_by_series,
            "scores_with_held_catch": result.scores_with_held_catch,
            "differences": result.differences,
            "pairwise": pd.concat(pairwise, names=["loss", "horizon"]),
            "ensemble_scores": self.ensemble_scores if weights else None,
            "ensemble_weights": pd.concat(weights, names=["method"]) if weights else None,
            "advice": self.advice,
            "sedar_checks": result.sedar_checks,
            "reference_points": result.reference_points,
            "disagreement": result.disagreement,
            "status": pd.concat(status, names=["model"]),
            "parameters": pd.concat(parameters, names=["model"]),
        }
        flat = {
            name: None if table is None else table.reset_index(allow_duplicates=True)
            for name, table in indexed.items()
        }
        return flat | {
            "hindcasts": result.hindcasts,
            "checks": result.checks,
            "cautions": result.cautions,
        }
