"""A fitted model as an operating model."""

from dataclasses import replace

import numpy as np

from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.data.synthetic import continued, with_totals
from stockbench.errors import InputError, listed
from stockbench.models.aggregation import AS_IT_IS, Aggregation
from stockbench.models.fit import Fit
from stockbench.models.requirements import require_stock
from stockbench.operating.interface import OperatingModel, Replicate


class FromFit(OperatingModel):
    """Data as `fit` would make them, in the shape of `stock` and with its gaps.

    Args:
        stock: What the fit was made from, where it saw only a sum. The sum is shared among strata
            and seasons as it was in each year of the record, so that every model can be fitted.
        aggregation: How the fit was shown that stock.
    """

    def __init__(
        self, fit: Fit, stock: Stock | None = None, aggregation: Aggregation = AS_IT_IS
    ) -> None:
        if not isinstance(fit, Fit):
            raise InputError(f"Expected a Fit, not {type(fit).__name__}. Fit the model first.")
        require_stock(stock := stock or fit.stock)
        self.fit, own = fit, fit.stock
        if own.seasons_past:
            raise InputError(
                f"A simulation test is scored by year, and {own.name} ends within one. End the "
                f"data at {int(own.times[-1]) - 1}."
            )
        stock = stock.since(int(own.times[0])).until(int(own.times[-1]))
        self._stock = replace(stock, later_surveys=(), cut_from=None)
        merged = {old: new for new, olds in (aggregation.merge or {}).items() for old in olds}
        places = {tuple(pair): k for k, pair in enumerate(own.series.to_numpy())}
        found = {
            label: places.get((survey, merged.get(stratum, stratum)), places.get((survey, WHOLE)))
            for label, (survey, stratum) in self._stock.series.iterrows()
        }
        unknown = [label for label, place in found.items() if place is None]
        if unknown or self._stock.whole_years().times[-1] != int(own.times[-1]):
            what = listed(unknown) or f"{int(own.times[-1])}"
            raise InputError(f"The fit was not made from this stock: they differ in {what}.")
        self._columns = np.array(list(found.values()))

    def describe(self) -> str:
        faults = "; ".join(self.fit.convergence_faults())
        how = "narrowly missed converging" if self.fit.near_miss() else "did not converge"
        caution = f" That fit {how}: {faults}." if faults else ""
        return f"{self.fit.model!r}, as fitted to {self._stock.name}.{caution}"

    def replicate(self, horizon: int, rng: np.random.Generator) -> Replicate:
        own, pattern = self.fit.stock, continued(self._stock, horizon)
        history = self.fit.draw_history(horizon * own.calendar.per_year, rng)
        width = pattern.calendar.per_year // own.calendar.per_year
        rows = pattern.calendar.steps(pattern.times) // width - own.calendar.steps(own.times[0])
        stock = with_totals(pattern, rows, self._columns, history.index, history.catch)
        unerring = with_totals(pattern, rows, self._columns, history.expected)
        truth = dict(history.truth)
        if self._stock.catch_lag:
            truth.pop("U_Umsy", None)  # No model gives a harvest rate for a year with no catch.
        return Replicate(stock, unerring.total().whole_years().index, truth)
