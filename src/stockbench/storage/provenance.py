"""What a stored result says of how it was made."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from stockbench.data import Stock
from stockbench.data.stored_form import to_tidy
from stockbench.engine.store import digest, versions


def provenance(
    stock: Stock | None, study: str = "", report: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Return the study's text and report options, the data's hash, the date and the versions."""
    return {
        "study": study,
        "report": report or {},
        "data_hash": digest(to_tidy(stock)[0]) if stock else None,
        "date": date.today().isoformat(),
        "versions": versions(),
    }
