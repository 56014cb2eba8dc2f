"""What every outline provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import pandas as pd

from stockbench.reports.document import Document
from stockbench.study.sections import Report


class Outline(ABC):
    """The contents of one result's report, with catch and biomass in `unit`."""

    def __init__(self, result: Any, unit: str | None = None) -> None:
        self.result, self.unit = result, unit

    @classmethod
    def settings(cls, result: Any, formats: Iterable[str] | str | None, unit: str | None) -> Report:
        """Return the formats and the unit, taking any that is None from the result's study."""
        return Report(**result.provenance.get("report", {})).with_options(formats, unit)

    @abstractmethod
    def document(self, with_figures: bool) -> Document:
        """Return the report's sections. Without figures, Matplotlib should not be imported."""

    @abstractmethod
    def raw_tables(self) -> dict[str, pd.DataFrame]:
        """Return the result's own tables by name, to be written as CSV beside the numbered ones."""

    def subreports(self) -> dict[str, "Outline"]:
        """Return any further reports, by the subfolder that each is written to."""
        return {}
