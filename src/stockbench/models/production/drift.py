"""The drift of each survey's log q about its mean, an AR(1) series.

Series are (draw, year, survey). `sd` is the drift's standard deviation, as (draw, survey), and
`persistence` is its correlation from one year to the next.
"""

import numpy as np

from stockbench.arrays import Floats


def given_errors(
    errors: Floats, noise: Floats, sd: Floats, persistence: float, rng: np.random.Generator
) -> Floats:
    """Draw the drift that the sampler integrated out, by filtering forwards and sampling back.

    Each of the `errors` is the drift plus an independent error whose variance is `noise`, or NaN in
    a year with no observation.
    """
    means, variances = np.empty((2, errors.shape[1], *sd.shape))
    mean, variance, renewed = np.zeros(sd.shape), sd**2, (1 - persistence**2) * sd**2
    for year in range(len(means)):
        observed = np.isfinite(errors[:, year])
        gain = observed * variance / (variance + noise[:, year])
        means[year] = mean + gain * np.where(observed, errors[:, year] - mean, 0)
        variances[year] = variance * (1 - gain)
        mean, variance = persistence * means[year], persistence**2 * variances[year] + renewed
    drift = rng.standard_normal(means.shape)
    drift[-1] = means[-1] + np.sqrt(variances[-1]) * drift[-1]
    for year in range(len(means) - 2, -1, -1):
        share = variances[year] / (persistence**2 * variances[year] + renewed)
        surprise = drift[year + 1] - persistence * means[year]
        drift[year] *= np.sqrt(share * renewed)
        drift[year] += means[year] + persistence * share * surprise
    return drift.swapaxes(0, 1)


def continued(
    last: Floats, years: int, sd: Floats, persistence: float, rng: np.random.Generator
) -> Floats:
    """Draw some more years after the `last` drift, which is (draw, survey)."""
    drift = np.sqrt(1 - persistence**2) * sd * rng.standard_normal((years, *sd.shape))
    for year in range(years):
        last = drift[year] = drift[year] + persistence * last
    return drift.swapaxes(0, 1)
