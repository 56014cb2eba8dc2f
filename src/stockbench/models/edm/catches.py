"""How both forms of the GP-EDM treat a catch that is too large, or not yet recorded."""

HIGHEST_HARVEST = 0.99
"""The largest share of a simulated stock that one catch can take."""
SHORTFALL_WARNING_SHARE = 0.05
"""A forecast warns if the catch cannot be taken in more than this share of its draws."""
CATCH_LAG_NOTE = (
    "The index runs past the catch. No harvest rate is given for those times, and forecasts hold "
    "the last recorded catch unless a provisional one is given."
)
