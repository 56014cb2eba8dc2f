"""The report of a simulation test."""

from collections.abc import Iterable

import pandas as pd

from stockbench.errors import InputError, counted
from stockbench.reports.document import Bullets, Document, ReportFigure, Section, Text
from stockbench.reports.outlines.base import Outline
from stockbench.reports.tables import raw
from stockbench.reports.tables import simulation as tables
from stockbench.reports.text import simulation as text
from stockbench.simulation import Simulation
from stockbench.study.sections import Report

SUBJECT = "simulation test of assessment platforms"


class SimulationOutline(Outline):
    result: Simulation

    @classmethod
    def settings(
        cls, result: Simulation, formats: Iterable[str] | str | None, unit: str | None
    ) -> Report:
        if unit:
            raise InputError("A simulation test reports relative errors, so it takes no `unit`.")
        return super().settings(result, formats, None)

    def document(self, with_figures: bool) -> Document:
        result = self.result
        figures: dict[str, list[ReportFigure]] = {}
        if with_figures:
            from stockbench.reports.figures.catalogue import simulation_figures

            figures = simulation_figures(result)
        cautions = Bullets(list(text.cautions(result)), "small")
        sections = [
            Section.of("Summary", [Text(result.verdict, "verdict"), tables.best(result), cautions]),
            Section.of(
                "Scenarios and models",
                [tables.scenarios(result), *figures.get("data", ()), tables.models(result)],
            ),
            Section.of(
                "Fits that gave no answer",
                [tables.outcomes(result), tables.reasons(result), tables.with_unconverged(result)],
            ),
            Section.of("MSY", [tables.msy(result), *figures.get("MSY", ())]),
            Section.of(
                "Status",
                [*tables.status(result), *figures.get("B_Bmsy", ()), *figures.get("U_Umsy", ())],
            ),
            Section.of("Forecasts", [*tables.forecasts(result), *figures.get("forecasts", ())]),
            Section.of("Methods", text.methods(result)),
            Section.of("References", [text.references(result)]),
            Section.of("Reproducing the run", text.reproduction(result)),
        ]
        subtitle = (
            f"{SUBJECT.capitalize()}: {counted(len(result.models), 'model')} in "
            f"{counted(len(result.scenarios), 'scenario')}."
        )
        return Document(result.name, subtitle, sections, SUBJECT)

    def raw_tables(self) -> dict[str, pd.DataFrame]:
        return raw.of_simulation(self.result)
