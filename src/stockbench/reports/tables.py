"""A comparison's tables as text, for the report and the terminal."""

import numpy as np
import pandas as pd

from stockbench.comparison import Comparison
from stockbench.comparison.result import WHOLE
from stockbench.reports.formats import MISSING, fixed, percent, significant, with_interval

QUANTITIES = {"MSY": "MSY", "Umsy": "Umsy", "Bmsy": "Bmsy", "B_Bmsy": "B/Bmsy", "U_Umsy": "U/Umsy"}
VERDICTS = {"pass": "✓ pass", "fail": "✗ fail", "n/a": MISSING}


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """From `Comparison.scores` or `scores_by_horizon`."""
    text = pd.DataFrame(
        {
            "n": table["n"].map(str),
            "MASE": table["mase"].map(fixed),
            "CRPS": table["crps"].map(lambda value: fixed(value, 3)),
            "Bias": table["bias"].map(fixed),
            "In 50%": table["coverage_50"].map(percent),
            "In 80%": table["coverage_80"].map(percent),
            "In 95%": table["coverage_95"].map(percent),
            "95% width": table["width_95"].map(fixed),
        }
    )
    return text.rename_axis([name.capitalize() for name in text.index.names]).reset_index()


def differences(result: Comparison) -> pd.DataFrame:
    rows = [
        (
            name,
            fixed(row.difference, 3),
            MISSING if np.isnan(row.lower) else f"{fixed(row.lower, 3)} to {fixed(row.upper, 3)}",
            "better" if row.upper < 0 else "worse" if row.lower > 0 else "cannot be told apart",
        )
        for name, row in result.differences.iterrows()
    ]
    return pd.DataFrame(rows, columns=["Model", "Difference", "95% interval", "Against the walk"])


def reference_points(result: Comparison) -> pd.DataFrame:
    rows = []
    for name, table in result.reference_points.groupby("model", sort=False):
        row = {"Model": name}
        for (_, quantity), found in table.iterrows():
            row[QUANTITIES[quantity]] = with_interval(found.estimate, found.lower, found.upper)
        rows.append(row | {"Status in": ", ".join(filter(None, table["time"].unique())) or MISSING})
    return pd.DataFrame(rows)


def why_reference_points_are_missing(result: Comparison) -> list[str]:
    """A line for each reason, with the models that share it."""
    table = result.reference_points.reset_index().query("why_missing != ''")
    table["lacks"] = np.where(table["quantity"].str.contains("_"), "status", "reference points")
    table["lacks"] = table["lacks"].where(table["estimate"].isna(), "intervals")
    return [
        f"No {' or '.join(rows['lacks'].unique())} for {', '.join(rows['model'].unique())}: {why}."
        for why, rows in table.groupby("why_missing", sort=False)
    ]


def checks(result: Comparison, model: str) -> pd.DataFrame:
    rows = [
        (
            line.group,
            f"{line.check}: {line.subject}" if line.subject else line.check,
            _check_value(line.check, line.value),
            line.threshold,
            VERDICTS[line.verdict] + (f" ({line.reason})" if line.reason else ""),
        )
        for line in result.checks[result.checks["model"] == model].itertuples()
    ]
    return pd.DataFrame(rows, columns=["Group", "Check", "Value", "Passes if", "Verdict"])


def _check_value(check: str, value: float) -> str:
    if "ESS" in check or check == "Divergences":
        return fixed(value, 0)
    return fixed(value, 3) if not abs(value) >= 100 else significant(value)


def concerns(result: Comparison) -> list[str]:
    """What failed or needs care, for the first screen."""
    lines, failed = [], result.checks.query("verdict == 'fail'")
    for name, run in result.runs.items():
        if run.failure:
            lines.append(f"{name} {run.failure}")
        if len(own := failed[failed["model"] == name]):
            named = [
                f"{check} ({', '.join(subjects)})" if subjects.any() else check
                for check, subjects in own.groupby("check", sort=False)["subject"]
            ]
            lines.append(f"{name} fails: {'; '.join(named)}.")
        lines += [f"{name}: {text}" for text, fits in run.warnings.items() if WHOLE in fits]
        peels = {when for fits in run.warnings.values() for when in fits} - {WHOLE}
        if peels:
            count = f"{len(peels)} of its {len(result.origins)} hindcasts"
            lines.append(f"{name} gave cautions in {count}; its section lists them.")
    return lines
