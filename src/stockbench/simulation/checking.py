"""What a simulation test would run, and why any of it could not, without fitting."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stockbench.data import Stock
from stockbench.diagnostics.common_target import as_given_to
from stockbench.diagnostics.hindcast import peeled
from stockbench.errors import InputError, listed, reading
from stockbench.simulation.study import SimulationLike, read_simulation
from stockbench.simulation.trials import last_fitted_year
from stockbench.study.model_runs import ModelRun
from stockbench.study.toml_tables import OF_A_SIMULATION, read_tables


@dataclass(frozen=True, repr=False)
class SimulationPlan:
    fits: int
    """To simulated data."""
    lines: list[str]
    refusals: list[str]
    """Why a model cannot run on a scenario's data."""

    @property
    def total(self) -> str:
        return f"The simulation test makes {self.fits:,} fits to simulated data."

    def __repr__(self) -> str:
        return "\n".join([*self.lines, *self.refusals, self.total])


def purposes(study: Path | Mapping[str, Any]) -> tuple[bool, bool]:
    """Whether a study states a comparison, and whether a simulation test."""
    if isinstance(study, Path):
        with reading(study):
            study = read_tables(study)[0]
    simulates = any(name in study for name in OF_A_SIMULATION)
    return "data" in study or not simulates, simulates


def check_simulation(study: SimulationLike) -> SimulationPlan:
    """Read a simulation study, try its models on each scenario's data, and count its fits."""
    study, lines, refusals = read_simulation(study), [], []
    for name, scenario in study.scenarios.items():
        source, tested = scenario.source, scenario.model_runs
        if not isinstance(source, ModelRun):
            first = study.replicate(name, source, 1)
            year = last_fitted_year(first, study.terms.horizon)
            stock = peeled(first.stock, year, annual=True)
            origin = type(source).__name__
        elif study.case:
            stock, origin = study.case.stock, f"{source.name} as fitted to the data"
            tested = [source, *(own for own in tested if own != source)]
        names = listed((own.name for own in scenario.model_runs), 20)
        lines.append(f"{name}: {study.terms.replicates} replicates of {origin}, to test {names}.")
        refusals += [f"{name}: {why}" for own in tested if (why := _refusal(own, stock))]
    lines += [
        f"The selection of {own.name} is made first, and the runs that it keeps are tested."
        for own in (study.case.families if study.case else ())
        if own.rules
    ]
    return SimulationPlan(study.fits, lines, refusals)


def _refusal(model_run: ModelRun, stock: Stock) -> str:
    try:
        model_run.model.check(as_given_to(model_run.model, stock, True, model_run.aggregation))
    except InputError as error:
        return f"{model_run.name} cannot run. {error}"
    return ""
