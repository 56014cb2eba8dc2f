"""The former name of `stockbench.reports.formats`. It offered no names, but can be imported."""
