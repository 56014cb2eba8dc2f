"""Several models on one stock: the same hindcasts, the same checks, and a verdict.

Other kinds of study take only the names below, and those that are not public are there for them.
"""

from stockbench.comparison.assembly import NO_FIT, assemble_run
from stockbench.comparison.chances import share_of_wins
from stockbench.comparison.checking import check_study
from stockbench.comparison.comparing import compare
from stockbench.comparison.league_record import LeagueRecord, league_name, shipped
from stockbench.comparison.many_stocks import Comparisons
from stockbench.comparison.result import Comparison, Failure, RunResult
from stockbench.comparison.running import run_study
from stockbench.comparison.status import RATIOS, comparable
from stockbench.comparison.stock_tasks import StockTasks
from stockbench.comparison.sweeps import select_runs

__all__ = [
    "NO_FIT",
    "RATIOS",
    "Comparison",
    "Comparisons",
    "Failure",
    "LeagueRecord",
    "RunResult",
    "StockTasks",
    "assemble_run",
    "check_study",
    "comparable",
    "compare",
    "league_name",
    "run_study",
    "select_runs",
    "share_of_wins",
    "shipped",
]
