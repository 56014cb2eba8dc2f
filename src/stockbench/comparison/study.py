"""A released import path, kept for the programs that use it. The code is in `stockbench.study`."""

from stockbench.comparison.checking import check_study
from stockbench.comparison.running import run_study
from stockbench.study import Study, init_study, read_study

__all__ = ["Study", "check_study", "init_study", "read_study", "run_study"]
