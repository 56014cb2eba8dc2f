"""What an operating model gives: simulated data, and the truth behind them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import ClassVar

import numpy as np
import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.history import TRUTHS
from stockbench.models.settings import Settings
from stockbench.operating.state import StockState

LARGEST_INDEX_RATIO = 5
"""An index that is typically this many times above or below the true one is in another unit."""


@dataclass(frozen=True)
class Replicate:
    """One simulated stock, and its truth.

    Attributes
    ----------
    stock : Stock
        The simulated data. They include the years that are to be forecast, which no fit sees.
    expected : pandas.DataFrame
        The true summed index, which is the median of what a survey would see. It has a row for
        each year and a column for each survey, as in `stock.total().index`.
    truth : mapping of str to float
        Any of "MSY", "B_Bmsy" and "U_Umsy", in the last year that a fit sees.
    """

    stock: Stock
    expected: pd.DataFrame
    truth: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (
            isinstance(self.stock, Stock)
            and isinstance(self.expected, pd.DataFrame)
            and isinstance(self.truth, Mapping)
        ):
            raise InputError("Give Replicate a Stock, a DataFrame of its true index, and a dict.")
        require_known("truth", self.truth, TRUTHS)
        for name, value in self.truth.items():
            if not isinstance(value, Real) or value < 0:
                raise InputError(f"The true {name} must be one number, 0 or more, not {value!r}.")
        observed = self.stock.total().whole_years().index
        if set(self.expected) != set(observed) or not self.expected.index.equals(observed.index):
            raise InputError(
                f"`expected` needs a row for each year from {observed.index[0]} to "
                f"{observed.index[-1]}, and the columns {listed(observed)}."
            )
        ratios = (observed.where(observed > 0) / self.expected).median().dropna()
        implausible = ratios[~ratios.between(1 / LARGEST_INDEX_RATIO, LARGEST_INDEX_RATIO)]
        if len(implausible):
            raise InputError(
                f"The index {implausible.index[0]!r} is typically {implausible.iloc[0]:.3g} times "
                "`expected`. Give `expected` in the unit of the index, and not as biomass."
            )


class OperatingModel:
    """A source of simulated stocks whose truth is known.

    A subclass defines `start`, and `replicate` is then built on it. It may instead define only
    `replicate`, which is enough for a simulation test. docs/simulation.md has an example of each.
    Reports show the first paragraph of the subclass's docstring.

    Attributes
    ----------
    references : tuple of str
        The works that a report cites for this operating model.

    Examples
    --------
    >>> import numpy as np
    >>> import stockbench as sb
    >>> model = sb.operating.PellaTomlinson(observation_sd=0.2)
    >>> replicate = model.replicate(3, np.random.default_rng(1))
    >>> replicate.stock
    <Stock 'PellaTomlinson': 1991 to 2025; series survey; with catch>
    >>> round(replicate.truth["MSY"], 2)
    0.4

    The same model can be fished a year at a time:

    >>> state = model.start(np.random.default_rng(1))
    >>> state.step(catch=0.1)
    0.1
    >>> state.observe()
    <Stock 'PellaTomlinson': 1991 to 2023; series survey; with catch>
    """

    references: ClassVar[tuple[str, ...]] = ()

    def start(self, rng: np.random.Generator, horizon: int = 0) -> StockState:
        """Simulate one history, and return the stock as it stands at the end of it.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of every random error, in the history and after it.
        horizon : int, default 0
            How many years `replicate` will add to the history. It sets no limit on the steps that
            can follow, and a subclass may ignore it. The built-in models draw those years' errors
            together with the history's, so their history changes with `horizon`.

        Returns
        -------
        StockState
            Its past years are those that a model is fitted to.

        Raises
        ------
        InputError
            If the operating model can only make whole replicates.
        """
        name = type(self).__name__
        if type(self).replicate is OperatingModel.replicate:
            raise InputError(
                f"{name} defines neither `start` nor `replicate`. An operating model needs one of "
                "them: see docs/simulation.md."
            )
        raise InputError(
            f"{name} defines only `replicate`, so it cannot be stepped a year at a time. Define "
            "`start(rng, horizon=0)`, which returns a StockState: see docs/simulation.md."
        )

    def replicate(self, horizon: int, rng: np.random.Generator) -> Replicate:
        """Simulate one stock: a history, and further years under the model's own fishing.

        Parameters
        ----------
        horizon : int
            The number of years to be forecast, which follow those that are fitted.
        rng : numpy.random.Generator
            The source of every random error.

        Returns
        -------
        Replicate
            The data, the true index, and the true MSY and status in the last fitted year.
        """
        if not isinstance(horizon, Integral) or horizon < 0:
            raise InputError(f"`horizon` must be a whole number, 0 or more, not {horizon!r}.")
        state = self.start(rng, horizon=horizon)
        if not isinstance(state, StockState):
            raise InputError(f"`start` must return a StockState, not {type(state).__name__}.")
        history = state.truth()
        if history.empty:
            raise InputError("`start` must step its state through at least one year of history.")
        truth = {
            "MSY": state.benchmarks.MSY,
            "B_Bmsy": history["B_Bmsy"].iloc[-1],
            "U_Umsy": history["U_Umsy"].iloc[-1],
        }
        for _ in range(horizon):
            state.step()
        return Replicate(state.observe(), state.expected_index(), truth)

    def describe(self) -> str:
        """Describe the operating model for the reader of a report.

        Returns
        -------
        str
            The first paragraph of the class's docstring. A built-in model adds its settings.
        """
        return (type(self).__doc__ or type(self).__name__).strip().partition("\n\n")[0]


class BuiltIn(Settings, OperatingModel):
    """An operating model that its settings define completely, so that a study file can give it."""

    def describe(self) -> str:
        settings = ", ".join(f"{name}={value}" for name, value in self)
        return f"{super().describe()} Settings: {settings}."
