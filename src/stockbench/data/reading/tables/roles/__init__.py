"""Deciding which column is the time, a label, an index, its error or a catch."""
