"""The lines of one table, sorted into its header, its rows, and the notes and totals among them."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from stockbench.data.reading.cells import Line, is_numeral, text_of, tidy_text
from stockbench.data.reading.limits import require_within
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.tables.headers import LABEL_ROLES, role_of, unit_of
from stockbench.data.reading.tables.layout.header_lines import is_time_header, years_across
from stockbench.data.reading.tables.times import is_calendar_time, parse_time
from stockbench.data.reading.tables.vocabulary import DISCARDS, TOTAL_LABEL, only_words
from stockbench.errors import listed

SUMMARY = re.compile(
    rf"{TOTAL_LABEL.pattern}|(mean|average|avg|median|min\w*|max\w*|sd)\b.*", re.IGNORECASE
)


class Block:
    """One table's lines, sorted into `header`, `body` and the `notes` that follow it.

    `title` has the lines above the header line `head`, and `below` those up to the next header.
    """

    def __init__(
        self,
        title: Sequence[Line],
        head: Line,
        below: Sequence[Line],
        time_headers: Collection[str],
        row_word: str,
    ) -> None:
        self.header, self.body = [tidy_text(cell) for cell in head[1]], list(below)
        self.faults: list[str] = []
        self._row_word, self._time_headers = row_word, time_headers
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
        """Return the body by line number. A line of the wrong width goes to `faults` instead."""
        width = len(self.header)
        require_within("cells", len(self.body) * width)
        first_full_row = next((cells for _, cells in self.body if len(cells) == width), [])
        is_numeric = [is_numeral(cell) for cell in first_full_row]

        def lacks_only_last_cells(cells: Sequence[Any]) -> bool:
            return bool(is_numeric) and all(
                is_numeral(cell) == is_numeric[k] for k, cell in enumerate(cells) if text_of(cell)
            )

        rows, short_lines = {}, []
        for number, cells in self.body:
            fits = len(cells) >= width or lacks_only_last_cells(cells)
            if any(cell != "" for cell in cells[width:]) or not fits:
                self.faults.append(
                    f"{self._row_word} {number}: there are {len(cells)} cells under {width} "
                    "headers. Give a cell for each column, or remove the line if it is a note."
                )
                continue
            if any(self.header[len(cells) :]):
                short_lines.append(number)
            rows[number] = [*cells[:width], *[""] * (width - len(cells))]
        if short_lines:
            warn(
                f"The last cells are absent on {self._row_word} {listed(short_lines)}, and are "
                "read as missing."
            )
        return pd.DataFrame(list(rows.values()), list(rows), self.header, dtype=object)

    def _has_row_names(self) -> bool:
        """Return whether each row begins with a name that has no header, as R writes them."""
        rows = [cells for _, cells in self.body if len(cells) == len(self.header) + 1]
        names = [tidy_text(cells[0]) for cells in rows]
        with_numbers = sum(any(map(is_numeral, cells)) for _, cells in self.body[:200])
        most_are_longer = len(rows) > max(0.8 * with_numbers, len(self.body) / 2)
        if not (most_are_longer and all(map(str.isdigit, names)) and len(set(names)) == len(names)):
            return False
        time = self._time_column()
        if time is None:
            shifted = any(cells[-1] != "" for cells in rows)
        else:
            shifted = all(is_calendar_time(cells[time + 1]) for cells in rows)
        if shifted or len(names) < 3 or names != [str(k + 1) for k in range(len(names))]:
            return shifted
        # Rows that count from 1 are names, unless they are the time and no other column can be.
        if time is not None and time > 0:
            return True
        second_column = [cells[1] for cells in rows]
        varied = len(rows) > 10 and len(set(second_column)) > len(rows) / 20
        return varied and all(map(parse_time, second_column))

    def _time_column(self) -> int | None:
        return next(
            (k for k, name in enumerate(self.header) if is_time_header(name, self._time_headers)),
            None,
        )

    def _join_headers(self, above: Sequence[Any]) -> None:
        """Join to the header a row of units or names under it, or a row of groups over it.

        The row over it is joined if it names roles, or tells apart headers that are repeated.
        """
        if self._time is None or not self.body:
            return
        under = [tidy_text(cell) for cell in self.body[0][1]]
        under += [""] * (len(self.header) - len(under))
        time = under[self._time]
        if all(re.fullmatch(r"[-=:+ ]*", cell) for cell in under):
            self.body.pop(0)
        elif not any(map(is_numeral, under)) and (
            not time
            or is_time_header(time.strip("()[]"), self._time_headers)
            or time.lower() == "yyyy"
        ):
            self.body.pop(0)
            self.header = self._joined(self.header, under)
        elif len(above) <= len(self.header):
            upper = [tidy_text(cell) for cell in above]
            joined = self._joined(upper, self.header)
            names_roles = any(role_of(cell) in ("index", "catch") for cell in upper[1:])
            several_groups = len(set(upper[1:]) - {""}) > 1 and not any(map(is_numeral, upper))
            tells_apart = _repeated(self.header) and not _repeated(joined)
            if names_roles or (several_groups and tells_apart):
                self.header = joined

    def _joined(self, upper: list[str], lower: list[str]) -> list[str]:
        """Return one header for each column of two rows, such as "CPUE Large" or "Catch (t)"."""
        joined, group, repeated = [], "", _repeated(lower)
        for k, name in enumerate(lower):
            upper_name = upper[k] if k < len(upper) else ""
            group = upper_name or group  # A merged cell has its text in its first column.
            is_unit = bool(unit_of(f"x ({name.strip('()[]')})", strict=True))
            if k == self._time or name in ("", upper_name) or role_of(upper_name) in LABEL_ROLES:
                given = self.header[k] if k < len(self.header) else ""
                joined.append(upper_name if upper_name and k != self._time else given)
            elif upper_name and (is_unit or name[0] in "(["):
                joined.append(f"{upper_name} ({name.strip('()[]')})")
            elif name in repeated and role_of(group) != "time":
                joined.append(f"{group} {name}".strip())
            elif role_of(name) == "catch" or only_words(name, DISCARDS):
                unit = unit_of(group, strict=True) if role_of(group) == "catch" else ""
                joined.append(f"{name} ({unit})" if unit and not unit_of(name) else name)
            elif role_of(name) or role_of(group) == "time":
                joined.append(name)
            else:
                joined.append(f"{group} {name}".strip())
        return joined

    def _has_time(self, cells: Sequence[Any]) -> bool:
        place = self._time or 0
        return place < len(cells) and parse_time(cells[place]) is not None

    def _is_comment(self, line: Line) -> bool:
        first = line[1][0]
        if not (isinstance(first, str) and first.startswith("#")) or first.upper() == "#N/A":
            return False
        if self._time and self._has_time(line[1]):
            warn(
                f"{self._row_word.capitalize()} {line[0]} begins with #, and is passed over as a "
                "comment."
            )
        return True

    def _is_note(self, line: Line) -> bool:
        number, cells = line
        if self._has_time(cells) and (self._time is not None or len(cells) > 1):
            return False
        first = next(tidy_text(cell) for cell in cells if cell != "")
        if SUMMARY.fullmatch(first) and self._time is not None and any(map(is_numeral, cells)):
            self._warn_of_summary([number])
            return True
        if not any(map(is_numeral, cells)):
            return True
        if self._time is None or first[0].isdigit() or not re.search(r"\S \S|:", first):
            return False
        # A full row may begin with a label of several words, if the time is not its first column.
        width = len(self.header)
        if self._time > 0 and len(cells) >= width and is_numeral(cells[width - 1]):
            return False
        warn(f"{self._row_word.capitalize()} {number} is passed over as a note: {first[:40]!r}.")
        return True

    def _drop_summaries(self) -> None:
        """Remove the rows that have a word such as Total or Mean in the place of the year."""
        if self._time is None:
            return
        summaries = set()
        for number, cells in self.body:
            cell = cells[min(self._time, len(cells) - 1)]
            if isinstance(cell, str) and cell[:1].isalpha() and SUMMARY.fullmatch(cell):
                summaries.add(number)
        if summaries:
            self._warn_of_summary(sorted(summaries))
            self.body = [line for line in self.body if line[0] not in summaries]

    def _warn_of_summary(self, numbers: list[int]) -> None:
        warn(
            f"{self._row_word.capitalize()} {listed(numbers)} sums or averages the years, and is "
            "not read."
        )


def _repeated(headers: Sequence[str]) -> set[str]:
    return {header for header, count in Counter(headers).items() if header and count > 1}
