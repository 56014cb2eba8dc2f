"""Many stocks, and the same models on each: which forecast best, and whose status agrees.

The package is not called `league`, because it would then hide the function `stockbench.league`.
"""

from stockbench.leagues.result import League
from stockbench.leagues.running import league

__all__ = ["League", "league"]
