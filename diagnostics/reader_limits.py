"""Time and memory of reading: as files grow within the limits, and for files past each of them.

Each file is read in a fresh process. Needs a Unix system for the memory figure.
"""

import gzip
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import rdata

READ = """
import resource, sys, time
start = time.perf_counter()
import stockbench as sb
read, loaded = sb.read_stock, time.perf_counter()
try:
    outcome = f"{read(sys.argv[1]).index.count().sum():,} values"
except sb.InputError as error:
    outcome = str(error).split(": ", 1)[1].split(", which")[0][:60]
end, memory = time.perf_counter(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"{end - loaded:.2f} s ({end - start:.2f} s with imports), {memory:.0f} MB: {outcome}")
"""
# A child's peak memory starts from its parent's, so the parent is a small shell.
LAUNCH = '"$0" -W ignore -c "$1" "$2"; true'


def table(rows: int, strata: int = 50) -> pd.DataFrame:
    rng, number = np.random.default_rng(0), np.arange(rows)
    values = {name: rng.lognormal(0, 1, rows).round(3) + 0.01 for name in ("cpue", "cv", "catch")}
    return pd.DataFrame(
        {"year": 1000 + number // strata, "zone": [f"z{k}" for k in number % strata]} | values
    )


def with_sheet(path: Path, body: bytes) -> None:
    """Write a small workbook, with this XML added after the rows of its sheet."""
    table(2).to_excel(path, index=False)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(b"</sheetData>", body + b"</sheetData>"))


def csv(frame: pd.DataFrame):
    return lambda path: frame.to_csv(path, index=False)


FILES = {
    **{f"{rows} rows.csv": csv(table(rows)) for rows in (2_500, 25_000, 100_000)},
    **{
        f"{rows} rows.xlsx": lambda path, rows=rows: table(rows).to_excel(path, index=False)
        for rows in (2_500, 25_000)
    },
    **{
        f"{rows} rows.rds": lambda path, rows=rows: rdata.write_rds(
            path, table(rows).astype({"zone": object})
        )
        for rows in (2_500, 25_000)
    },
    "too large.csv": lambda path: path.write_bytes(b"2000,1\n" * 30_000_000),
    "too long.csv": csv(table(100_001)),
    "too wide.csv": lambda path: path.write_text("year" + ",x" * 900_000 + "\n2000,1\n"),
    "too many series.csv": csv(table(100_000, strata=2_000)),
    "too many years.csv": csv(table(100_000, strata=5)),
    "too sparse.csv": csv(table(900, strata=900).assign(year=1000 + 10 * np.arange(900))),
    "too many series.xlsx": lambda path: table(100_000, 2_000).to_excel(path, index=False),
    "1 GB unpacked.xlsx": lambda path: with_sheet(path, b" " * 1_000_000_000),
    "too many cells.xlsx": lambda path: with_sheet(
        path, (b"<row>" + b"<c><v>1</v></c>" * 1000 + b"</row>") * 3000
    ),
    "far corners.xlsx": lambda path: with_sheet(
        path, b"".join(b'<row r="%d"><c r="XFD%d"/></row>' % (k, k) for k in range(9, 90_000))
    ),
    "1 GB unpacked.rds": lambda path: path.write_bytes(
        gzip.compress(b"X\n" + bytes(1_000_000_000), 1)
    ),
}

with tempfile.TemporaryDirectory() as folder:
    for name, write in FILES.items():
        write(path := Path(folder, name))
        printed = subprocess.check_output(
            ["sh", "-c", LAUNCH, sys.executable, READ, path], text=True
        )
        print(f"{name} ({path.stat().st_size / 1e6:.2f} MB): {printed.strip()}", flush=True)
