"""Priors for positive quantities, in the terms that analysts state them."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from stockbench.errors import InputError, require_known


def _require_positive(prior: str, **values: object) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{prior}: `{name}` must be a positive number, not {value!r}.")


@dataclass(frozen=True, repr=False)
class LogNormal:
    """A median, and either a CV or the standard deviation of the log."""

    median: float
    _: KW_ONLY
    cv: float | None = None
    log_sd: float | None = None

    def __post_init__(self) -> None:
        if len(self._spread) != 1:
            raise InputError("LogNormal needs either `cv` or `log_sd`, and not both.")
        _require_positive("LogNormal", median=self.median, **self._spread)

    @property
    def _spread(self) -> dict[str, float]:
        given = {"cv": self.cv, "log_sd": self.log_sd}
        return {name: value for name, value in given.items() if value is not None}

    def log_moments(self) -> tuple[float, float]:
        """The mean and standard deviation of the log."""
        sd = self.log_sd or math.sqrt(math.log1p(self._spread["cv"] ** 2))
        return math.log(self.median), sd

    def __repr__(self) -> str:
        ((name, value),) = self._spread.items()
        return f"LogNormal({self.median:g}, {name}={value:g})"


@dataclass(frozen=True)
class Range:
    """A lognormal with these values two standard deviations either side of its median."""

    low: float
    high: float

    def __post_init__(self) -> None:
        _require_positive("Range", low=self.low, high=self.high)
        if self.low >= self.high:
            raise InputError(f"Range: `low` must be below `high`, not {self.low} and {self.high}.")

    def log_moments(self) -> tuple[float, float]:
        return math.log(self.low * self.high) / 2, math.log(self.high / self.low) / 4


@dataclass(frozen=True)
class Beta:
    """For ψ, where it cannot be above 1: a mean and a CV."""

    mean: float
    _: KW_ONLY
    cv: float

    def __post_init__(self) -> None:
        _require_positive("Beta", mean=self.mean, cv=self.cv)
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
        _require_positive("InverseGamma", shape=self.shape, rate=self.rate)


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


RESILIENCE = {
    "very low": Range(0.015, 0.1),
    "low": Range(0.05, 0.5),
    "medium": Range(0.2, 0.8),
    "high": Range(0.6, 1.5),
    "very high": Range(1.2, 3.0),
}
"""Priors on r: FishBase's classes, and the one that SEDAR 87 added for shrimp."""
