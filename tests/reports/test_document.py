import pytest

from stockbench.reports.document import (
    Bullets,
    Document,
    ReportFigure,
    Section,
    Statement,
    Table,
    Text,
)

A, B, C = (("residuals", "spm", series) for series in "ABC")


def document_that_cites(*topics):
    bullets = Bullets([Statement("It misses.", "runs test", topics, table="checks")])
    blocks = [
        bullets,
        ReportFigure("first", "", print, topics=[A]),
        ReportFigure("second", "", print, topics=[B]),
        Table("checks", "", ["Check"], [["Runs test"]]),
    ]
    return Document("", "", [Section.of("Summary", blocks)]), bullets


@pytest.mark.parametrize(
    ("topics", "cited"),
    [([B], "Figure 2"), ([A, B], "Figures 1, 2"), ([A, C], "Figure 1; Table 1"), ([], "Table 1")],
)
def test_a_statement_cites_its_figures_and_the_table_for_what_they_lack(topics, cited):
    _, bullets = document_that_cites(*topics)
    assert bullets.lines == [f"It misses (runs test; {cited})."]


def test_citations_follow_the_numbers_when_a_figure_cannot_be_drawn():
    document, bullets = document_that_cites(B)
    document.replace(document.figures[0], Text("It could not be drawn."))
    assert bullets.lines == ["It misses (runs test; Figure 1)."]
    document.replace(document.figures[0], Text("It could not be drawn."))
    assert bullets.lines == ["It misses (runs test; Table 1)."]


def test_backticks_become_quotation_marks_except_in_code():
    message, shown = "Raise `draws`.", "Raise “draws”."
    blocks = [
        Bullets([message]),
        Table("notes", message, ["Note"], [[message]]),
        Text(message),
        Text(message, "code"),
    ]
    bullets, table, text, code = Document("", "", [Section.of("", blocks)]).sections[0].blocks
    assert {bullets.lines[0], table.caption, table.text[0][0], text.text} == {shown}
    assert code.text == message
