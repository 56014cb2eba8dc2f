"""Time the commands as whole processes: the demo with empty compiler caches and then warm ones."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

with tempfile.TemporaryDirectory() as folder:
    caches = {"NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
    for arguments in [
        "demo --out cold",
        "demo --out warm",
        "demo --out warm",
        "report warm",
        "--help",
    ]:
        start = time.perf_counter()
        command = [sys.executable, "-m", "stockbench", *arguments.split()]
        subprocess.run(
            command, cwd=folder, env=os.environ | caches, check=True, capture_output=True
        )
        print(f"stockbench {arguments}: {time.perf_counter() - start:.1f} s")
    print(f"report.html: {Path(folder, 'warm', 'report.html').stat().st_size / 1e6:.1f} MB")
