"""The default prior on how hard a stock has been fished: its mean F/Fmsy over the years.

It is a mixture of two lognormals. Most assessed stocks have been fished above Fmsy. But the data
seldom overrule a prior on this, so without the second part a lightly fished stock's interval would
never hold the truth.
"""

import numpy as np

from stockbench.arrays import Floats
from stockbench.models.production.marginals import LogNormalMarginal, MixtureMarginal
from stockbench.models.production.priors import LogNormal

USUAL = LogNormal(1.45, log_sd=0.5)
"""How it varies among official assessments. See diagnostics/production_status.py."""
LIGHT, LIGHT_SHARE = LogNormal(0.4, log_sd=1.0), 0.1
"""These are round numbers, and not fitted: few lightly fished stocks have an assessment."""


def light_part() -> tuple[float, float, float]:
    """Return the light part's peak density ÷ the usual part's, and its mean and sd, in logs."""
    (_, usual_sd), (mean, sd) = USUAL.log_moments(), LIGHT.log_moments()
    return LIGHT_SHARE / (1 - LIGHT_SHARE) * usual_sd / sd, mean, sd


def log_density_and_slope(x: Floats) -> tuple[Floats, Floats]:
    """Return the log density of log F/Fmsy, scaled to be at most 0, and its derivative."""
    (mean, sd), (height, light_mean, light_sd) = USUAL.log_moments(), light_part()
    usual = -(((x - mean) / sd) ** 2) / 2
    total = np.logaddexp(usual, np.log(height) - ((x - light_mean) / light_sd) ** 2 / 2)
    share = np.exp(usual - total)
    slope = share * (mean - x) / sd**2 + (1 - share) * (light_mean - x) / light_sd**2
    return total - np.log1p(height), slope


def marginal() -> MixtureMarginal:
    usual, light = (
        LogNormalMarginal(part.median, part.log_moments()[1]) for part in (USUAL, LIGHT)
    )
    return MixtureMarginal(usual, light, LIGHT_SHARE)
