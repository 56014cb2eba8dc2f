"""A folder of Lowestoft (VPA) files: surveys at age, catch numbers, weights and maturity."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data.cells import MISSING
from stockbench.data.columns import COVARIATE_PREFIX
from stockbench.data.limits import require_within
from stockbench.data.lowestoft_files import find_files
from stockbench.data.numerals import LARGEST, NUMBER
from stockbench.data.reading.files.text import read_text
from stockbench.errors import InputError, listed, reading, warn

LONGEST_RANGE = 1000
FORMATS = {1: "a row for each year", 2: "one row", 3: "one value", 5: "one value for each year"}


@dataclass(frozen=True)
class Table:
    values: pd.DataFrame
    """By year and age."""
    path: Path
    years_line: int
    ages_line: int


class Lines:
    """A file's lines in turn. The first is a title; later blank lines and comments are skipped."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        lines = read_text(path, encoding).replace("\x1a", "").rstrip("\n").split("\n")
        require_within("rows", len(lines))
        require_within(
            "cells",
            sum(line.count(" ") + line.count(",") + line.count("\t") for line in lines) / 10,
        )
        self.path, self.number, self._last = path, 1, len(lines)
        self._read = ""
        stripped = ((k, line.partition("#")[0].strip()) for k, line in enumerate(lines[1:], 2))
        self._left = [(k, text) for k, text in stripped if text][::-1]

    @property
    def ended(self) -> bool:
        return not self._left

    def skip_repeats(self) -> None:
        """Past the lines that say the same as the last one read."""
        while self._left and _cells(self._left[-1][1]) == _cells(self._read):
            self.text("")

    def fault(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}")

    def text(self, what: str) -> str:
        if not self._left:
            self.number = max(self._last, 1)
            raise self.fault(f"the file ends before {what}. Is it truncated?")
        self.number, self._read = self._left.pop()
        return self._read

    def header(self, what: str, count: int) -> list[float]:
        """A remark may follow the numbers."""
        cells = _cells(text := self.text(what))
        numbers = next(
            (k for k, cell in enumerate(cells) if not NUMBER.fullmatch(cell)), len(cells)
        )
        if numbers != count:
            raise self.fault(f"expected {what}, but found {text[:60]!r}.")
        return [float(cell) for cell in cells[:count]]

    def span(self, what: str) -> range:
        first, last = self.header(f"the first and last {what}", 2)
        if not (
            first.is_integer()
            and last.is_integer()
            and abs(first) < 1e6
            and 0 <= last - first < LONGEST_RANGE
        ):
            raise self.fault(f"the {what} cannot run from {first:g} to {last:g}.")
        return range(int(first), int(last) + 1)

    def rows(self, labels: Sequence[str], count: int, why: str) -> Floats:
        """They may all have more values than `count`, which is the usual way to drop an age."""
        rows = [self._row(labels[0], count, why, or_more=True)]
        if len(rows[0]) > count:
            count, why = len(rows[0]), f"that is how many line {self.number} has"
        return np.array(rows + [self._row(label, count, why) for label in labels[1:]])

    def _row(self, what: str, count: int, why: str, or_more: bool = False) -> list[float]:
        """NA and negative codes, such as −1 and −99, are missing."""
        cells = _cells(self.text(what))
        if len(cells) < count or (len(cells) > count and not or_more):
            mend = "Is the file truncated?" if self.ended else "Check the years and ages."
            raise self.fault(f"{what} has {len(cells)} values, and needs {count}: {why}. {mend}")
        for cell in cells:
            if not _is_value(cell):
                raise self.fault(f"{cell!r} is not a number. Write NA or -1 if it is missing.")
        values = [np.nan if cell.casefold() in MISSING else float(cell) for cell in cells]
        return [np.nan if value < 0 else value for value in values]

    def require_end(self, announced: str) -> None:
        if self._left:
            self.text("")
            raise self.fault(
                f"the file goes on past {announced}. Correct that, or remove these lines."
            )


def _is_value(cell: str) -> bool:
    return cell.casefold() in MISSING or bool(
        NUMBER.fullmatch(cell) and (float(cell) == 0 or 1 / LARGEST < abs(float(cell)) < LARGEST)
    )


