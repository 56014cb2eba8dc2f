import gzip

import pytest

import stockbench as sb
from stockbench.data.reading import limits

SIZES = "year,size,cpue,catch\n2000,Large,1,10\n2000,Small,2,30\n2001,Large,3,20\n2001,Small,4,50\n"
PLAIN = "year,cpue,catch\n2000,1.5,10\n2001,,20\n2002,3,30\n"


@pytest.mark.parametrize(
    ("limit", "lowered", "content"),
    [
        ("bytes", 30, PLAIN),
        ("bytes", 200, gzip.compress(PLAIN.encode() + b"\n" * 1000, mtime=0)),
        ("rows", 2, PLAIN),
        ("columns", 2, PLAIN),
        ("cells", 8, PLAIN),
        ("series", 1, SIZES),
        ("years", 1, PLAIN),
        ("cells when its gaps are filled", 5, "year,cpue\n2000,1\n2020,1\n"),
    ],
)
def test_limits(read, monkeypatch, limit, lowered, content):
    read(content)
    monkeypatch.setitem(limits.LIMITS, limit, lowered)
    with pytest.raises(sb.InputError, match=f"over {lowered} {limit}, which is the limit"):
        read(content)
