"""Compare fish stock assessment platforms on the same data and the same forecasts."""

import time
from importlib import import_module
from typing import TYPE_CHECKING, Any

IMPORTED_AT = time.time()
"""A source file that is newer than this may differ from the code that was loaded."""

# Names load on first use, so that the command line starts without the numerical libraries.
_NAMES_BY_MODULE = {
    "errors": ["InputError", "RunError", "StockbenchWarning"],
    "data": ["Stock", "Units", "read_stock", "white_shrimp"],
    "models.assessment": ["Assessment"],
    "models.fit": ["Fit"],
    "models.future": ["Future"],
    "models.baselines": ["RandomWalk"],
    "models.edm": ["GPEDM"],
    "models.production": [
        "Beta",
        "InverseGamma",
        "LogNormal",
        "Range",
        "StatusPrior",
        "SurplusProduction",
    ],
    "models.dlm": ["AgeDLM", "IndexDLM", "Target"],
    "models.local_level": ["LocalLevel"],
    "models.planb": ["PlanBSmooth"],
    "diagnostics.checklist": ["Thresholds"],
    "comparison": ["Comparison", "Comparisons", "check_study", "compare", "run_study"],
    "models.default_set": ["default_models"],
    "study": ["Study", "init_study", "read_study"],
    "simulation": ["History", "Simulation", "check_simulation", "run_simulation", "simulate"],
    "leagues": ["League", "league"],
    "results": ["load", "save"],
    "reports": ["report_tables", "write_report"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in ("diagnostics", "operating", "simulation"):
        return import_module(f"{__name__}.{name}")
    if name == "figures":
        return import_module(f"{__name__}.reports.figures")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__


if TYPE_CHECKING:
    from stockbench.comparison import Comparison as Comparison
    from stockbench.comparison import Comparisons as Comparisons
    from stockbench.comparison import check_study as check_study
    from stockbench.comparison import compare as compare
    from stockbench.comparison import run_study as run_study
    from stockbench.data import Stock as Stock
    from stockbench.data import Units as Units
    from stockbench.data import read_stock as read_stock
    from stockbench.data import white_shrimp as white_shrimp
    from stockbench.diagnostics.checklist import Thresholds as Thresholds
    from stockbench.errors import InputError as InputError
    from stockbench.errors import RunError as RunError
    from stockbench.errors import StockbenchWarning as StockbenchWarning
    from stockbench.leagues import League as League
    from stockbench.leagues import league as league
    from stockbench.models.assessment import Assessment as Assessment
    from stockbench.models.baselines import RandomWalk as RandomWalk
    from stockbench.models.default_set import default_models as default_models
    from stockbench.models.dlm import AgeDLM as AgeDLM
    from stockbench.models.dlm import IndexDLM as IndexDLM
    from stockbench.models.dlm import Target as Target
    from stockbench.models.edm import GPEDM as GPEDM
    from stockbench.models.fit import Fit as Fit
    from stockbench.models.future import Future as Future
    from stockbench.models.local_level import LocalLevel as LocalLevel
    from stockbench.models.planb import PlanBSmooth as PlanBSmooth
    from stockbench.models.production import Beta as Beta
    from stockbench.models.production import InverseGamma as InverseGamma
    from stockbench.models.production import LogNormal as LogNormal
    from stockbench.models.production import Range as Range
    from stockbench.models.production import StatusPrior as StatusPrior
    from stockbench.models.production import SurplusProduction as SurplusProduction
    from stockbench.reports import report_tables as report_tables
    from stockbench.reports import write_report as write_report
    from stockbench.results import load as load
    from stockbench.results import save as save
    from stockbench.simulation import History as History
    from stockbench.simulation import Simulation as Simulation
    from stockbench.simulation import check_simulation as check_simulation
    from stockbench.simulation import run_simulation as run_simulation
    from stockbench.simulation import simulate as simulate
    from stockbench.study import Study as Study
    from stockbench.study import init_study as init_study
    from stockbench.study import read_study as read_study
