"""Convergence tests for one Markov chain, computed as in the R package coda."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_toeplitz, toeplitz
from scipy.special import gammaln, kv

from stockbench.arrays import Floats
from stockbench.errors import InputError

SHORTEST_CHAIN = 20


def geweke(chain: ArrayLike, first: float = 0.1, last: float = 0.5) -> float:
    """Test whether the start and the end of a chain have the same mean (Geweke 1992).

        z = (mean(A) − mean(B)) ÷ √(S(A) ÷ n(A) + S(B) ÷ n(B))

    A and B are the first and last parts of the chain, n is a part's length, and S is its spectral
    density at frequency 0, which allows for autocorrelation. This is coda's `geweke.diag`.

    Parameters
    ----------
    chain : array_like
        At least 20 draws of one parameter from one chain, in the order sampled.
    first, last : float, default 0.1 and 0.5
        The shares of the chain in A and in B. Their sum must be at most 1.

    Returns
    -------
    float
        z, which is about standard normal for a long, stationary chain. It is NaN for a chain that
        never moves.

    Examples
    --------
    >>> import stockbench as sb
    >>> import numpy as np
    >>> chain = np.random.default_rng(1).normal(10, 1, 2000)
    >>> abs(sb.diagnostics.geweke(chain)) < 3
    True
    >>> abs(sb.diagnostics.geweke(chain + np.linspace(0, 3, 2000))) < 3  # A drifting chain
    False
    """
    values = _checked_chain(chain)
    if not (first > 0 and last > 0 and first + last <= 1):
        raise InputError("`first` and `last` must be positive shares that sum to at most 1.")
    span = len(values) - 1
    start = values[: int(np.ceil(first * span)) + 1]
    end = values[int(np.floor(span - last * span)) :]
    error = np.sqrt(sum(spectral_density_at_zero(part) / len(part) for part in (start, end)))
    with np.errstate(divide="ignore", invalid="ignore"):
        return float((start.mean() - end.mean()) / error)


@dataclass(frozen=True)
class HeidelbergerWelch:
    """The result of `heidelberger_welch`.

    Attributes
    ----------
    stationary : bool
        Whether the chain passed the test of stationarity, whole or without its start.
    discarded : int or None
        The number of draws dropped from the start before the rest passed. None if no part passed.
    p_value : float
        The p-value of the last test of stationarity that was made. NaN if the chain is stuck.
    halfwidth_passed : bool or None
        Whether the mean is estimated precisely enough. None if no part is stationary.
    mean : float
        The mean of the stationary part. NaN if there is none.
    halfwidth : float
        Half the width of the 95% interval for that mean. NaN if no part is stationary.
    """

    stationary: bool
    discarded: int | None
    p_value: float
    halfwidth_passed: bool | None
    mean: float
    halfwidth: float


def heidelberger_welch(
    chain: ArrayLike, tolerance: float = 0.1, alpha: float = 0.05
) -> HeidelbergerWelch:
    """Test a chain's stationarity, and the precision of its mean (Heidelberger and Welch 1983).

    Stationarity is tested by the Cramér–von Mises statistic of the n draws x:

        W = Σₖ (Σᵢ≤ₖ (xᵢ − mean(x)))² ÷ (n² S)

    S is the spectral density at frequency 0, from the chain's second half. If the test fails, the
    first 10% of the chain is dropped and it is repeated, and so on up to 40%. The part that passes
    then takes the half-width test, with its own S and n:

        1.96 √(S ÷ n) ≤ tolerance × |mean(x)|

    This is coda's `heidel.diag`.

    Parameters
    ----------
    chain : array_like
        At least 20 draws of one parameter from one chain, in the order sampled.
    tolerance : float, default 0.1
        The largest half-width that passes, as a share of the mean. It is coda's `eps`.
    alpha : float, default 0.05
        The significance level of the test of stationarity. It is coda's `pvalue`.

    Returns
    -------
    HeidelbergerWelch
        The outcome of both tests.

    Examples
    --------
    >>> import stockbench as sb
    >>> import numpy as np
    >>> chain = np.random.default_rng(1).normal(10, 1, 2000)
    >>> chain[:300] += 20  # The chain starts far from where it settles
    >>> test = sb.diagnostics.heidelberger_welch(chain)
    >>> test.stationary, test.discarded, test.halfwidth_passed
    (True, 400, True)
    """
    values = _checked_chain(chain)
    n, p_value = len(values), np.nan
    density = spectral_density_at_zero(values[(n - 1) // 2 :])
    if density > 0:
        for start in np.ceil(np.arange(5) * n / 10).astype(int):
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
    """Estimate the spectral density at frequency 0, as coda's `spectrum0.ar` does.

    An autoregression is fitted by the Yule–Walker equations, with its order chosen by AIC. The
    density is its innovation variance ÷ (1 − the sum of its coefficients)².
    """
    n = len(values)
    if np.ptp(values) == 0:
        return 0.0
    max_order = max(min(n - 2, int(10 * np.log10(n))), 1)
    centred = values - values.mean()
    covariances = np.correlate(np.append(centred, np.zeros(max_order)), centred, "valid") / n
    # One Cholesky factor holds the innovation variance of every order.
    factor = np.linalg.cholesky(toeplitz(covariances / covariances[0]))
    variances = covariances[0] * factor.diagonal() ** 2
    order = int(np.argmin(n * np.log(variances) + 2 * np.arange(max_order + 1)))
    coefficient_sum = 0
    if order:
        coefficient_sum = solve_toeplitz(covariances[:order], covariances[1 : order + 1]).sum()
    innovation_variance = variances[order] * n / max(n - order - 1, 1)
    return float(innovation_variance / (1 - coefficient_sum) ** 2)


def _cramer_von_mises_cdf(statistic: float) -> float:
    """Return the statistic's cumulative probability, by the series of Anderson and Darling (1952).

    coda sums only four terms. That sum turns downward for a large statistic, and so passes the
    worst chains. Twenty terms are enough up to 5, and the tail beyond 5 is below 1e-10.
    """
    if statistic > 5:
        return 1.0
    k = np.arange(20)
    u = (4 * k + 1) ** 2 / (16 * statistic)
    weights = np.exp(gammaln(k + 0.5) - gammaln(k + 1) - u) * np.sqrt(4 * k + 1)
    return float((weights * kv(0.25, u)).sum() / (np.pi**1.5 * np.sqrt(statistic)))


def _checked_chain(chain: ArrayLike) -> Floats:
    values = np.asarray(chain, dtype=float)
    if values.ndim != 1 or len(values) < SHORTEST_CHAIN or not np.isfinite(values).all():
        raise InputError(
            f"Give one chain of at least {SHORTEST_CHAIN} finite draws, in the order sampled; "
            f"this has shape {values.shape}."
        )
    return values
