"""Priors for positive quantities, in the terms that analysts state them."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Literal, get_args

from stockbench.errors import InputError, require_known
from stockbench.models.priors import RESILIENCE as RESILIENCE
from stockbench.models.priors import LogNormal as LogNormal
from stockbench.models.priors import Range as Range
from stockbench.models.priors import require_positive


@dataclass(frozen=True)
class Beta:
    """For ψ, where it cannot be above 1: a mean and a CV."""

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
        total = (1 / self.mean - 1) / self.cv**2 - 1
        return self.mean * total, (1 - self.mean) * total


@dataclass(frozen=True)
class InverseGamma:
    """For a variance whose inverse is Gamma with this shape and rate: JABBA's `igamma`."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        require_positive("InverseGamma", shape=self.shape, rate=self.rate)


Ratio = Literal["B_K", "B_Bmsy", "F_Fmsy"]


@dataclass(frozen=True)
class StatusPrior:
    """What is believed of B/K, B/Bmsy or F/Fmsy in one year, apart from the data."""

    quantity: Ratio
    year: int
    prior: LogNormal | Range

    def __post_init__(self) -> None:
        require_known("quantity for a StatusPrior", [self.quantity], get_args(Ratio))
        if isinstance(self.year, bool) or not isinstance(self.year, Integral):
            raise InputError(f"StatusPrior: `year` must be a whole number, not {self.year!r}.")
        if not isinstance(self.prior, LogNormal | Range):
            raise InputError(
                f"StatusPrior: `prior` must be a LogNormal or a Range, not {self.prior!r}."
            )

    @property
    def name(self) -> str:
        return f"{self.quantity}[{self.year}]"
