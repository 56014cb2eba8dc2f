"""Turning tables into long rows, checking those, and arranging them as a Stock's tables."""
