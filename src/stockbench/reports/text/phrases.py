"""Lists as they are written in a sentence."""

from collections.abc import Iterable

from stockbench.errors import listed


def joined(items: Iterable[str], most: int = 8) -> str:
    """Return "a, b and c". A list longer than `most` ends with "and 3 more" or the like."""
    names = list(items)
    if 1 < len(names) <= most:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return listed(names, most)
