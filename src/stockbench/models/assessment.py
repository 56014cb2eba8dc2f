"""The description of a model."""

from abc import abstractmethod
from typing import ClassVar, Literal

from stockbench.data import Stock
from stockbench.models.fit import Fit
from stockbench.models.settings import Settings


class Assessment(Settings):
    """An immutable, validated description of a model. Its settings are its fields."""

    description: ClassVar[str] = ""
    """One sentence for a report's reader."""

    seasonal_data: ClassVar[Literal["kept", "pooled", "as_scored"]] = "kept"
    """What a comparison does with seasonal data for this model. One that needs them "pooled" into
    years makes every model be scored on years."""

    @abstractmethod
    def fit(self, stock: Stock, seed: int | None = None) -> Fit:
        """Fit the model, changing neither it nor the stock. The same seed gives the same draws."""

    def check(self, stock: Stock) -> None:
        """Raise the InputError that `fit` would, as far as that is known without fitting."""
