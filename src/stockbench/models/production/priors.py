"""Priors for positive quantities, in the terms that analysts state them."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import ClassVar, Literal, get_args

from stockbench.errors import InputError, require_known
from stockbench.models.priors import RESILIENCE as RESILIENCE
from stockbench.models.priors import LogNormal as LogNormal
from stockbench.models.priors import Range as Range
from stockbench.models.priors import require_positive


@dataclass(frozen=True)
class Beta:
    """A beta prior for ψ, the first year's B/K, where it cannot be above 1.

    Parameters
    ----------
    mean : float
        Between 0 and 1.
    cv : float
        The standard deviation over the mean. It must be below √(1/mean − 1).

    Examples
    --------
    >>> import stockbench as sb
    >>> sb.Beta(0.5, cv=0.5).shapes()
    (1.5, 1.5)
    """

    mean: float
    _: KW_ONLY
    cv: float

    def __post_init__(self) -> None:
        require_positive("Beta", mean=self.mean, cv=self.cv)
        if self.mean >= 1:
            raise InputError(f"Beta: `mean` must be below 1, not {self.mean}.")
        if self.cv >= (widest := math.sqrt(1 / self.mean - 1)):
            raise InputError(
                f"Beta: no distribution between 0 and 1 has mean {self.mean} and CV {self.cv}. "
                f"With that mean, `cv` must be below {widest:.3g}."
            )

    def shapes(self) -> tuple[float, float]:
        """Return the distribution's usual parameters.

        Returns
        -------
        tuple of float
            mean·n and (1 − mean)·n, where n = (1/mean − 1)/cv² − 1.
        """
        total = (1 / self.mean - 1) / self.cv**2 - 1
        return self.mean * total, (1 - self.mean) * total


@dataclass(frozen=True)
class InverseGamma:
    """A prior for a variance σ², in which 1/σ² has a Gamma distribution. It is JABBA's `igamma`.

    Parameters
    ----------
    shape, rate : float
        The Gamma's, both positive. The prior's mode is at σ² = rate/(shape + 1).
    """

    shape: float
    rate: float

    _examples: ClassVar = ("sb.InverseGamma(4, 0.01)", "{ shape = 4, rate = 0.01 }")

    def __post_init__(self) -> None:
        require_positive("InverseGamma", shape=self.shape, rate=self.rate)


Ratio = Literal["B_K", "B_Bmsy", "F_Fmsy"]


@dataclass(frozen=True)
class StatusPrior:
    """A prior on B/K, B/Bmsy or F/Fmsy in one year. It is JABBA's `b.prior`.

    A hindcast whose origin is before that year leaves the prior out, with a caution.

    Parameters
    ----------
    quantity : {"B_K", "B_Bmsy", "F_Fmsy"}
        The ratio that the prior is on.
    year : int
        One of the data's years.
    prior : LogNormal or Range
        What is known of the ratio, apart from the data.

    Examples
    --------
    >>> import stockbench as sb
    >>> sb.StatusPrior("B_K", 2015, sb.Range(0.2, 0.6)).name
    'B_K[2015]'
    """

    quantity: Ratio
    year: int
    prior: LogNormal | Range

    _examples: ClassVar = (
        '[sb.StatusPrior("B_K", 2015, sb.Range(0.2, 0.6))]',
        '[{ quantity = "B_K", year = 2015, prior = { low = 0.2, high = 0.6 } }]',
    )

    def __post_init__(self) -> None:
        require_known("quantity for a StatusPrior", [self.quantity], get_args(Ratio))
        if isinstance(self.year, bool) or not isinstance(self.year, Integral):
            raise InputError(f"StatusPrior: `year` must be a whole number, not {self.year!r}.")
        if not isinstance(self.prior, LogNormal | Range):
            raise InputError(
                f"StatusPrior: `prior` must be a LogNormal or a Range, not {self.prior!r}. Write "
                "for example sb.Range(0.2, 0.6) in Python, or { low = 0.2, high = 0.6 } in TOML."
            )

    @property
    def name(self) -> str:
        """The quantity and year, as they label a table's row."""
        return f"{self.quantity}[{self.year}]"
