"""A stock's data, and the readers that build it."""

from stockbench.data.examples import white_shrimp
from stockbench.data.readers import read_stock
from stockbench.data.stock import Stock, Units

__all__ = ["Stock", "Units", "read_stock", "white_shrimp"]
