import html
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import stockbench as sb
from stockbench.diagnostics.checklist.lines import LINES
from stockbench.reports.text.failed_checks import explain_failed_checks

SURVEYS = ["BTS", "SNS", "IBTS"]


def sentences(*failures, mase=1.0):
    """Explain these failures of a model of three surveys. Each is a code, subject and value."""
    rows = [("CPUE_rmse", survey, 0.1, "pass") for survey in SURVEYS]
    rows += [(*failure, "fail") for failure in failures]
    checks = pd.DataFrame(rows, columns=["code", "subject", "value", "verdict"])
    checks[["group", "check"]] = [LINES.get(code, ("Other", "New test")) for code in checks["code"]]
    checks["reason"] = np.where(checks["value"].isna(), "1 of 5 peels give no usable value", "")
    result = SimpleNamespace(
        checks=checks.assign(model="spm"),
        thresholds=sb.Thresholds(mase=mase),
        fits={"spm": SimpleNamespace(f_definition="harvest rate")},
        stock=SimpleNamespace(surveys=SURVEYS),
    )
    return [statement.text() for statement in explain_failed_checks(result, "spm")]


@pytest.mark.parametrize("code", LINES)
def test_every_check_has_a_sentence_in_ordinary_words(code):
    (sentence,) = sentences((code, "BTS", 2.0))
    assert "spm" in sentence and "fails a check" not in sentence


def test_a_check_with_no_sentence_is_still_reported():
    assert sentences(("NEW", "BTS", 1.0)) == ["spm fails a check for BTS (New test)."]


def test_one_fault_that_fails_two_checks_is_stated_once():
    runs = [("CPUE_rt_rand", survey, 0.01) for survey in SURVEYS[:2]]
    first, second = sentences(*runs, *[("CPUE_acf", survey, 0.6) for survey in SURVEYS])
    assert first.endswith("a pattern in 2 of the 3 series, BTS and SNS (runs test).")
    assert second.endswith("a pattern in the series IBTS (autocorrelation).")


def test_the_direction_of_a_revision_is_that_of_rho():
    (sentence,) = sentences(("RETRO_B", "B", 0.35), ("RETRO_F", "F", -0.25))
    assert "on average 35% higher for biomass and 25% lower for the harvest rate" in sentence


def test_a_peel_with_no_value_is_not_called_a_revision():
    (sentence,) = sentences(("RETRO_MSY", "MSY", np.nan))
    assert "did not always give a usable value for MSY" in sentence


def test_a_mase_below_1_is_never_called_no_better_than_the_last_observation():
    assert "no better" in sentences(("HX_MASE", "BTS", 1.2))[0]
    assert "did not improve enough" in sentences(("HX_MASE", "BTS", 0.9), mase=0.8)[0]


def test_a_report_cites_the_figure_that_shows_the_failure(odd_report):
    page = html.unescape((odd_report / "report.html").read_text("utf-8"))
    numbers = re.findall(r"\(runs test; Figure (\d+)\)", page)
    assert numbers
    for number in numbers:
        assert f"Figure {number}.</strong> Log residuals and the runs test" in page
