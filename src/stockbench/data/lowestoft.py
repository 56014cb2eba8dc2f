"""A folder of Lowestoft (VPA) files: surveys at age, catch numbers, weights and maturity."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from stockbench.data.cells import MISSING
from stockbench.data.columns import COVARIATE_PREFIX
from stockbench.data.limits import require_within
from stockbench.data.numerals import LARGEST, NUMBER
from stockbench.data.text import read_text
from stockbench.errors import InputError, listed, reading, warn

NAMES = {
    "survey": ("survey", "surveys", "fleet", "tun", "tuning"),
    "catch_numbers": ("cn", "canum"),
    "catch_weight": ("cw", "weca"),
    "weight": ("sw", "west"),
    "maturity": ("mo", "matprop"),
}
SUFFIXES = (".dat", ".txt")
FEWEST_YEARS = 3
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
        stripped = ((k, line.partition("#")[0].strip()) for k, line in enumerate(lines[1:], 2))
        self._left = [(k, text) for k, text in stripped if text][::-1]

    def fault(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}")

    def text(self, what: str) -> str:
        if not self._left:
            self.number = max(self._last, 1)
            raise self.fault(f"the file ends before {what}. Is it truncated?")
        self.number, text = self._left.pop()
        return text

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

    def row(self, what: str, count: int, why: str) -> list[float]:
        """NA and negative codes, such as −1 and −99, are missing."""
        cells = _cells(self.text(what))
        if len(cells) != count:
            mend = "Is the file truncated?" if not self._left else "Check the years and ages."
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


def _matches(folder: Path, kind: str) -> list[Path]:
    return [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.casefold() in SUFFIXES
        and not path.name.startswith(".")
        and re.split(r"[\W_]", path.stem.casefold())[-1] in NAMES[kind]
    ]


def is_lowestoft(folder: Path) -> bool:
    """A note named survey.txt beside JABBA's files does not make it so."""
    jabba = any(folder.glob("*[cC][pP][uU][eE]*.[cC][sS][vV]"))
    return not jabba and any(_matches(folder, kind) for kind in NAMES)


def read_lowestoft(
    folder: Path, encoding: str | None, catch_only: bool
) -> tuple[pd.DataFrame, dict[str, tuple[float, float]]]:
    """The files as one long table, and when in the year each survey begins and ends."""
    paths, tables = _find(folder, "catch_numbers" if catch_only else "survey"), {}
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


def _find(folder: Path, needed: str) -> dict[str, Path]:
    found = {kind: matches for kind in NAMES if (matches := _matches(folder, kind))}
    if needed not in found:
        raise InputError(
            f"{folder}: there is no {NAMES[needed][0]}.dat beside its Lowestoft files."
        )
    for kind, matches in found.items():
        if len(matches) > 1:
            names = listed(path.name for path in matches)
            raise InputError(f"{folder}: {names} could each be {NAMES[kind][0]}.dat. Keep one.")
    paths = {kind: matches[0] for kind, matches in found.items()}
    others = set(folder.glob("[!.]*")) - set(paths.values())
    if unread := sorted(
        path.name for path in others if path.suffix.casefold() in (*SUFFIXES, ".csv")
    ):
        warn(f"{folder}: these files were not read: {listed(unread)}.")
    return paths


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
    rows = [lines.row(label, count, why) for label in labels]
    lines.require_end(f"what its years (line {years_line}) and format code announce")
    values = pd.DataFrame(np.broadcast_to(rows, (len(years), len(ages))), years, ages)
    return Table(values, lines.path, years_line, ages_line)


def _read_surveys(lines: Lines) -> Iterator[tuple[str, tuple[float, float], Table]]:
    (code,) = lines.header("100 plus the number of surveys", 1)
    if not (code.is_integer() and code > 100):
        raise lines.fault(f"expected 100 plus the number of surveys, but found {code:g}.")
    require_within("series", code - 100)
    counted, names = f"the {code - 100:.0f} surveys that line {lines.number} announces", set()
    for _ in range(int(code) - 100):
        name, name_line = " ".join(lines.text(f"the last of {counted}").split()), lines.number
        if name.casefold() in names:
            raise lines.fault(f"there is already a survey named {name!r}. Rename one.")
        if len(_cells(name)) > 1 and all(map(_is_value, _cells(name))):
            raise lines.fault("expected a survey's name. Has the one before more rows than years?")
        names.add(name.casefold())
        when, survey = _read_survey(lines, name)
        if (count := int(survey.values.notna().any(axis=1).sum())) < FEWEST_YEARS:
            raise InputError(
                f"line {name_line}: the survey {name!r} has observations in {count} years, and "
                f"needs at least {FEWEST_YEARS}. Remove it, and lower the count of surveys."
            )
        yield name, when, survey
    lines.require_end(counted)


def _read_survey(lines: Lines, name: str) -> tuple[tuple[float, float], Table]:
    years, years_line = lines.span("years"), lines.number
    _, _, start, end = lines.header("two codes and the survey's start and end in the year", 4)
    if not 0 <= start <= end <= 1:
        raise lines.fault(f"a survey cannot run from {start:g} to {end:g} of the year, 0 to 1.")
    ages, ages_line = lines.span("ages"), lines.number
    why = f"the effort, and ages {ages[0]} to {ages[-1]} (line {ages_line})"
    rows = np.array([lines.row(f"{name}'s row for {year}", len(ages) + 1, why) for year in years])
    effort, caught = rows[:, :1], rows[:, 1:]
    if (effort[:, 0] == years).all():
        raise InputError(
            f"line {ages_line + 1}: {name}'s first column holds its years, where the effort "
            "belongs. Write 1 there if the index is already per unit of effort."
        )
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
