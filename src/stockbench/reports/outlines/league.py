"""The report of a league: one short document, however many stocks it has."""

from collections.abc import Iterable

import pandas as pd

from stockbench.errors import InputError, counted
from stockbench.leagues import League
from stockbench.reports.document import Block, Bullets, Document, ReportFigure, Section, Text
from stockbench.reports.outlines.base import Outline
from stockbench.reports.tables import league as tables
from stockbench.reports.tables import raw
from stockbench.reports.text import league as text
from stockbench.study.sections import Report

SUBJECT = "league of assessment platforms"


class LeagueOutline(Outline):
    result: League

    @classmethod
    def settings(
        cls, result: League, formats: Iterable[str] | str | None, unit: str | None
    ) -> Report:
        if unit:
            raise InputError("A league reports ratios, so it takes no `unit`.")
        return super().settings(result, formats, None)

    def document(self, with_figures: bool) -> Document:
        result = self.result
        figures: dict[str, list[ReportFigure]] = {}
        if with_figures:
            from stockbench.reports.figures.catalogue import league_figures

            figures = league_figures(result)
        summary: list[Block] = [Text(result.verdict, "verdict"), tables.ranking(result)]
        sections = [
            Section.of("Summary", [*summary, *figures.get("ranking", ())]),
            Section.of("By horizon", [tables.by_horizon(result)]),
            Section.of("By kind of stock", tables.by_kind(result)),
            Section.of("Stock by stock", figures.get("stocks", ())),
        ]
        if len(result.agreement):
            status: list[Block] = [Text(" ".join(text.on_status(result))), tables.agreement(result)]
            status += figures.get("status", ())
            sections.append(Section.of("Agreement with fuller assessments", status))
        notes = [*result.notes, *text.cautions(result)]
        if len(result.cautions):
            notes.append("Every caution is in league_cautions.csv.")
        sections += [
            Section.of(
                "What needs care",
                [tables.failures(result), tables.skipped(result), Bullets(notes, "small")],
            ),
            Section.of("Methods", text.methods(result)),
            Section.of("Credit for the data", [text.credit(result)]),
        ]
        subtitle = (
            f"{SUBJECT.capitalize()}: {counted(len(result.models), 'model')} on "
            f"{counted(len(result.stocks), 'stock')}."
        )
        return Document(result.name, subtitle, sections, SUBJECT)

    def raw_tables(self) -> dict[str, pd.DataFrame]:
        return raw.of_league(self.result)
