import subprocess
import sys

import pytest

CALLER = """
from constants import SCALE
from stockbench.models.numba_cache import cached_with

@cached_with(__file__, "constants")
def scaled(x):
    return SCALE * x

print(scaled(2.0), sum(scaled.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_a_kernel_is_compiled_again_only_when_a_file_that_it_rests_on_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def run_with(scale):
        (tmp_path / "constants.py").write_text(f"SCALE = {scale}")
        return subprocess.check_output([sys.executable, "-B", "caller.py"], cwd=tmp_path).split()

    assert [run_with(scale) for scale in (3, 3, 4)] == [
        [b"6.0", b"0"],
        [b"6.0", b"1"],
        [b"8.0", b"0"],
    ]
