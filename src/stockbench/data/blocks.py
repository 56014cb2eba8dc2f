"""The lines of one table, sorted into its header, its rows, and the notes and totals among them."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from stockbench.data.cells import TOTALS, Line, is_numeral, text_of, tidied
from stockbench.data.columns import LABEL_ROLES, role_of, unit_of
from stockbench.data.headers import is_time, years_across
from stockbench.data.limits import require_within
from stockbench.data.times import when
from stockbench.errors import listed, warn

SUMMARY = re.compile(
    rf"{TOTALS.pattern}|(mean|average|avg|median|min\w*|max\w*|sd)\b.*", re.IGNORECASE
)


class Block:
    def __init__(
        self,
        title: Sequence[Line],
        head: Line,
        below: Sequence[Line],
        headers: Collection[str],
        row_word: str,
    ) -> None:
        self.header, self.body = [tidied(cell) for cell in head[1]], list(below)
        self.faults: list[str] = []
        self._word, self._headers = row_word, headers
        self.header[0] = self.header[0].lstrip("# ")
        if self._has_row_names():
            self.header.insert(0, "")
        self._time = None if years_across(self.header) else self._time_column()
        self._join_headers(title[-1][1] if title else [])
        self.body = [line for line in self.body if not self._is_comment(line)]
        self.notes: list[Line] = []
        while self.body and self._is_note(self.body[-1]):
            self.notes.insert(0, self.body.pop())
        self._drop_summaries()

    def cells(self) -> pd.DataFrame:
        width, rows, short = len(self.header), {}, []
        require_within("cells", len(self.body) * width)
        usual = [
            is_numeral(cell)
            for cell in next((own for _, own in self.body if len(own) == width), [])
        ]
        for number, cells in self.body:
            fits = len(cells) >= width or (
                usual
                and all(
                    is_numeral(cell) == usual[k] for k, cell in enumerate(cells) if text_of(cell)
                )
            )
            if any(cell != "" for cell in cells[width:]) or not fits:
                self.faults.append(
                    f"{self._word} {number}: there are {len(cells)} cells under {width} headers. "
                    "Give a cell for each column, or remove the line if it is a note."
                )
                continue
            short += [number] * (len(cells) < width and any(self.header[len(cells) :]))
            rows[number] = [*cells[:width], *[""] * (width - len(cells))]
        if short:
            warn(
                f"The last cells are absent on {self._word} {listed(short)}, and are read as "
                "missing."
            )
        return pd.DataFrame(list(rows.values()), list(rows), self.header, dtype=object)

    def _has_row_names(self) -> bool:
        """R's write.table gives its row names no header at all."""
        rows = [cells for _, cells in self.body if len(cells) == len(self.header) + 1]
        names = [tidied(cells[0]) for cells in rows]
        with_numbers = sum(any(map(is_numeral, cells)) for _, cells in self.body[:200])
        most = len(rows) > max(0.8 * with_numbers, len(self.body) / 2)
        if not (most and all(map(str.isdigit, names)) and len(set(names)) == len(names)):
            return False
        time = self._time_column()
        if time is None:
            shifted = any(cells[-1] != "" for cells in rows)
        else:
            shifted = all((own := when(cells[time + 1])) and own.year > 1000 for cells in rows)
        if shifted or len(names) < 3 or names != [str(k + 1) for k in range(len(names))]:
            return shifted
        # Rows that count from 1 are names, unless they are the time and no other column can be.
        seconds = [cells[1] for cells in rows]
        return bool(time) or (all(map(when, seconds)) and len(set(seconds)) > len(rows) / 20 > 0.5)

    def _time_column(self) -> int | None:
        return next((k for k, name in enumerate(self.header) if is_time(name, self._headers)), None)

    def _join_headers(self, above: Sequence[Any]) -> None:
        """A row of units or names under the header, or one of roles over it, is part of it."""
        if self._time is None or not self.body:
            return
        under = [tidied(cell) for cell in self.body[0][1]]
        under += [""] * (len(self.header) - len(under))
        time = under[self._time]
        if all(re.fullmatch(r"[-=:+ ]*", cell) for cell in under):
            self.body.pop(0)
        elif not any(map(is_numeral, under)) and (
            not time or is_time(time.strip("()[]"), self._headers) or time.lower() == "yyyy"
        ):
            self.body.pop(0)
            self.header = self._joined(self.header, under)
        elif any(role_of(tidied(cell)) in ("index", "catch") for cell in above[1:]) and len(
            above
        ) <= len(self.header):
            self.header = self._joined([tidied(cell) for cell in above], self.header)

    def _joined(self, upper: list[str], lower: list[str]) -> list[str]:
        joined, group = [], ""
        for k, name in enumerate(lower):
            own = upper[k] if k < len(upper) else ""
            group = own or group  # A merged cell has its text in its first column.
            if k == self._time or not name or name == own or role_of(own) in LABEL_ROLES:
                given = self.header[k] if k < len(self.header) else ""
                joined.append(own if own and k != self._time else given)
            elif own and (unit_of(f"x ({name.strip('()[]')})", strict=True) or name[0] in "(["):
                joined.append(f"{own} ({name.strip('()[]')})")
            else:
                joined.append(
                    name if role_of(name) or role_of(group) == "time" else f"{group} {name}".strip()
                )
        return joined

    def _dated(self, cells: Sequence[Any]) -> bool:
        place = self._time or 0
        return place < len(cells) and when(cells[place]) is not None

    def _is_comment(self, line: Line) -> bool:
        first = line[1][0]
        if not (isinstance(first, str) and first.startswith("#")) or first.upper() == "#N/A":
            return False
        if self._time and self._dated(line[1]):
            warn(
                f"{self._word.capitalize()} {line[0]} begins with #, and is passed over as a "
                "comment."
            )
        return True

    def _is_note(self, line: Line) -> bool:
        number, cells = line
        if self._dated(cells) and (self._time is not None or len(cells) > 1):
            return False
        first = next(tidied(cell) for cell in cells if cell != "")
        if SUMMARY.fullmatch(first) and self._time is not None and any(map(is_numeral, cells)):
            self._say_summary([number])
            return True
        if not any(map(is_numeral, cells)):
            return True
        words = (
            self._time is not None and not first[0].isdigit() and bool(re.search(r"\S \S|:", first))
        )
        full = (
            len(cells) >= len(self.header)
            and is_numeral(cells[len(self.header) - 1])
            and bool(self._time)
        )
        if words and not full:
            warn(f"{self._word.capitalize()} {number} is passed over as a note: {first[:40]!r}.")
        return words and not full

    def _drop_summaries(self) -> None:
        if (time := self._time) is None:
            return
        found = {
            number
            for number, cells in self.body
            if isinstance(own := cells[min(time, len(cells) - 1)], str)
            and own[:1].isalpha()
            and SUMMARY.fullmatch(own)
        }
        if found:
            self._say_summary(sorted(found))
            self.body = [line for line in self.body if line[0] not in found]

    def _say_summary(self, numbers: list[int]) -> None:
        warn(
            f"{self._word.capitalize()} {listed(numbers)} sums or averages the years, and is not "
            "read."
        )
