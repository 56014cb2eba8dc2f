"""Collecting the faults of an input, so that they are all reported together."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from stockbench.errors import InputError, listed

MOST_FAULTS_SHOWN = 20


@dataclass
class Faults:
    """The faults found so far, so that the analyst can correct them all at once.

    `row_word` is "line" or "row". `row_names` has the number to show for each row of the table,
    such as 12, or "12 of catch.csv" where the rows come from several tables.
    """

    row_word: str
    row_names: Sequence[object]
    messages: list[str] = field(default_factory=list)
    _rows_by_fault: dict[str, list[int]] = field(default_factory=dict, init=False)

    def where(self, rows: Iterable[int]) -> str:
        """Name the rows at these positions for a message, as in "lines 2, 3 of cpue.csv"."""
        names = list(dict.fromkeys(self.row_names[row] for row in rows))
        word = self.row_word + ("s" if len(names) > 1 else "")
        places = [str(name).partition(" of ") for name in names]
        if len(tables := {table for _, _, table in places}) == 1 and "" not in tables:
            return f"{word} {listed(number for number, _, _ in places)} of {tables.pop()}"
        return f"{word} {listed(names)}"

    def add(self, rows: Iterable[int], message: str) -> None:
        """Add a fault. One that was found before is said once, with all of its rows."""
        earlier = self._rows_by_fault.get(message, [])
        self._rows_by_fault[message] = sorted([*earlier, *rows])
        line = f"{self.where(self._rows_by_fault[message])}: {message}"
        if earlier:
            self.messages[self.messages.index(f"{self.where(earlier)}: {message}")] = line
        else:
            self.messages.append(line)

    def raise_any(self) -> None:
        if not self.messages:
            return
        distinct = list(dict.fromkeys(self.messages))
        shown = distinct[:MOST_FAULTS_SHOWN]
        if len(distinct) > len(shown):
            shown.append(f"... and {len(distinct) - len(shown)} more faults.")
        raise InputError("\n".join(shown))
