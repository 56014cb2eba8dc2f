"""What a stored result says of how it was made."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from stockbench.data import Stock
from stockbench.data.tidy import to_tidy
from stockbench.engine.store import digest, versions


def provenance(
    stock: Stock | None, study: str = "", report: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    return {
        "study": study,
        "report": report or {},
        "data_hash": stock and digest(to_tidy(stock)[0]),
        "date": date.today().isoformat(),
        "versions": versions(),
    }
