import re

import numpy as np
import pandas as pd
import pytest
from support import Level, changed

import stockbench as sb
from stockbench.reports.formats import significant

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")


def text_of(report):
    return re.sub(r'src="data:[^"]*"', "", report.read_text(encoding="utf-8"))


def test_tables_hold_the_result_and_the_page_needs_nothing_else(shrimp, tmp_path):
    odd = changed(shrimp, "stratum == 'Large'", stratum="<b>$x_$&")
    models = {"edm": sb.GPEDM(q=None), "own": Level(), "deep": Level(fewest=99)}
    result = sb.compare(models, odd, peels=5, seed=1)
    page = text_of(sb.write_report(result, tmp_path))
    stored = pd.read_csv(tmp_path / "tables" / "scores.csv", index_col="model")
    pd.testing.assert_frame_equal(stored, result.scores)
    assert f"<td>{result.scores.loc['edm', 'mase']:.2f}</td>" in page
    assert result.verdict.split(".")[0] in page
    assert "Level needs 99 years" in page
    assert "&lt;b&gt;$x_$&amp;" in page
    assert not re.search(r"<b>|\bnan\b|https?:|src=|<script", page)
    assert {path.name for path in tmp_path.glob("figures/*")} == {"fits.png", "hindcasts.png"}


def test_a_report_with_no_scored_model(shrimp, tmp_path):
    result = sb.compare({"deep": Level(fewest=43)}, shrimp, peels=2, seed=1)
    assert "No platform was scored" in text_of(sb.write_report(result, tmp_path))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (9.2134, "9.21"),
        (0.9996, "1.00"),
        (-1221030, "−1,220,000"),
        (2e-8, "2.00e−08"),
        (np.nan, "n/a"),
    ],
)
def test_rounding(value, text):
    assert significant(value) == text
