"""The report of a comparison on many stocks: one summary, and a report for each stock."""

from collections.abc import Iterable

import pandas as pd

from stockbench.comparison import Comparisons
from stockbench.files import file_names
from stockbench.reports.document import Bullets, Document, Section, Text
from stockbench.reports.outlines.base import Outline
from stockbench.reports.outlines.comparison import ComparisonOutline
from stockbench.reports.tables import raw, status, wide_status
from stockbench.reports.text import cautions
from stockbench.study.sections import Report


class StocksOutline(Outline):
    result: Comparisons

    @classmethod
    def settings(
        cls, result: Comparisons, formats: Iterable[str] | str | None, unit: str | None
    ) -> Report:
        # The stocks share one study, so any of them has its settings.
        return super().settings(next(iter(result.values())), formats, unit)

    def document(self, with_figures: bool) -> Document:
        results, folders = self.result, self._folders()
        summary = [status.across_stocks(results, self.unit), wide_status.across_stocks(results)]
        sections = [Section.of("Summary", summary)]
        for name, result in results.items():
            headlines = Bullets(cautions.headlines(result), "small")
            link = Text(f"The report on {name}", link=f"{folders[name]}/report.html")
            sections.append(Section.of(name, [Text(result.verdict), headlines, link]))
        subtitle = f"Comparison of assessment platforms on {len(results)} stocks."
        return Document(results.name, subtitle, sections)

    def raw_tables(self) -> dict[str, pd.DataFrame]:
        return raw.of_stocks(self.result)

    def subreports(self) -> dict[str, Outline]:
        return {
            folder: ComparisonOutline(self.result[name], self.unit)
            for name, folder in self._folders().items()
        }

    def _folders(self) -> dict[str, str]:
        return {name: f"stocks/{safe}" for name, safe in file_names(self.result).items()}
