"""What the measuring scripts share."""

import os
from pathlib import Path

import stockbench as sb

SHARED = Path(os.environ.get("STOCKBENCH_SHARED", Path(__file__).parents[2] / "shared"))
"""Published data and the peers' answers, which are not distributed with stockbench."""


def published(name: str) -> sb.Stock:
    return sb.read_stock(SHARED / "data" / f"{name}.csv")
