"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021), for many parameters at once.

Arrays are (parameter, chain, draw). ArviZ gives the same numbers, but takes one parameter at a
time and over a second to import, which every worker would pay.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from stockbench.arrays import Floats

FEWEST_DRAWS = 4


def rhat_and_ess(draws: Floats) -> tuple[Floats, Floats]:
    """Return R-hat and ESS by parameter. Both are NaN for one that is constant or has a NaN."""
    count, chains, length = draws.shape
    rhat, ess = np.full((2, count), np.nan)
    usable = draws.max(axis=(1, 2)) > draws.min(axis=(1, 2))
    if length < FEWEST_DRAWS or not usable.any():
        return rhat, ess
    half = length // 2
    halves = np.concatenate([draws[usable, :, :half], draws[usable, :, -half:]], axis=1)
    scores = _normal_scores(halves)
    with np.errstate(divide="ignore", invalid="ignore"):
        ess[usable] = _effective_size(scores)
        if chains > 1:
            distances = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
            rhat[usable] = np.fmax(_rhat(scores), _rhat(_normal_scores(distances)))
    return rhat, ess


def _normal_scores(draws: Floats) -> Floats:
    """Replace each draw by the normal quantile of its rank. Ties share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    size = flat.shape[1]
    order = np.argsort(flat, axis=1)
    ordered = np.take_along_axis(flat, order, axis=1)
    # The mean rank of tied draws can end in a half, so there is a quantile for every half rank.
    quantiles = ndtri((np.arange(2 * size - 1) / 2 + 0.625) / (size + 0.25))
    scores = np.empty(flat.shape)
    for row, values, places in zip(scores, ordered, order, strict=True):
        edges = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
        row[places] = np.repeat(quantiles[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return scores.reshape(draws.shape)


def _rhat(scores: Floats) -> Floats:
    length = scores.shape[2]
    within = scores.var(axis=2, ddof=1).mean(axis=1)
    between = scores.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt((length - 1) / length + between / within)


def _effective_size(scores: Floats) -> Floats:
    """Return the ESS by Geyer's initial monotone sequence.

    The autocorrelations are summed in pairs of neighbouring lags, for as long as a pair is
    positive.
    """
    count, chains, length = scores.shape
    means = scores.mean(axis=2, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    power = (np.abs(fft.rfft(scores - means, padded)) ** 2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    variance = covariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / variance
    correlation[:, 0] = 1
    pairs = max((length - 1) // 2, 1)
    even = correlation[:, : 2 * pairs : 2]
    sums = even + correlation[:, 1 : 2 * pairs : 2]
    kept = np.logical_and.accumulate(sums > 0, axis=1)
    kept[:, -1] = False
    total = np.where(kept, np.minimum.accumulate(sums, axis=1), 0.0).sum(axis=1)
    # The even lag of the first pair left out steadies the estimate for antithetic chains.
    end = np.arange(count), kept.sum(axis=1)
    last = np.where((even[end] > 0) | (sums[end] >= 0), even[end], 0)
    size = chains * length
    return size / np.maximum(2 * total - 1 + last, 1 / np.log10(size))
