"""Time the demo as a whole process, first with empty compiler caches and then with them warm."""

import os
import subprocess
import sys
import tempfile
import time

with tempfile.TemporaryDirectory() as folder:
    caches = {"NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
    for state in ("cold", "warm"):
        start = time.perf_counter()
        command = [sys.executable, "-m", "stockbench", "demo"]
        subprocess.run(command, cwd=folder, env=os.environ | caches, check=True)
        print(f"{state}: {time.perf_counter() - start:.0f} s")
