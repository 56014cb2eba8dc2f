"""The DLMs' priors, as constants. A pair is the mean and the variance of a normal prior."""

from typing import NamedTuple

VAGUE_VARIANCE = 1e7

BETA_PRIORS = {"past_only": (-0.1, 0.04), "two_sided": (-0.5, 0.0625)}
"""The default prior on the catch coefficient β, by smoother. If next year's stock is this year's
survivors, β is about minus the harvest rate. Before any data, our prior is 69% sure that β is
negative, and the thesis's is 98% sure."""

GAMMA_PRIOR = (1.0, 0.25)
"""The prior on γ, the coefficient on the previous stage."""

PLUS_GAMMA_PRIOR = (0.5, 0.25)
"""A plus group's γ is lower, because the previous stage supplies only part of the group."""

STOCK_RECRUIT_PRIOR = (0.5, 0.25)
"""The prior on the stock–recruit slope: 0 is no relation, and 1 is recruits in proportion."""

SHORT_SERIES_SLOPE_VARIANCE = 0.01
"""The prior variance of the slope of a survey that is too short to show one. A vague prior would
pass straight into its forecast."""

COMMON_SCALE, DRIFT_SCALE = 1 / 4, 1 / 4
"""The prior scales of a common trend and of a survey's drift, as shares of the log index's
variance. Their sum is the scale that W has with one survey."""

STEP_SHAPE = 1.5
"""With a common trend, the shape of the inverse-gamma prior on each variance of steps. It is the
shape that each has under the inverse-Wishart prior of the correlated model."""


class VarianceScales(NamedTuple):
    """The scales of inverse-gamma priors, as shares of a log index's mean squared change."""

    error: float
    departure: float
    drift: float
    common: float
    only_walk: float
    """With one survey, this takes the place of `common` and `drift`."""


LEARNED_SCALES = VarianceScales(
    error=0.099, departure=0.178, drift=0.043, common=0.207, only_walk=0.408
)
"""These are fitted to real stocks by diagnostics/dlm_priors.py."""
