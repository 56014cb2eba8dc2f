"""A fitted dynamic linear model, of the index or of ages."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockbench.arrays import Floats, Ints
from stockbench.data import Stock
from stockbench.errors import StockbenchWarning
from stockbench.models import compat
from stockbench.models.assessment import Assessment
from stockbench.models.chains import convergence_faults, not_converged
from stockbench.models.dlm.anomalies import CatchAnomalies
from stockbench.models.dlm.system import Draws, System, forecast
from stockbench.models.fit import Fit
from stockbench.models.future import Future
from stockbench.models.summaries import lognormal_index_table


class DLMFit(Fit):
    def __init__(
        self,
        model: Assessment,
        stock: Stock,
        seed: int,
        system: System,
        anomalies: CatchAnomalies,
        draws: Draws,
        chains: Mapping[str, Floats],
        places: tuple[Ints, Ints],
    ) -> None:
        """`places` gives the block and the survey of each of the stock's series."""
        super().__init__(model, stock, seed)
        self._system, self._anomalies, self._draws = system, anomalies, draws
        self._chains, self._places = dict(chains), places
        if faults := convergence_faults(chains):
            self.caution(not_converged(faults, "Raise `thin` or `draws`."))
        if anomalies.usable.any() and (stock.catch == 0).any():
            self.caution(f"The model takes logs, so a zero catch counts as {anomalies.floor:.3g}.")

    def chains(self) -> dict[str, Floats]:
        return {name: values.copy() for name, values in self._chains.items()}

    @cached_property
    def posterior(self) -> Any:
        return compat.inference_data({"posterior": self.chains()})

    def fitted(self) -> pd.DataFrame:
        draws, (block, survey) = self._draws, self._places
        variance = draws.V[:, block, survey] + (draws.U[:, survey] if draws.U.size else 0)
        expected = draws.signal.swapaxes(1, 2)[:, :, block, survey]
        sd = np.sqrt(variance)[:, None]
        return lognormal_index_table(self.stock, expected, sd, self.random("fitted"))

    def draw_index(self, future: Future, rng: np.random.Generator) -> Floats:
        anomalies, (block, survey) = self._anomalies, self._places
        if anomalies.usable.any() and (future.catch[:-1] < anomalies.floor).any():
            warnings.warn(
                f"A catch below {anomalies.floor:.3g}, a tenth of the lowest on record, is "
                "forecast as that: the data say nothing of deeper cuts.",
                StockbenchWarning,
                stacklevel=3,
            )

        def lagged(step: int, log_total: Floats) -> Floats:
            if step == 0:
                return anomalies.values[-1]
            return anomalies.ahead(future.catch[step - 1], log_total)

        chosen = np.resize(rng.permutation(len(self._draws.V)), future.draws)
        draws = Draws(*(getattr(self._draws, field.name)[chosen] for field in fields(Draws)))
        return np.exp(forecast(self._system, draws, future.steps, lagged, rng)[:, :, block, survey])

    def why_missing(self, topic: str) -> str:
        if topic in ("reference_points", "status"):
            return "a DLM follows the index, and has neither biomass nor a production curve"
        return super().why_missing(topic)
