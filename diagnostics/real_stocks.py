"""Whether an analyst's first try works, on the real stocks of the shared folder.

python diagnostics/real_stocks.py fits               each platform's default fit to every stock
python diagnostics/real_stocks.py fits resilience    the same, told each stock's resilience
python diagnostics/real_stocks.py runs               `stockbench run` on every fifth stock

Each exits with 1 if it misses a target. Run them on an idle machine.
"""

import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd
from common import catalog, real_stock_file, real_stocks

import stockbench as sb

PLATFORMS = ("edm", "spm", "index_dlm")
MOST_UNSOUND, SLOWEST_MEDIAN, SLOWEST_TAIL = 3, 1.5, 5
"""The last two are multiples of the time on white shrimp. The first of them is for spm alone."""
MEDIAN_SECONDS, MOST_SECONDS = 25, 90


def fitted(platform: str, stock: sb.Stock, resilience: str | None, seed: int = 1) -> dict:
    """A fit's time includes its reference points and status, which some work out on first use."""
    try:
        model = sb.default_models(stock, resilience=resilience)[platform]
        start = time.perf_counter()
        fit = model.fit(stock, seed=seed)
        msy, _ = fit.reference_points().loc["MSY", "estimate"], fit.status()
        seconds = time.perf_counter() - start
    except Exception as error:
        return {"raised": True, "faults": repr(error), "seconds": np.nan, "msy": False}
    faults = "; ".join(fit.convergence_faults())
    return {"raised": False, "faults": faults, "seconds": seconds, "msy": np.isfinite(msy)}


def fits(option: str = "") -> bool:
    classes = catalog()["resilience"].to_dict() if option == "resilience" else {}
    stocks, rows = dict(real_stocks()), {}
    for platform in PLATFORMS:
        # The first fit loads the compiled code.
        shrimp = [fitted(platform, sb.white_shrimp(), None, seed)["seconds"] for seed in range(6)]
        table = pd.DataFrame.from_dict(
            {name: fitted(platform, stock, classes.get(name)) for name, stock in stocks.items()},
            "index",
        )
        for name, faults in table.loc[table["faults"] != "", "faults"].items():
            print(f"{platform} on {name}: {faults}")
        rows[platform] = {
            "sound": (table["faults"] == "").sum(),
            "raised": table["raised"].sum(),
            "with MSY": table["msy"].sum(),
            "white shrimp": np.median(shrimp[1:]),
            "median": table["seconds"].median(),
            "95%": table["seconds"].quantile(0.95),
            "most": table["seconds"].max(),
        }
    summary = pd.DataFrame(rows).T
    ratios = summary[["median", "95%"]].div(summary["white shrimp"], axis=0)
    print(f"{len(stocks)} stocks; times in seconds")
    print(summary.join(ratios.add_suffix(" ÷ shrimp")).round(2).to_string())
    return bool(
        summary["sound"].min() >= len(stocks) - MOST_UNSOUND
        and not summary["raised"].any()
        and ratios.loc["spm", "median"] <= SLOWEST_MEDIAN
        and ratios["95%"].max() <= SLOWEST_TAIL
    )


def run(name: str) -> tuple[int, float]:
    """Into an empty folder, so that no fit is reused."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "stockbench", "run", str(real_stock_file(name))]
        start = time.perf_counter()
        ended = subprocess.run([*command, "--out", folder], capture_output=True, text=True)
        seconds = time.perf_counter() - start
    print(f"{name}: exit {ended.returncode} in {seconds:.1f} s", flush=True)
    if ended.returncode:
        print(ended.stderr)
    return ended.returncode, seconds


def runs() -> bool:
    run(catalog().index[1])  # Fills the caches of compiled code.
    statuses, seconds = np.transpose([run(name) for name in catalog().index[::5]])
    print(
        f"{(statuses == 0).sum()} of {len(statuses)} exit 0; median {np.median(seconds):.1f} s, "
        f"most {seconds.max():.1f} s"
    )
    return (
        not statuses.any()
        and np.median(seconds) <= MEDIAN_SECONDS
        and seconds.max() <= MOST_SECONDS
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.StockbenchWarning)
    sys.exit(not {"fits": fits, "runs": runs}[sys.argv[1]](*sys.argv[2:]))
