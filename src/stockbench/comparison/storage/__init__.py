"""Results on disk, as JSON, CSV and NetCDF. docs/storage.md describes the format."""

from stockbench.comparison.storage.results import load, save

__all__ = ["load", "save"]
