"""models/sedar87_edm.toml beside the annual rows of SEDAR 87's Table 5, and its Table 6."""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
from common import SHARED

import stockbench as sb

NAME = re.compile(r"([AC])(\d+)_.*_(bshare[TF])_(?:GULF|SIZE)YEAR_(E\d)_(\w+?)_(ytrans.*)")
pd.set_option(
    "display.width", 150, "display.max_rows", 99, "display.max_columns", 20, "display.precision", 3
)


def our_name(printed: str) -> str:
    """Return our name for one of SEDAR 87's runs.

    SEDAR 87 uses the letter C for both C and Cml. Two ranges of its run numbers fit as Cml does.
    """
    strata, number, q, lags, scaling, rest = NAME.fullmatch(printed).groups()
    if strata == "A":
        return f"WSH_A_{lags}_{rest}"
    merged = 10_000 <= int(number) < 20_000 or int(number) >= 21_000
    return f"WSH_{'Cml' if merged else 'C'}_{q}_{lags}_{scaling}_{rest}"


def main(folder: str) -> None:
    warnings.simplefilter("ignore", sb.StockbenchWarning)
    study = sb.read_study(Path(__file__).parents[1] / "models" / "sedar87_edm.toml")
    selection = sb.run_study(study, folder, jobs=2).selections["WSH"]
    print(selection, end="\n\n")

    printed = pd.read_csv(SHARED / "reference" / "sedar87_table5_fit.csv")
    printed = printed[printed["run"].str.fullmatch(NAME.pattern)]
    printed.index = printed["run"].map(our_name)
    ours = selection.runs[["R2_out", "R2_out_scaled", "lowest_q", "dropped_at"]]
    ours = ours.rename(columns=lambda name: f"{name}_ours" if name in printed else name)
    table = printed.assign(run=printed["run"].str.split("_").str[0]).join(ours)
    table = table.sort_values("R2_out_scaled", ascending=False)
    table["rank"] = range(1, len(table) + 1)
    table["rank_ours"] = table["R2_out_scaled_ours"].rank(ascending=False).astype(int)
    gap = (table["R2_out"] - table["R2_out_ours"]).abs()
    steps = list(selection.steps)
    shortlisted = ~table["dropped_at"].isin(steps[: steps.index("fit") + 1])
    print(
        f"{table}\nOf {len(table)} annual rows, R2_out is within 0.01 in {(gap <= 0.01).sum()} "
        f"(median {gap.median():.4f}), and {shortlisted.sum()} are on our shortlist. Rank "
        f"correlation by R2_out_scaled: {table['rank'].corr(table['rank_ours']):.2f}\n"
    )

    peels = pd.read_csv(SHARED / "reference" / "sedar87_table6_retro.csv")
    names = dict(zip(table["run"], table.index, strict=True))
    cells = {cell.model_run.name: cell.model_run for cell in study.cases[""].families[0].cells()}
    for k, (_, run, peel) in enumerate(peels["Run"].str.split("_")):
        model_run = cells[names[run]]
        stock = model_run.aggregation.apply(sb.white_shrimp()).until(2022 - int(peel))
        peak = model_run.model.fit(stock).yield_peak()
        peels.loc[k, ["MSY_ours", "Bmsy_ours", "F_drop_ours"]] = [
            peak.MSY,
            peak.Bmsy,
            int(peak.at_full_harvest),
        ]
    print(peels.drop(columns=["MSY_factor", "MSY_drop5"]).to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if len(sys.argv) > 1 else scratch)
