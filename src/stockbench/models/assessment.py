"""The base class of every model: its settings, and how to fit it."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal

from stockbench.data import Stock
from stockbench.models.fit import Fit
from stockbench.models.settings import Settings


class Assessment(Settings):
    """A stock assessment model, defined by its settings.

    The settings are checked when the model is made, and cannot be changed afterwards: `replace`
    makes a changed copy. A model holds no data and no results. Its `fit` returns them as a `Fit`.

    To add a model, subclass this, declare each setting as an annotated class attribute, and
    implement `fit`. The subclass may also set any of the class attributes below.

    Attributes
    ----------
    description : str
        One sentence that describes the model to a report's reader.
    seasonal_data : {"kept", "pooled", "as_scored"}
        What a comparison does with seasonal data for this model. With "kept", the default, the
        model gets the seasons. With "pooled" it gets years, and every model in the comparison is
        then scored on years. With "as_scored" it gets whichever of the two is scored.
    needs_biomass : bool
        Whether the model treats the summed index as biomass, so that numbers at age must be
        multiplied by their weights. Every model compared with it then gets the index in weight.
    is_baseline : bool
        Whether the model is a simple forecast for the platforms to beat, and not a platform.
    run_labels : mapping of str to callable
        How the runs of a grid are named. By setting, a function turns the value into a short label,
        and labels appear in this order. If a setting has no function, or its function returns None,
        its label is its name and value.
    references : tuple of str
        The works to cite in a report's methods.
    earlier_defaults : mapping of str to object
        By setting, the value to assume for a model that was stored before the setting existed. It
        is needed only where a new setting's default changes what the model does.

    Examples
    --------
    >>> import stockbench as sb
    >>> model = sb.GPEDM(lags=3)
    >>> model.replace(lags=2).lags, model.lags
    (2, 3)
    >>> sb.RandomWalk().fit(sb.white_shrimp(), seed=1).seed
    1
    """

    description: ClassVar[str] = ""
    seasonal_data: ClassVar[Literal["kept", "pooled", "as_scored"]] = "kept"
    needs_biomass: ClassVar[bool] = False
    is_baseline: ClassVar[bool] = False
    run_labels: ClassVar[Mapping[str, Callable[[Any], str | None]]] = {}
    references: ClassVar[tuple[str, ...]] = ()
    earlier_defaults: ClassVar[Mapping[str, Any]] = {}

    @abstractmethod
    def fit(self, stock: Stock, seed: int | None = None) -> Fit:
        """Fit the model to a stock. Neither the model nor the stock is changed.

        Parameters
        ----------
        stock : Stock
            The data.
        seed : int, optional
            The same seed gives the same draws. By default a new one is chosen, and kept as the
            fit's `seed`.

        Returns
        -------
        Fit
            The fitted model, which gives estimates and forecasts.

        Raises
        ------
        InputError
            If the model cannot be fitted to these data. The message says why.
        """

    def check(self, stock: Stock) -> None:
        """Check that the model can be fitted to a stock, without fitting it.

        Parameters
        ----------
        stock : Stock
            The data.

        Raises
        ------
        InputError
            The error that `fit` would raise, as far as that can be known in advance.
        """

    def restore(self, stock: Stock, seed: int, state: Mapping[str, Any]) -> Fit:
        """Rebuild a fit from its stored state. A model that keeps no state is fitted again.

        Parameters
        ----------
        stock : Stock
            The data of the stored fit.
        seed : int
            The seed of the stored fit.
        state : mapping
            What the stored fit's `state()` returned.

        Returns
        -------
        Fit
            A fit that gives the same results and forecasts as the stored one.
        """
        return self.fit(stock, seed)

    @property
    def platform(self) -> str:
        """The name of the model's platform. Runs of one platform share tables in a report."""
        return type(self).__name__

    @property
    def settings_in_index_unit(self) -> list[str]:
        """The names of the settings whose values are in the index's unit.

        Their meaning would change if an index in numbers were converted to weight.
        """
        return []

    @property
    def zero_treatment(self) -> str:
        """What the model does with a zero in an index, or "" if it does not say.

        It is a phrase that follows the model's name, such as "treats a zero as missing".
        """
        return ""

    def described(self) -> tuple[str, tuple[str, ...]]:
        """Return the description and references that apply to the model with these settings.

        Returns
        -------
        description : str
            One sentence for a report's reader.
        references : tuple of str
            The works to cite.
        """
        return self.description, self.references

    def in_words(self) -> list[tuple[str, str, bool]]:
        """List the model's settings as a report shows them.

        Returns
        -------
        list of (str, str, bool)
            For each setting: its name, its value as text, and whether the analyst gave it (True) or
            left it at its default (False).
        """
        return [(name, _as_text(value), name in self.model_fields_set) for name, value in self]

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The names of the covariates whose future values a projection would have to assume."""
        return ()


def _as_text(value: object) -> str:
    if isinstance(value, Settings):
        return ", ".join(f"{name}={_as_text(item)}" for name, item in value)
    if value is None or value == ():
        return "none"
    return str(value)
