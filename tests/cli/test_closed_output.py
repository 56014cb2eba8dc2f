import os
import subprocess
import sys

import pytest
from support import ROOT


@pytest.mark.slow
def test_a_run_whose_output_nobody_reads_still_writes_its_report(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        '[data]\nexample = "white_shrimp"\n[models.walk]\nmodel = "RandomWalk"\n'
        "[diagnostics]\npeels = 1\n"
    )
    reader, writer = os.pipe()
    os.close(reader)
    options = ["--out", tmp_path / "out", "--jobs", "1", "--format", "csv"]
    done = subprocess.run(
        [sys.executable, "-m", "stockbench", "run", study, *options],
        env=os.environ | {"PYTHONPATH": str(ROOT / "src")},
        stdout=writer,
        stderr=writer,
        timeout=120,
    )
    os.close(writer)
    assert done.returncode == 0
    assert (tmp_path / "out" / "tables" / "scores.csv").exists()
