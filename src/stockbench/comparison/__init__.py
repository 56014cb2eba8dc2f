"""Several models on one stock: the same hindcasts, the same checks, and a verdict."""

from stockbench.comparison.result import Comparison
from stockbench.comparison.runner import compare
from stockbench.comparison.stocks import Comparisons

__all__ = ["Comparison", "Comparisons", "compare"]