def _cells(text: str) -> list[str]:
    fortran = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", text)
    return re.split(r"\s*,\s*|\s+", fortran.rstrip(", \t"))


def read_lowestoft(
    source: Path, encoding: str | None, catch_only: bool
) -> tuple[pd.DataFrame, dict[str, tuple[float, float]]]:
    """The files as one long table, and when in the year each survey begins and ends."""
    paths, tables = find_files(source, "catch_numbers" if catch_only else "survey"), {}
    for kind, path in paths.items():
        if kind != "survey":
            with reading(path):
                tables[kind] = _read_table(Lines(path, encoding))
    _check_ages(tables)
    parts, timing = [], {}
    if not catch_only:
        with reading(paths["survey"]):
            for name, when, survey in _read_surveys(Lines(paths["survey"], encoding)):
                _check_survey_ages(name, survey, next(iter(tables.values()), None))
                timing[name] = when
                parts.append(_stacked(survey.values, "index").assign(survey=name))
    if "catch_numbers" in tables:
        parts.append(_stacked(_catch(tables), "catch"))
    parts += [
        _stacked(table.values, COVARIATE_PREFIX + kind)
        for kind, table in tables.items()
        if kind != "catch_numbers"
    ]
    return pd.concat(parts, ignore_index=True), timing


def _read_table(lines: Lines) -> Table:
    lines.text("the sex and file codes")
    years, years_line = lines.span("years"), lines.number
    ages, ages_line = lines.span("ages"), lines.number
    require_within("cells", 20 * len(years) * len(ages))  # Each becomes a row of the long table.
    (code,) = lines.header("a format code", 1)
    if code not in FORMATS:
        known = listed(f"{known} ({meaning})" for known, meaning in FORMATS.items())
        raise lines.fault(f"there is no format code {code:g}. There are {known}.")
    count, why = 1, f"format code {code:g} is {FORMATS[int(code)]}"
    if code in (1, 2):
        count, why = len(ages), f"line {ages_line} gives ages {ages[0]} to {ages[-1]}"
    labels = [f"the row for {year}" for year in years] if code in (1, 5) else ["the row of values"]
    rows = lines.rows(labels, count, why)
    if rows.shape[1] > count and code in (3, 5):
        raise lines.fault(f"a row has {rows.shape[1]} values, but {why}. Correct the code.")
    if rows.shape[1] > count and len(rows) == len(years) and (rows[:, 0] == years).all():
        raise lines.fault("the first column holds the years, where the first age belongs.")
    rows = _stated_ages(rows, count, f"{lines.path}: line {ages_line}", ages)
    if code in (2, 3):
        lines.skip_repeats()
    lines.require_end(f"what its years (line {years_line}) and format code announce")
    values = pd.DataFrame(np.broadcast_to(rows, (len(years), len(ages))), years, ages)
    return Table(values, lines.path, years_line, ages_line)


def _stated_ages(rows: Floats, count: int, where: str, ages: range) -> Floats:
    if rows.shape[1] > count:
        warn(
            f"{where} gives ages {ages[0]} to {ages[-1]}, but the rows go on for "
            f"{rows.shape[1] - count} more. Those are not read."
        )
    return rows[:, :count]


def _read_surveys(lines: Lines) -> Iterator[tuple[str, tuple[float, float], Table]]:
    """All that the file has. SAM never reads their count, so it is often a placeholder."""
    (code,) = lines.header("100 plus the number of surveys", 1)
    count_line, names = lines.number, set[str]()
    while not (names and lines.ended):
        name = " ".join(lines.text("the first survey").split())
        if name.casefold() in names:
            raise lines.fault(f"there is already a survey named {name!r}. Rename one.")
        if len(_cells(name)) > 1 and all(map(_is_value, _cells(name))):
            raise lines.fault("expected a survey's name. Has the one before more rows than years?")
        names.add(name.casefold())
        require_within("series", len(names))
        name_line = lines.number
        when, survey = _read_survey(lines, name)
        if survey.values.isna().all(axis=None):
            raise InputError(f"line {name_line}: the survey {name!r} has no values. Remove it.")
        yield name, when, survey
    if code != 100 + len(names):
        warn(
            f"{lines.path}: line {count_line} has {code:g}, where 100 plus the number of surveys "
            f"would be {100 + len(names)}. All that the file has are read. Is one lost?"
        )


