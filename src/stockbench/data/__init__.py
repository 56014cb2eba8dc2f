"""A stock's data: `Stock`, what it is made of, and under reading/ how it is read from files."""

from stockbench.data.examples import white_shrimp
from stockbench.data.reading.reader import read_stock
from stockbench.data.stock import Stock, Units

__all__ = ["Stock", "Units", "read_stock", "white_shrimp"]
