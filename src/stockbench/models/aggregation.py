"""How a stock's data are pooled or shortened for a model, as in SEDAR 87's strata A to G."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from stockbench.data import Stock
from stockbench.models.settings import Settings


class Aggregation(Settings):
    """How the data are pooled or shortened before a model is fitted to them.

    The settings are applied in the order listed. None of them changes the summed index, so the
    model can be scored beside any other. In a hindcast they are applied after the later years are
    removed, so that nothing from those years reaches the fit.
    """

    first_year: int | None = Field(
        None, description="The first year of data to keep. None keeps all years."
    )
    fill_catch: Literal["zero", "interpolate"] | None = Field(
        None,
        description='How to fill a missing catch: with 0 ("zero"), or along a straight line '
        'between its neighbours ("interpolate"). None leaves it missing.',
    )
    merge: Mapping[str, tuple[str, ...]] | None = Field(
        None,
        description="Strata to sum, under their new names, as for `Stock.merge_strata`: "
        '{"Marge": ["Medium", "Large"]}. None merges no strata.',
    )
    total: bool = Field(False, description="Whether to sum over all strata, survey by survey.")
    annual: bool = Field(
        False,
        description="Whether to pool seasons into years, by averaging the index and summing the "
        "catch. A last year that is still under way is dropped.",
    )

    def apply(self, stock: Stock) -> Stock:
        """Pool and shorten a stock's data as these settings say.

        Parameters
        ----------
        stock : Stock
            The data, which are not changed.

        Returns
        -------
        Stock
            The data that the model is given.
        """
        if self.first_year is not None:
            stock = stock.since(self.first_year)
        if self.fill_catch:
            stock = stock.fill_catch(self.fill_catch)
        if self.merge:
            stock = stock.merge_strata(self.merge)
        if self.total:
            stock = stock.total()
        if self.annual:
            stock = stock.whole_years()
        return stock


NO_AGGREGATION = Aggregation()
