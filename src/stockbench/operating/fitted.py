"""A fitted model as an operating model."""

from dataclasses import replace

import numpy as np

from stockbench.arrays import Ints
from stockbench.data import Stock
from stockbench.data.pooling import WHOLE
from stockbench.data.synthetic import continued, with_totals
from stockbench.errors import InputError, listed
from stockbench.models.aggregation import NO_AGGREGATION, Aggregation
from stockbench.models.fit import Fit
from stockbench.models.requirements import require_stock
from stockbench.operating.interface import OperatingModel, Replicate
from stockbench.operating.state import StockState


class FromFit(OperatingModel):
    """Data simulated from a fitted model, with the years, series and gaps of the real data.

    It makes whole replicates with `Fit.draw_history`, and cannot be stepped a year at a time.

    Parameters
    ----------
    fit : Fit
        The fitted model that is taken to be true.
    stock : Stock, optional
        The full data, if the fit saw only their sum. Each simulated sum is shared among strata,
        seasons and fleets as it was in that year of the record, so that every model can be fitted
        to a replicate. By default it is the fit's own stock.
    aggregation : Aggregation, optional
        How `stock` was aggregated before it was fitted.

    Raises
    ------
    InputError
        If the fit was not made from `stock`, or its data end within a year.

    Examples
    --------
    >>> import numpy as np
    >>> import stockbench as sb
    >>> stock = sb.white_shrimp()
    >>> model = sb.operating.FromFit(sb.RandomWalk().fit(stock), stock)
    >>> model.replicate(3, np.random.default_rng(1)).stock.strata == stock.strata
    True
    """

    def __init__(
        self, fit: Fit, stock: Stock | None = None, aggregation: Aggregation = NO_AGGREGATION
    ) -> None:
        if not isinstance(fit, Fit):
            raise InputError(f"Expected a Fit, not {type(fit).__name__}. Fit the model first.")
        if stock is None:
            stock = fit.stock
        require_stock(stock)
        first_year, last_year = int(fit.stock.times[0]), int(fit.stock.times[-1])
        if fit.stock.seasons_past:
            raise InputError(
                f"A simulation test is scored by year, and {fit.stock.name} ends within one. End "
                f"the data at {last_year - 1}."
            )
        self.fit = fit
        stock = stock.since(first_year).until(last_year)
        self._stock = replace(stock, later_surveys=(), cut_from=None)
        self._columns = _fitted_columns(self._stock, fit.stock, aggregation)
        if self._stock.whole_years().times[-1] != last_year:
            raise InputError(f"The fit was not made from this stock: they differ in {last_year}.")

    def describe(self) -> str:
        description = f"{self.fit.model!r}, as fitted to {self._stock.name}."
        if faults := self.fit.convergence_faults():
            outcome = "narrowly missed converging" if self.fit.near_miss() else "did not converge"
            description += f" That fit {outcome}: {'; '.join(faults)}."
        return description

    def start(self, rng: np.random.Generator, horizon: int = 0) -> StockState:
        raise InputError(
            "FromFit cannot be stepped a year at a time, because a fit draws its whole history at "
            "once. Use its `replicate`, or step a built-in operating model or one of your own."
        )

    def replicate(self, horizon: int, rng: np.random.Generator) -> Replicate:
        fitted, template = self.fit.stock, continued(self._stock, horizon)
        history = self.fit.draw_history(horizon * fitted.calendar.per_year, rng)
        # Each time of the template is matched to the row of the history that covers it.
        times_per_row = template.calendar.per_year // fitted.calendar.per_year
        first_step = fitted.calendar.steps(fitted.times[0])
        rows = template.calendar.steps(template.times) // times_per_row - first_step
        stock = with_totals(template, rows, self._columns, history.index, history.catch)
        expected = with_totals(template, rows, self._columns, history.expected)
        truth = dict(history.truth)
        if self._stock.catch_lag:
            truth.pop("U_Umsy", None)  # No model gives a harvest rate for a year with no catch.
        return Replicate(stock, expected.total().whole_years().index, truth)


def _fitted_columns(stock: Stock, fitted: Stock, aggregation: Aggregation) -> Ints:
    """Return, for each series of the full stock, the column of the fitted index that holds it."""
    merged_into = {
        stratum: merged
        for merged, strata in (aggregation.merge or {}).items()
        for stratum in strata
    }
    column_of = {tuple(pair): column for column, pair in enumerate(fitted.series.to_numpy())}
    columns = {}
    for label, (survey, stratum) in stock.series.iterrows():
        series = (survey, merged_into.get(stratum, stratum))
        columns[label] = column_of.get(series, column_of.get((survey, WHOLE)))
    if unknown := [label for label, column in columns.items() if column is None]:
        raise InputError(f"The fit was not made from this stock: they differ in {listed(unknown)}.")
    return np.array(list(columns.values()))
