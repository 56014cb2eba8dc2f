"""Tests of one Markov chain, in the order that it was sampled, as R's coda computes them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_toeplitz, toeplitz
from scipy.special import gammaln, kv

from stockbench.arrays import Floats
from stockbench.errors import InputError

SHORTEST_CHAIN = 20


def geweke(chain: ArrayLike, first: float = 0.1, last: float = 0.5) -> float:
    """The z score between the means of the chain's first and last parts (Geweke 1992).

    It is NaN for a chain that never moves.
    """
    values = _one_chain(chain)
    if not (first > 0 and last > 0 and first + last <= 1):
        raise InputError("`first` and `last` must be positive shares that sum to at most 1.")
    span = len(values) - 1
    parts = values[: int(np.ceil(first * span)) + 1], values[int(np.floor(span - last * span)) :]
    error = np.sqrt(sum(spectral_density_at_zero(part) / len(part) for part in parts))
    with np.errstate(divide="ignore", invalid="ignore"):
        return float((parts[0].mean() - parts[1].mean()) / error)


@dataclass(frozen=True)
class HeidelbergerWelch:
    stationary: bool
    discarded: int | None
    """The draws dropped from the start before the rest passed."""
    p_value: float
    halfwidth_passed: bool | None
    mean: float
    halfwidth: float
    """Of the 95% interval for the mean. NaN, like the mean, if no part is stationary."""


def heidelberger_welch(
    chain: ArrayLike, tolerance: float = 0.1, alpha: float = 0.05
) -> HeidelbergerWelch:
    """The stationarity and half-width tests of Heidelberger and Welch (1983).

    Tenths are dropped from the start, up to half, until a Cramér–von Mises test passes. The
    half-width passes when it is at most `tolerance` times the mean.
    """
    values = _one_chain(chain)
    n, p_value = len(values), np.nan
    density = spectral_density_at_zero(values[(n - 1) // 2 :])
    for start in np.ceil(np.arange(5) * n / 10).astype(int) if density > 0 else ():
        kept = values[start:]
        bridge = np.cumsum(kept - kept.mean())
        p_value = 1 - _cramer_von_mises_cdf((bridge**2).sum() / (len(kept) ** 2 * density))
        if p_value > alpha:
            mean = float(kept.mean())
            halfwidth = float(1.96 * np.sqrt(spectral_density_at_zero(kept) / len(kept)))
            passed = halfwidth <= tolerance * abs(mean)
            return HeidelbergerWelch(True, int(start), p_value, passed, mean, halfwidth)
    return HeidelbergerWelch(False, None, p_value, None, np.nan, np.nan)


def spectral_density_at_zero(values: Floats) -> float:
    """From the Yule–Walker autoregression whose order AIC picks."""
    n = len(values)
    if np.ptp(values) == 0:
        return 0.0
    most = max(min(n - 2, int(10 * np.log10(n))), 1)
    centred = values - values.mean()
    covariances = np.correlate(np.append(centred, np.zeros(most)), centred, "valid") / n
    # One Cholesky factor holds the innovation variance of every order.
    factor = np.linalg.cholesky(toeplitz(covariances / covariances[0]))
    variances = covariances[0] * factor.diagonal() ** 2
    order = int(np.argmin(n * np.log(variances) + 2 * np.arange(most + 1)))
    total = solve_toeplitz(covariances[:order], covariances[1 : order + 1]).sum() if order else 0
    innovation = variances[order] * n / max(n - order - 1, 1)
    return float(innovation / (1 - total) ** 2)


def _cramer_von_mises_cdf(statistic: float) -> float:
    """The series of Anderson and Darling (1952).

    coda stops at four terms, which turn downward for a large statistic and so pass the worst
    chains. The tail beyond 5 is below 1e-10.
    """
    if statistic > 5:
        return 1.0
    k = np.arange(20)
    u = (4 * k + 1) ** 2 / (16 * statistic)
    weights = np.exp(gammaln(k + 0.5) - gammaln(k + 1) - u) * np.sqrt(4 * k + 1)
    return float((weights * kv(0.25, u)).sum() / (np.pi**1.5 * np.sqrt(statistic)))


def _one_chain(chain: ArrayLike) -> Floats:
    values = np.asarray(chain, dtype=float)
    if values.ndim != 1 or len(values) < SHORTEST_CHAIN or not np.isfinite(values).all():
        raise InputError(
            f"Give one chain of at least {SHORTEST_CHAIN} finite draws, in the order sampled; "
            f"this has shape {values.shape}."
        )
    return values
