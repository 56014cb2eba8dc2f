"""The description of a model."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal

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

    needs_biomass: ClassVar[bool] = False
    """Whether it takes the summed index for biomass, and so weighs numbers at age. Every model
    that is compared with it is then given the index in weight."""

    run_labels: ClassVar[Mapping[str, Callable[[Any], str | None]]] = {}
    """By setting, how its value is written in the name of a run of a grid, in this order. A
    setting that is not here, or gives None, is written as its name and value."""

    references: ClassVar[tuple[str, ...]] = ()
    """For a report's methods."""

    earlier_defaults: ClassVar[Mapping[str, Any]] = {}
    """By setting, its value for a model that was stored before the setting existed. Needed only
    where the new setting's default changes what the model does."""

    @abstractmethod
    def fit(self, stock: Stock, seed: int | None = None) -> Fit:
        """Fit the model, changing neither it nor the stock. The same seed gives the same draws."""

    def check(self, stock: Stock) -> None:
        """Raise the InputError that `fit` would, as far as that is known without fitting."""

    def restore(self, stock: Stock, seed: int, state: Mapping[str, Any]) -> Fit:
        """The fit whose `state()` this is. A model that keeps no state is fitted again."""
        return self.fit(stock, seed)

    @property
    def platform(self) -> str:
        """Runs of one platform share tables in a report."""
        return type(self).__name__

    @property
    def settings_in_index_unit(self) -> list[str]:
        """Those that would mean something else if the index were weighed."""
        return []

    @property
    def zero_treatment(self) -> str:
        """What it does with a zero in an index, as words that follow the model's name."""
        return ""

    def described(self) -> tuple[str, tuple[str, ...]]:
        """Its `description` and `references`."""
        return self.description, self.references

    def in_words(self) -> list[tuple[str, str, bool]]:
        """Each setting's name, its value as text, and whether the analyst gave it."""
        return [(name, _text(value), name in self.model_fields_set) for name, value in self]

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The covariates whose future a projection would have to assume."""
        return ()


def _text(value: object) -> str:
    if isinstance(value, Settings):
        return ", ".join(f"{name}={_text(item)}" for name, item in value)
    return "none" if value is None or value == () else str(value)
