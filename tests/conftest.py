import pytest
from support import JABBA_RUNS

import stockbench as sb


@pytest.fixture(scope="session")
def shrimp():
    return sb.white_shrimp()


@pytest.fixture(scope="session")
def shrimp_spm(shrimp):
    return JABBA_RUNS["white_shrimp"].fit(shrimp, seed=1)


@pytest.fixture
def trace(tmp_path):
    (folder := tmp_path / "trace").mkdir()
    return folder
