"""Counts and lists as they are written in a sentence."""

from collections.abc import Iterable

from stockbench.errors import listed


def counted(count: int, noun: str) -> str:
    """Return "1 model" or "3 models", for a noun whose plural adds an s."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def joined(items: Iterable[str], most: int = 8) -> str:
    """Return "a, b and c". A list longer than `most` ends with "and 3 more" or the like."""
    names = list(items)
    if 1 < len(names) <= most:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return listed(names, most)
