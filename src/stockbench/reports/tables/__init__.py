"""A report's tables, each with its caption and its rounding."""
