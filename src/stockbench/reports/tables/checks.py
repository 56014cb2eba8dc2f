"""The checklist: a grid of all models, as in SEDAR 87's Figure 20, and a table for each model."""

from dataclasses import replace

import pandas as pd

from stockbench.diagnostics.checklist import convergence_table
from stockbench.diagnostics.checklist.lines import LINES
from stockbench.diagnostics.checklist.skill import JOINT
from stockbench.models.fit import Fit
from stockbench.reports.document import Table
from stockbench.reports.numbers import MISSING, Cell, Number, fixed, significant, whole
from stockbench.reports.view import View, span

PASS, FAIL = "✓ ", "✗ "
VERDICTS = {"pass": f"{PASS}pass", "fail": f"{FAIL}fail", "n/a": MISSING}
COUNTS = (
    "CONV_peels",
    "CONV_ess",
    "CONV_div",
    "CONV_hs",
    "OPT_starts",
    "OPT_bounds",
    "CPUE_rt_outl",
)
"""The checks whose values are shown as whole numbers."""


def grid(view: View) -> Table:
    """Return passes and failures, with a row for each check that applies to any model."""
    result, rows = view.result, []
    lines = result.checks[(result.checks["group"] != "Skill") | (result.checks["subject"] == JOINT)]
    failed = set(
        lines.loc[lines["verdict"] == "fail", ["code", "model"]].itertuples(index=False, name=None)
    )

    def shown(code: str, model: str, value: str | float) -> Cell:
        if isinstance(value, str):
            return VERDICTS[value.lower()]
        if pd.isna(value):
            return VERDICTS["fail" if (code, model) in failed else "n/a"]
        return replace(fixed(value), mark=FAIL if (code, model) in failed else PASS)

    for code, (_, check) in LINES.items():
        cells = [shown(code, model, value) for model, value in result.sedar_checks[code].items()]
        if any(cell != MISSING for cell in cells):
            rows.append([code, check, *cells])
    caption = (
        f"The checklist under SEDAR 87's codes, for fits to {span(view.stock)} and peels at "
        f"{view.origin_span}. ✓ passes and ✗ fails; a check fails if it fails for any series. "
        "Rho and MASE have no unit. Each model's section gives the values and their limits."
    )
    return Table("diagnostics", caption, ["Code", "Check", *result.runs], rows, keys=2)


def _value(code: str, value: float) -> Number:
    if code in COUNTS:
        return whole(value)
    return significant(value) if abs(value) >= 100 else fixed(value, 3)


def checklist(view: View, model: str) -> Table:
    checks = view.result.checks
    rows = [
        [
            f"{line.check}: {line.subject}" if line.subject else line.check,
            _value(line.code, line.value),
            line.threshold,
            VERDICTS[line.verdict] + (f" ({line.reason})" if line.reason else ""),
        ]
        for line in checks[checks["model"] == model].itertuples()
    ]
    caption = (
        f"Checklist for {model}, fitted to {span(view.stock)} with peels at {view.origin_span}. "
        "Residuals and forecast errors are of the log index."
    )
    return Table(f"checks_{model}", caption, ["Check", "Value", "Passes if", "Verdict"], rows)


def convergence(model: str, fit: Fit) -> Table | None:
    if not fit.chains():
        return None
    table = convergence_table(fit)
    rows = [
        [name, fixed(rhat, 3), whole(ess), *map(fixed, scores)]
        for name, rhat, ess, *scores in table.itertuples()
    ]
    chains = [f"z, chain {k + 1}" for k in range(table.shape[1] - 2)]
    caption = (
        f"Convergence of {model}, fitted to {span(fit.stock)}: rank-normalised split R-hat, bulk "
        "effective sample size in draws, and Geweke's z for each chain."
    )
    return Table(f"convergence_{model}", caption, ["Parameter", "R-hat", "ESS", *chains], rows)
