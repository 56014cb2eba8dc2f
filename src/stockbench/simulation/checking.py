"""What a simulation test would run, and why any of it could not, without fitting."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stockbench.data import Stock
from stockbench.diagnostics.common_target import data_for_model
from stockbench.diagnostics.hindcast import peeled
from stockbench.errors import InputError, listed, reading
from stockbench.simulation.study import SimulationLike, read_simulation
from stockbench.simulation.trials import last_fitted_year
from stockbench.study.model_runs import ModelRun
from stockbench.study.toml_tables import OF_A_SIMULATION, read_tables


@dataclass(frozen=True, repr=False)
class SimulationPlan:
    """What a simulation test would run. Print it to read it.

    Attributes
    ----------
    fits : int
        The number of fits to simulated data.
    lines : list of str
        A sentence on each scenario, and on each selection that is made first.
    refusals : list of str
        A sentence for each model that cannot run on a scenario's data, with the reason.
    """

    fits: int
    lines: list[str]
    refusals: list[str]

    @property
    def total(self) -> str:
        """The number of fits, as a sentence."""
        return f"The simulation test makes {self.fits:,} fits to simulated data."

    def __repr__(self) -> str:
        return "\n".join([*self.lines, *self.refusals, self.total])


def purposes(study: Path | Mapping[str, Any]) -> tuple[bool, bool]:
    """Return whether a study describes a comparison, and whether it describes a simulation test."""
    if isinstance(study, Path):
        with reading(study):
            study = read_tables(study)[0]
    simulates = any(name in study for name in OF_A_SIMULATION)
    compares = "data" in study or not simulates
    return compares, simulates


def check_simulation(study: SimulationLike) -> SimulationPlan:
    """Read a simulation study, check its models against each scenario's data, and count its fits.

    Nothing is fitted.

    Parameters
    ----------
    study : path or mapping
        A study file, or its tables as a dict.

    Returns
    -------
    SimulationPlan
        What would run, and which models cannot.

    Raises
    ------
    InputError
        If the study cannot be read, or one of its operating models cannot make a replicate.

    Examples
    --------
    >>> import stockbench as sb
    >>> study = {"scenarios": {"a": {"model": "Ricker"}}, "models": {"walk": sb.RandomWalk()}}
    >>> sb.check_simulation(study)
    a: 50 replicates of Ricker, to test walk.
    The simulation test makes 50 fits to simulated data.
    """
    study = read_simulation(study)
    lines, refusals = [], []
    for name, scenario in study.scenarios.items():
        source, to_check = scenario.source, scenario.model_runs
        if not isinstance(source, ModelRun):
            first = study.replicate(name, source, 1)
            year = last_fitted_year(first, study.settings.horizon)
            stock = peeled(first.stock, year, annual=True)
            origin = type(source).__name__
        elif study.case:
            # Its replicates need a fit, so the real data stand in for them.
            stock, origin = study.case.stock, f"{source.name} as fitted to the data"
            to_check = [source, *(run for run in to_check if run != source)]
        tested = listed((run.name for run in scenario.model_runs), 20)
        count = study.settings.replicates
        lines.append(f"{name}: {count} replicates of {origin}, to test {tested}.")
        for run in to_check:
            if refusal := _refusal(run, stock):
                refusals.append(f"{name}: {refusal}")
    if study.case:
        lines += [
            f"The selection of {family.name} is made first, and the runs that it keeps are tested."
            for family in study.case.families
            if family.rules
        ]
    return SimulationPlan(study.fits, lines, refusals)


def _refusal(model_run: ModelRun, stock: Stock) -> str:
    """Return why the model cannot be fitted to this stock, or "" if it can."""
    try:
        model_run.model.check(data_for_model(model_run.model, stock, True, model_run.aggregation))
    except InputError as error:
        return f"{model_run.name} cannot run. {error}"
    return ""
