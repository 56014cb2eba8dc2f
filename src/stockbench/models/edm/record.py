"""The record catch, against which both forms of the GP-EDM judge an MSY."""

from stockbench.data import Stock


def record_catch(stock: Stock) -> float:
    """Return the highest catch on record. A provisional one counts only if there is no other."""
    highest = stock.catch.drop(stock.provisional_times).max()
    return float(highest if highest > 0 else stock.catch.max())
