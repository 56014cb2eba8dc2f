"""A study: data, models, grids and their selection, stated in one file and run into a folder."""

from stockbench.comparison.study.checking import check_study
from stockbench.comparison.study.reading import Study, read_study
from stockbench.comparison.study.running import run_study
from stockbench.comparison.study.starter import init_study

__all__ = ["Study", "check_study", "init_study", "read_study", "run_study"]
