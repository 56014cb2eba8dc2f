"""Priors for positive quantities that the platforms share, as analysts state them."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real

from stockbench.errors import InputError


def require_positive(prior: str, **values: object) -> None:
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
        require_positive("LogNormal", median=self.median, **self._spread)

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
        require_positive("Range", low=self.low, high=self.high)
        if self.low >= self.high:
            raise InputError(f"Range: `low` must be below `high`, not {self.low} and {self.high}.")

    def log_moments(self) -> tuple[float, float]:
        return math.log(self.low * self.high) / 2, math.log(self.high / self.low) / 4


RESILIENCE = {
    "very low": Range(0.015, 0.1),
    "low": Range(0.05, 0.5),
    "medium": Range(0.2, 0.8),
    "high": Range(0.6, 1.5),
    "very high": Range(1.2, 3.0),
}
"""Priors on r: FishBase's classes, and the one that SEDAR 87 added for shrimp."""
