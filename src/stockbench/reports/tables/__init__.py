"""A report's tables, with a module for each subject.

A table is a function that returns a `Table` with its caption and its rounding. It appears in a
report once a section in outlines/ calls it.
"""
