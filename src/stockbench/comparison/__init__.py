"""Several models on one stock: the same hindcasts, the same checks, and a verdict.

Other kinds of study take only the names below. `StockTasks` and `select_runs` are there for them.
"""

from stockbench.comparison.checking import check_study
from stockbench.comparison.comparing import compare
from stockbench.comparison.many_stocks import Comparisons
from stockbench.comparison.result import Comparison
from stockbench.comparison.running import run_study
from stockbench.comparison.stock_tasks import StockTasks
from stockbench.comparison.sweeps import select_runs

__all__ = [
    "Comparison",
    "Comparisons",
    "StockTasks",
    "check_study",
    "compare",
    "run_study",
    "select_runs",
]
