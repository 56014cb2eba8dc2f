"""How a model is shown the stock: SEDAR 87's strata A to G, and a later start."""

from collections.abc import Mapping
from typing import Literal

from stockbench.data import Stock
from stockbench.models.settings import Settings


class Aggregation(Settings):
    """None of these changes the summed index, so the model is scored beside any other. They are
    applied to each peel after it is cut, so nothing from later reaches it."""

    first_year: int | None = None
    fill_catch: Literal["zero", "interpolate"] | None = None
    merge: Mapping[str, tuple[str, ...]] | None = None
    """As `Stock.merge_strata` takes it."""
    total: bool = False
    annual: bool = False

    def apply(self, stock: Stock) -> Stock:
        if self.first_year is not None:
            stock = stock.since(self.first_year)
        if self.fill_catch:
            stock = stock.fill_catch(self.fill_catch)
        if self.merge:
            stock = stock.merge_strata(self.merge)
        if self.total:
            stock = stock.total()
        return stock.whole_years() if self.annual else stock


AS_IT_IS = Aggregation()
