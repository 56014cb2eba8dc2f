"""Priors for positive quantities, in the forms that analysts state them. Platforms share them."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import ClassVar

from stockbench.errors import InputError


def require_positive(prior: str, **values: object) -> None:
    """Raise an InputError, which names the `prior`, unless every value is positive and finite."""
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{prior}: `{name}` must be a positive number, not {value!r}.")


@dataclass(frozen=True, repr=False)
class LogNormal:
    """A lognormal prior, given by its median and either its CV or its log standard deviation.

        ln x ~ Normal(ln median, log_sd²),    log_sd = √ln(1 + cv²)

    Parameters
    ----------
    median : float
        The median, in the unit of the quantity.
    cv : float, optional
        The coefficient of variation. In JABBA, the second number of the priors on K and ψ is this.
    log_sd : float, optional
        The standard deviation of ln x. In JABBA, the second number of `r.prior` and `b.prior` is
        this.

    Raises
    ------
    InputError
        Unless exactly one of `cv` and `log_sd` is given, and the numbers are positive.

    Examples
    --------
    >>> import stockbench as sb
    >>> mean, sd = sb.LogNormal(0.9, cv=0.25).log_moments()
    >>> round(mean, 3), round(sd, 3)
    (-0.105, 0.246)
    """

    median: float
    _: KW_ONLY
    cv: float | None = None
    log_sd: float | None = None

    # A refused setting shows these examples, in Python and in TOML, with the number that was given.
    _examples: ClassVar = ("sb.LogNormal($number, cv=0.3)", "{ median = $number, cv = 0.3 }")

    def __post_init__(self) -> None:
        if len(self._spread) != 1:
            raise InputError("LogNormal needs either `cv` or `log_sd`, and not both.")
        require_positive("LogNormal", median=self.median, **self._spread)

    @property
    def _spread(self) -> dict[str, float]:
        """The measure of spread that was given, under its name."""
        given = {"cv": self.cv, "log_sd": self.log_sd}
        return {name: value for name, value in given.items() if value is not None}

    def log_moments(self) -> tuple[float, float]:
        """Return the parameters of the normal distribution that ln x has.

        Returns
        -------
        mean, sd : float
            The mean and standard deviation of ln x.
        """
        if self.log_sd is not None:
            return math.log(self.median), self.log_sd
        return math.log(self.median), math.sqrt(math.log1p(self._spread["cv"] ** 2))

    def __repr__(self) -> str:
        ((name, value),) = self._spread.items()
        return f"LogNormal({self.median:g}, {name}={value:g})"


@dataclass(frozen=True)
class Range:
    """A lognormal prior, given by a range that holds about 95% of it.

    The ends of the range lie two standard deviations either side of the median, on the log scale:

        median = √(low × high),    log_sd = ln(high ÷ low) ÷ 4

    As a prior on K in `SurplusProduction`, the mean of the log is then raised by half its variance,
    as in JABBA.

    Parameters
    ----------
    low, high : float
        The ends of the range, in the unit of the quantity.

    Raises
    ------
    InputError
        Unless 0 < `low` < `high`.

    Examples
    --------
    >>> import stockbench as sb
    >>> mean, sd = sb.Range(0.2, 0.8).log_moments()
    >>> round(mean, 3), round(sd, 3)
    (-0.916, 0.347)
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        require_positive("Range", low=self.low, high=self.high)
        if self.low >= self.high:
            raise InputError(f"Range: `low` must be below `high`, not {self.low} and {self.high}.")

    def log_moments(self) -> tuple[float, float]:
        """Return the parameters of the normal distribution that the quantity's log has.

        Returns
        -------
        mean, sd : float
            The mean and standard deviation of the log.
        """
        return math.log(self.low * self.high) / 2, math.log(self.high / self.low) / 4


RESILIENCE = {
    "very low": Range(0.015, 0.1),
    "low": Range(0.05, 0.5),
    "medium": Range(0.2, 0.8),
    "high": Range(0.6, 1.5),
    "very high": Range(1.2, 3.0),
}
"""Priors on r by resilience: FishBase's four classes, and SEDAR 87's "very high" for shrimp."""
