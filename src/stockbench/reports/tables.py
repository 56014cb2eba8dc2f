"""A comparison's reference points, advice and checks as text."""

import numpy as np
import pandas as pd

from stockbench.comparison import Comparison
from stockbench.comparison.result import WHOLE
from stockbench.diagnostics.checklist.lines import LINES
from stockbench.diagnostics.checklist.skill import JOINT
from stockbench.errors import listed
from stockbench.reports.formats import MISSING, fixed, probability, significant, with_interval

QUANTITIES = {"MSY": "MSY", "Umsy": "Umsy", "Bmsy": "Bmsy", "B_Bmsy": "B/Bmsy", "U_Umsy": "U/Umsy"}
VERDICTS = {"pass": "✓ pass", "fail": "✗ fail", "n/a": MISSING}
RISKS = {
    "overfishing": "overfishing",
    "overfished": "being overfished",
    "index_falls": "the index falling",
}
COUNTS = ("CONV_ess", "CONV_div", "CONV_hs", "OPT_starts", "OPT_bounds", "CPUE_rt_outl")


def reference_points(result: Comparison) -> pd.DataFrame:
    rows = []
    for name, table in result.reference_points.groupby("model", sort=False):
        row = {"Model": name + " (failed)" * (name in result.failures)}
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


def advice(table: pd.DataFrame) -> pd.DataFrame:
    """From `Comparison.advice`: a row for each model and risk, and a column for each catch."""
    rows = []
    for name, own in table.groupby("model", sort=False):
        for risk, label in RISKS.items():
            if own[risk].notna().any() or risk == "index_falls":
                rows.append([name, label, *own[risk].map(probability)])
    catches = [f"{catch:,.12g}" for catch in table.index.unique("catch")]
    return pd.DataFrame(rows, columns=["Model", "Chance of", *catches])


def advice_notes(table: pd.DataFrame) -> list[str]:
    lines = []
    for name, own in table.groupby("model", sort=False):
        notes = own["note"].droplevel("model")
        common = min(notes, key=len)
        lines += [f"{name}: {common}"] * bool(common)
        for note, catches in notes[notes != common].groupby(notes).groups.items():
            at = listed(f"{catch:,.12g}" for catch in catches)
            lines.append(f"{name}, at a catch of {at}: {note.removeprefix(common).strip()}")
    return lines


def sedar_grid(result: Comparison) -> pd.DataFrame:
    """Turned on its side to fit a page, without the lines that no model has."""
    words = {"PASS": VERDICTS["pass"], "FAIL": VERDICTS["fail"], "n/a": MISSING}
    text = (
        result.sedar_checks.drop(columns="DIC").map(lambda cell: words.get(cell) or fixed(cell)).T
    )
    for line in result.checks.query("verdict == 'fail'").itertuples():
        shown = text.loc[line.code, line.model]
        if not shown.startswith("✗") and (line.group != "Skill" or line.subject == JOINT):
            text.loc[line.code, line.model] = f"✗ {shown}"
    text = text[(text != MISSING).any(axis=1)]
    text.insert(0, "Check", [LINES[code][1] for code in text.index], allow_duplicates=True)
    return text.rename_axis("Code").reset_index(allow_duplicates=True)


def checks(result: Comparison, model: str) -> pd.DataFrame:
    rows = [
        (
            line.group,
            f"{line.check}: {line.subject}" if line.subject else line.check,
            _check_value(line.code, line.value),
            line.threshold,
            VERDICTS[line.verdict] + (f" ({line.reason})" if line.reason else ""),
        )
        for line in result.checks[result.checks["model"] == model].itertuples()
    ]
    return pd.DataFrame(rows, columns=["Group", "Check", "Value", "Passes if", "Verdict"])


def _check_value(code: str, value: float) -> str:
    if code in COUNTS:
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
                f"{check} ({listed(subjects, most=4)})" if subjects.any() else check
                for check, subjects in own.groupby("check", sort=False)["subject"]
            ]
            lines.append(f"{name} fails: {'; '.join(named)}.")
        lines += [f"{name}: {text}" for text, fits in run.warnings.items() if WHOLE in fits]
        peels = {when for fits in run.warnings.values() for when in fits} - {WHOLE}
        if peels:
            count = f"{len(peels)} of its {len(result.origins)} hindcasts"
            lines.append(f"{name} gave cautions in {count}; its section lists them.")
    return lines
