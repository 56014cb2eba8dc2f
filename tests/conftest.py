import pytest

import stockbench as sb


@pytest.fixture(scope="session")
def shrimp():
    return sb.white_shrimp()
