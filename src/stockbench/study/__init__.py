"""Study files: their tables, their grids of settings, and the model runs that those give."""

from stockbench.study.reading import Study, read_study
from stockbench.study.starter import init_study

__all__ = ["Study", "init_study", "read_study"]
