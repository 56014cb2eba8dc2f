"""The command line."""

from stockbench.cli.commands import app

__all__ = ["app"]
