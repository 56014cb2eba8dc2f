import pytest

import stockbench as sb


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "stock.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sb.read_stock(path, **options)

    return read
