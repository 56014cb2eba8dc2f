from dataclasses import replace

from rich.console import Console
from support import stock_of

from stockbench.reports.terminal import show_stock


def test_a_survey_with_no_duration_is_not_said_to_run(capsys):
    stock = stock_of([1.0, 2.0, 3.0])
    show_stock(Console(), replace(stock, timing={stock.surveys[0]: (0.0, 0.0)}))
    assert "is timed at the start of the year." in capsys.readouterr().out
