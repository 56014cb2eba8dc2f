import os
import shlex

import pytest
from typer.testing import CliRunner

from stockbench.cli import app
from stockbench.cli.flags import with_flags

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows quotes arguments differently.")


@pytest.mark.parametrize(
    ("python", "flags"),
    [
        ("columns={'index': ['A', 'B (t)']}.", "--columns index=A --columns 'index=B (t)'."),
        ("columns={'time': ...}", "--columns time=HEADER"),
        ("ignore=['x', 'a]$b']; or `covariates`", "--ignore x --ignore 'a]$b'; or --covariates"),
        ("decimal='.'.", "--decimal '.'."),
        ("catch_by='total'", "--catch-by total"),
        ("missing=[9999], missing=[]", "--missing 9999, --missing NA"),
    ],
)
def test_options_become_flags(python, flags):
    assert with_flags(python) == flags


def test_the_flag_that_a_question_gives_settles_it(tmp_path):
    path = tmp_path / "stock.csv"
    path.write_text("Year,cpue,Catch (t),Catch (lb)\n2000,1,2,4409\n2001,-1,3,6614\n")
    question = CliRunner().invoke(app, ["check", str(path)]).output
    flags = shlex.split(question.partition("choose with ")[2].strip().removesuffix("."))
    assert flags == ["--columns", "catch=Catch (t)"]
    next_fault = CliRunner().invoke(app, ["check", str(path), *flags]).output
    assert "give it in --missing" in next_fault
