"""A simulation test, as read from a study file or from its tables as a dict."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from stockbench.engine.tasks import task_seed
from stockbench.errors import InputError, reading
from stockbench.files import folder_name
from stockbench.models.fit import checked_seed
from stockbench.models.settings import Count, Settings
from stockbench.operating import OperatingModel, Replicate
from stockbench.simulation.scenarios import KeptRuns, Scenario, read_scenarios
from stockbench.study.model_tables import MOST_RUNS
from stockbench.study.reading import Case, Study
from stockbench.study.sections import Report
from stockbench.study.toml_tables import as_section, as_table, read_tables, study_tables
from stockbench.study.validation import require_runnable

MODEL_TABLES = ("models", "aggregations", "selection")
"""The tables of a study that describe the models to be tested in every scenario."""


class SimulationSettings(Settings):
    """The [simulation] table of a study file."""

    replicates: Count = Field(50, description="Number of stocks simulated for each scenario.")
    horizon: int = Field(
        3,
        ge=1,
        le=20,
        description="Number of years that are withheld from each fit, and forecast from their "
        "catch.",
    )
    require_convergence: bool = Field(
        True,
        description="Whether a fit that did not converge counts as giving no answer. A near miss "
        "always counts as giving one.",
    )


@dataclass(frozen=True)
class SimulationStudy:
    """Everything that a simulation test will run.

    Attributes
    ----------
    name : str
        The name of the study.
    seed : int
        The seed from which every replicate and fit takes its own.
    settings : SimulationSettings
        The [simulation] table.
    scenarios : dict of str to Scenario
        Until a selection is made, the first runs of its grid stand in for those that it keeps.
    scenarios_after_selection : callable
        Returns the scenarios, given the runs that each selection kept.
    case : Case or None
        The real data and their models, if there are any.
    report : Report
        The [report] table.
    text : str
        The text of the study file, if there is one.
    """

    name: str
    seed: int
    settings: SimulationSettings
    scenarios: dict[str, Scenario]
    scenarios_after_selection: Callable[[KeptRuns], dict[str, Scenario]]
    case: Case | None
    report: Report
    text: str = ""

    @property
    def fits(self) -> int:
        """The number of fits to simulated data."""
        runs = sum(len(scenario.model_runs) for scenario in self.scenarios.values())
        return self.settings.replicates * runs

    @property
    def folder_name(self) -> str:
        """The name of its default folder, which differs from that of a comparison of its data."""
        name = folder_name(self.name)
        return f"{name}_simulation" if self.case else name

    def with_options(
        self,
        seed: int | None = None,
        replicates: int | None = None,
        *,
        formats: Iterable[str] | None = None,
    ) -> "SimulationStudy":
        """Return the study with these options in place of the file's, and check its size."""
        study = replace(self, report=self.report.with_options(formats, None))
        if seed is not None:
            study = replace(study, seed=checked_seed(seed))
        if replicates is not None:
            study = replace(study, settings=self.settings.replace(replicates=replicates))
        if study.fits > MOST_RUNS:
            raise InputError(
                f"The test makes {study.fits:,} fits, and the limit is {MOST_RUNS:,}. Give fewer "
                "replicates, scenarios or models."
            )
        return study

    def replicate(self, scenario: str, model: OperatingModel, number: int) -> Replicate:
        """Simulate one replicate. It is the same whichever other replicates or scenarios run."""
        rng = np.random.default_rng(task_seed(self.seed, scenario, f"replicate {number}"))
        horizon = self.settings.horizon
        with reading(f"Replicate {number} of {scenario}"):
            replicate = model.replicate(horizon, rng)
            if not isinstance(replicate, Replicate):
                raise InputError(
                    f"`replicate` must give a Replicate, not {type(replicate).__name__}."
                )
            if replicate.stock.seasons_past or len(replicate.stock.whole_years().times) <= horizon:
                raise InputError("Its stock needs whole years, and more of them than the horizon.")
        return replicate


SimulationLike = SimulationStudy | Mapping[str, Any] | str | PathLike[str]


def read_simulation(study: SimulationLike, *, resilience: str | None = None) -> SimulationStudy:
    """Read a study file, or its tables as a dict. A `resilience` replaces the study's."""
    overrides = {} if resilience is None else {"resilience": resilience}
    if isinstance(study, SimulationStudy):
        return study
    if isinstance(study, Mapping):
        return _from_tables({**study, **overrides}, Path())
    if not isinstance(study, str | PathLike):
        raise InputError(f"Expected a study file or its tables, not {type(study).__name__}.")
    path = Path(study)
    with reading(path):
        tables, text = read_tables(path)
        return replace(_from_tables(tables | overrides, path.parent), text=text)


def _from_tables(unchecked: Mapping[str, Any], folder: Path) -> SimulationStudy:
    """Build the study. Paths in its tables are relative to `folder`."""
    tables = study_tables(unchecked)
    if "stocks" in tables:
        raise InputError("A simulation test is of one stock. Give each of [stocks] its own study.")
    model_tables: dict[str, Any] = {key: tables[key] for key in MODEL_TABLES if key in tables}
    if "data" in tables:
        comparison = Study.from_dict(tables, folder)
        case, default_name = comparison.cases[""], comparison.name
        require_runnable(comparison)
        families = {family.name: family for family in case.families}
        # A study that names no models has been given the default ones.
        models = {name: next(family.cells()).model_run.model for name, family in families.items()}
        model_tables.setdefault("models", models)
    else:
        _require_usable_without_data(tables)
        case, default_name, families = None, "simulation", {}
    every_fit = {f"from_{name}": {"fitted": name} for name in families}
    scenario_tables = as_table("[scenarios]", tables.get("scenarios") or every_fit)
    scenarios_after_selection = partial(read_scenarios, scenario_tables, model_tables, families)
    study = SimulationStudy(
        name=str(tables.get("name", default_name)),
        seed=checked_seed(tables.get("seed", 1)),
        settings=as_section(SimulationSettings, "simulation", tables.get("simulation", {})),
        scenarios=scenarios_after_selection(None),
        scenarios_after_selection=scenarios_after_selection,
        case=case,
        report=as_section(Report, "report", tables.get("report", {})),
    )
    return study.with_options()  # This checks the number of fits.


def _require_usable_without_data(tables: Mapping[str, Any]) -> None:
    if not tables.get("scenarios"):
        raise InputError("There is nothing to simulate from. Add [data], or [scenarios].")
    if "resilience" in tables:
        raise InputError(
            "A resilience is that of the stock in [data], and there is none. Set `r` in each model."
        )
    if tables.get("selection"):
        raise InputError(
            "A [selection] is made on [data], and there are none. Name the runs as models, or "
            "let GPEDM pick its lags and transform in each replicate with `choose`."
        )