def _read_survey(lines: Lines, name: str) -> tuple[tuple[float, float], Table]:
    years, years_line = lines.span("years"), lines.number
    _, _, start, end = lines.header("two codes and the survey's start and end in the year", 4)
    if not 0 <= start <= end <= 1:
        raise lines.fault(f"a survey cannot run from {start:g} to {end:g} of the year, 0 to 1.")
    ages, ages_line = lines.span("ages"), lines.number
    why = f"the effort, and ages {ages[0]} to {ages[-1]} (line {ages_line})"
    rows = lines.rows([f"{name}'s row for {year}" for year in years], len(ages) + 1, why)
    effort = rows[:, :1]
    if (effort[:, 0] == years).all():
        raise InputError(
            f"line {ages_line + 1}: {name}'s first column holds its years, where the effort "
            "belongs. Write 1 there if the index is already per unit of effort."
        )
    caught = _stated_ages(rows[:, 1:], len(ages), f"{lines.path}: line {ages_line} ({name})", ages)
    if lost := np.array(years)[~(effort[:, 0] > 0) & (caught > 0).any(axis=1)].tolist():
        warn(
            f"{lines.path}: {name} has no effort in {listed(lost)}, so its index there is missing."
        )
    # An age of −1 marks an index of biomass, which has none.
    labels = [""] if list(ages) == [-1] else ages
    values = pd.DataFrame(caught / np.where(effort > 0, effort, np.nan), years, labels)
    if empty := [age for age in values if values[age].isna().all()]:
        warn(f"{lines.path}: line {ages_line}: {name} has no value for age {listed(empty)}.")
    return (start, end), Table(values, lines.path, years_line, ages_line)


def _ages(table: Table) -> str:
    return f"ages {table.values.columns[0]} to {table.values.columns[-1]}"


def _check_ages(tables: dict[str, Table]) -> None:
    for first, other in pairwise(tables.values()):
        if not other.values.columns.equals(first.values.columns):
            raise InputError(
                f"{other.path}: line {other.ages_line}: its {_ages(other)} do not line up with "
                f"the {_ages(first)} of {first.path.name} (line {first.ages_line})."
            )


def _check_survey_ages(name: str, survey: Table, other: Table | None) -> None:
    if other is None or list(survey.values) == [""]:
        return
    own, theirs = survey.values.columns, other.values.columns
    message = (
        f"line {survey.ages_line}: {name}'s {_ages(survey)} do not line up with the "
        f"{_ages(other)} of {other.path.name} (line {other.ages_line})."
    )
    if own[-1] > theirs[-1]:
        raise InputError(f"{message} Sum its oldest into that file's last age.")
    if own[0] < theirs[0]:
        warn(f"{survey.path}: {message} Its youngest have no catch or weight.")


def _catch(tables: dict[str, Table]) -> pd.DataFrame:
    numbers, weights = tables["catch_numbers"], tables.get("catch_weight")
    if weights is None:
        warn(f"{numbers.path}: there is no cw.dat, so the catch is in numbers and not in weight.")
        return numbers.values
    if len(lacking := numbers.values.index.difference(weights.values.index)):
        raise InputError(
            f"{weights.path}: line {weights.years_line}: its years lack {listed(lacking)}, which "
            f"{numbers.path.name} has (line {numbers.years_line})."
        )
    weight = weights.values.loc[numbers.values.index]
    weightless = ((numbers.values > 0) & ~(weight > 0)).stack()
    if weightless.any():
        cells = listed(f"age {age} in {year}" for year, age in weightless.index[weightless])
        warn(f"{weights.path}: fish were caught, but their weight is 0 or missing, for {cells}.")
    return (numbers.values * weight).mask(numbers.values == 0, 0.0)


def _stacked(table: pd.DataFrame, name: str) -> pd.DataFrame:
    long = table.rename(columns=str).rename_axis(index="time", columns="stratum").stack()
    return long.dropna().rename(name).reset_index()
