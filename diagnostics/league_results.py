"""The default league of the shared stocks: its time, its memory and its tables.

python diagnostics/league_results.py FOLDER

It runs `stockbench league` into FOLDER on two cores, and exits with 1 if it misses a target. For
the time and memory to mean anything, FOLDER must be new and the machine idle.
"""

import subprocess
import sys
import time
from contextlib import suppress

import pandas as pd
import psutil
from common import SHARED

import stockbench as sb

MOST_MINUTES, MOST_GB = 20, 2
HIGHEST_MASE = {"ensemble": 0.95, "index_dlm": 0.98, "edm": 1.00, "spm": 1.03}
COVERAGE = (0.92, 0.97)
LARGEST_FACTOR = 1.6
"""Between the production model's U/Umsy and the official F/Fmsy."""


def run(folder: str) -> tuple[float, float]:
    """Return the minutes taken, and the peak of the resident memory of all processes, in GB."""
    command = ["league", str(SHARED / "stocks"), "--out", folder, "--jobs", "2"]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "stockbench", *command], stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):  # A process may end while it is measured.
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.5)
    print(f"Exit status {process.returncode}")
    return (time.perf_counter() - start) / 60, peak / 1e9


def show(league: sb.League) -> None:
    print(league.verdict, league.scores, league.times, league.agreement.T, sep="\n\n")


def main(folder: str) -> bool:
    minutes, gigabytes = run(folder)
    print(f"{minutes:.1f} minutes; at most {gigabytes:.2f} GB")
    league = sb.load(folder)
    show(league)
    print(league.failures, league.differences().round(3), sep="\n")
    for label in ("group", "resilience", "length"):
        table = league.by(label).xs(1, level="horizon")
        stocks = table["stocks"].groupby(level=label).max()
        print(table["mase"].unstack("model").assign(stocks=stocks))
    print("\nWithout the stocks whose index is inferred")
    show(league.select(league.stocks.query("index_provenance != 'inferred'").index))
    scores = league.scores.loc[list(HIGHEST_MASE)]
    targets = {
        "time": minutes <= MOST_MINUTES,
        "memory": gigabytes < MOST_GB,
        "coverage": scores["coverage_95"].between(*COVERAGE).all(),
        "status": league.agreement.loc[("spm", "U_Umsy"), "typical_factor"] <= LARGEST_FACTOR,
    }
    targets |= {model: scores.loc[(model, 1), "mase"] <= top for model, top in HIGHEST_MASE.items()}
    print("Missed:", ", ".join(name for name, met in targets.items() if not met) or "nothing")
    return all(targets.values())


if __name__ == "__main__":
    pd.set_option("display.width", 250, "display.max_columns", 50, "display.precision", 3)
    sys.exit(not main(sys.argv[1]))
