"""A folder of Lowestoft (VPA) files: surveys at age, catch numbers, weights and maturity."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data.long_table import COVARIATE_PREFIX
from stockbench.data.reading.cells import MISSING
from stockbench.data.reading.files.text import peek, read_text
from stockbench.data.reading.format import Request
from stockbench.data.reading.frames import read_long_table
from stockbench.data.reading.limits import require_within
from stockbench.data.reading.recorded_warnings import warn
from stockbench.data.reading.stock_data import StockData
from stockbench.data.reading.tables.numerals import LARGEST, NUMBER
from stockbench.errors import InputError, listed, reading

LONGEST_RANGE = 1000
FORMAT_CODES = {
    1: "a row for each year",
    2: "one row",
    3: "one value",
    5: "one value for each year",
}


FILE_NAMES = {
    "survey": ("survey", "surveys", "fleet", "tun", "tuning", "ef"),
    "catch_numbers": ("cn", "canum"),
    "catch_weight": ("cw", "weca"),
    "weight": ("sw", "west"),
    "maturity": ("mo", "matprop"),
}
SUFFIXES = (".dat", ".txt")
YEARS = r"[12]\d{3}[\s,]+[12]\d{3}"
AGES = r"-?\d\d?[\s,]+-?\d\d?"
TRAILING_COMMENT = r"[\s,]*([^\d\s,.].*)?"
OPENINGS = {
    "survey": (".*", ".*", YEARS, r"\d([\s,]+[-\d.]+){3}", AGES),
    "table": (r"\d.*", YEARS, AGES, r"\d"),
}
"""For each layout of file, the patterns of the lines that follow the title."""


def recognises(path: Path) -> bool:
    """Recognise a file by its first lines, and a folder by the files in it."""
    if not path.is_dir():
        return path.is_file() and _layout_of(path) is not None
    # A CSV file of CPUE shows a folder of tables, in which survey.txt may be only a note.
    if any(path.glob("*[cC][pP][uU][eE]*.[cC][sS][vV]")):
        return False
    return any(_files_of_kind(path, kind) for kind in FILE_NAMES)


def read(request: Request) -> StockData:
    request.refuse_table_options("Lowestoft files")
    catch_only = request.options.catch_only
    frame, timing = _read_files(request.path, request.encoding, catch_only)
    description = "Lowestoft files: an index by survey and age."
    with reading(request.path):
        data = read_long_table(frame, catch_only=catch_only, description=description)
    return replace(data, timing=timing)


def _layout_of(path: Path) -> str | None:
    """Return "survey" or "table" if the file begins as one of those does, and otherwise None."""
    lines = [line.partition("#")[0].strip()[:200] for line in peek(path)[1:]]
    lines = [line for line in lines if line]
    for layout, patterns in OPENINGS.items():
        if len(lines) >= len(patterns) and all(
            re.fullmatch(pattern + TRAILING_COMMENT, line)
            for pattern, line in zip(patterns, lines, strict=False)
        ):
            return layout
    return None


def _files_of_kind(folder: Path, kind: str) -> list[Path]:
    """Return the files that may be of this kind.

    A file is known by the last word of its name or else, as hadivcn.dat is, by the last letters
    of its name together with its layout. A survey file may also be known by its layout alone.
    """
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.casefold() in SUFFIXES and not path.name.startswith(".")
    ]
    names, layout = FILE_NAMES[kind], "survey" if kind == "survey" else "table"
    matches = [path for path in files if re.split(r"[\W_]", path.stem.casefold())[-1] in names]
    if not matches:
        same_ending = [path for path in files if path.stem.casefold().endswith(names)]
        matches = [path for path in same_ending if _layout_of(path) == layout]
    if not matches and kind == "survey":
        matches = [path for path in files if _layout_of(path) == layout]
    return matches


def _find_files(path: Path, needed: str) -> dict[str, Path]:
    """Return the files by kind. `path` is their folder, or the survey file among them."""
    folder = path if path.is_dir() else path.parent
    candidates = {kind: files for kind in FILE_NAMES if (files := _files_of_kind(folder, kind))}
    if not path.is_dir():
        if _layout_of(path) != "survey":
            raise InputError(f"{path}: this is one of a set of Lowestoft files. Give its folder.")
        candidates["survey"] = [folder / path.name]
    if needed not in candidates:
        message = f"{folder}: there is no {FILE_NAMES[needed][0]}.dat beside its Lowestoft files."
        if needed == "survey":
            message += " If there is no index, give catch_only=True."
        raise InputError(message)
    for kind, files in candidates.items():
        if len(files) > 1:
            names = listed(file.name for file in files)
            remedy = (
                "Give that file in the place of the folder." if kind == "survey" else "Keep one."
            )
            raise InputError(f"{folder}: {names} could each be {FILE_NAMES[kind][0]}.dat. {remedy}")
    paths = {kind: files[0] for kind, files in candidates.items()}
    others = set(folder.glob("[!.]*")) - set(paths.values())
    suffixes = (*SUFFIXES, ".csv")
    if unread := sorted(other.name for other in others if other.suffix.casefold() in suffixes):
        warn(f"{folder}: these files were not read: {listed(unread)}.")
    return paths


@dataclass(frozen=True)
class AgeTable:
    """Values by year and age, with the file and the lines that state those years and ages."""

    values: pd.DataFrame
    path: Path
    years_line: int
    ages_line: int


class LineReader:
    """Reads a file's lines in turn, skipping the title on line 1, blank lines and comments.

    An argument named `what` says what is expected, for the message if something else is there.
    """

    def __init__(self, path: Path, encoding: str | None) -> None:
        lines = read_text(path, encoding).replace("\x1a", "").rstrip("\n").split("\n")
        require_within("rows", len(lines))
        separators = sum(line.count(" ") + line.count(",") + line.count("\t") for line in lines)
        require_within("cells", separators / 10)  # Aligned columns have many spaces to a cell.
        self.path, self.number, self._last = path, 1, len(lines)
        self._current = ""
        stripped = ((k, line.partition("#")[0].strip()) for k, line in enumerate(lines[1:], 2))
        self._unread = [(k, text) for k, text in stripped if text][::-1]

    @property
    def ended(self) -> bool:
        return not self._unread

    def skip_repeats(self) -> None:
        """Skip the lines that repeat the last one read."""
        while self._unread and _cells(self._unread[-1][1]) == _cells(self._current):
            self.text("")

    def fault(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}")

    def text(self, what: str) -> str:
        if not self._unread:
            self.number = max(self._last, 1)
            raise self.fault(f"the file ends before {what}. Is it truncated?")
        self.number, self._current = self._unread.pop()
        return self._current

    def header(self, what: str, count: int) -> list[float]:
        """Read a line of `count` numbers, which a comment may follow."""
        text = self.text(what)
        cells = _cells(text)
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

    def rows(self, labels: Sequence[str], count: int, reason: str) -> Floats:
        """Read a row for each label. `reason` explains why a row needs `count` values.

        The rows may all have more values than that, which is the usual way to drop an age.
        """
        rows = [self._row(labels[0], count, reason, or_more=True)]
        if len(rows[0]) > count:
            count, reason = len(rows[0]), f"that is how many line {self.number} has"
        return np.array(rows + [self._row(label, count, reason) for label in labels[1:]])

    def _row(self, what: str, count: int, reason: str, or_more: bool = False) -> list[float]:
        """Read one row, in which NA and negative codes such as −1 and −99 are missing."""
        cells = _cells(self.text(what))
        if len(cells) < count or (len(cells) > count and not or_more):
            remedy = "Is the file truncated?" if self.ended else "Check the years and ages."
            raise self.fault(
                f"{what} has {len(cells)} values, and needs {count}: {reason}. {remedy}"
            )
        for cell in cells:
            if not _is_value(cell):
                raise self.fault(f"{cell!r} is not a number. Write NA or -1 if it is missing.")
        values = [np.nan if cell.casefold() in MISSING else float(cell) for cell in cells]
        return [np.nan if value < 0 else value for value in values]

    def require_end(self, announced: str) -> None:
        if self._unread:
            self.text("")
            raise self.fault(
                f"the file goes on past {announced}. Correct that, or remove these lines."
            )


def _is_value(cell: str) -> bool:
    return cell.casefold() in MISSING or bool(
        NUMBER.fullmatch(cell) and (float(cell) == 0 or 1 / LARGEST < abs(float(cell)) < LARGEST)
    )


def _cells(text: str) -> list[str]:
    text = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", text)  # Fortran may write 1e3 as 1D3.
    return re.split(r"\s*,\s*|\s+", text.rstrip(", \t"))


def _read_files(
    source: Path, encoding: str | None, catch_only: bool
) -> tuple[pd.DataFrame, dict[str, tuple[float, float]]]:
    """Return the files as one long table, and when in the year each survey begins and ends."""
    paths = _find_files(source, "catch_numbers" if catch_only else "survey")
    tables = {}
    for kind, path in paths.items():
        if kind != "survey":
            with reading(path):
                tables[kind] = _read_table(LineReader(path, encoding))
    _check_ages(tables)
    parts, timing = [], {}
    if not catch_only:
        with reading(paths["survey"]):
            for name, start_and_end, survey in _read_surveys(LineReader(paths["survey"], encoding)):
                _check_survey_ages(name, survey, next(iter(tables.values()), None))
                timing[name] = start_and_end
                parts.append(_stacked(survey.values, "index").assign(survey=name))
    if "catch_numbers" in tables:
        parts.append(_stacked(_catch(tables), "catch"))
    parts += [
        _stacked(table.values, COVARIATE_PREFIX + kind)
        for kind, table in tables.items()
        if kind != "catch_numbers"
    ]
    return pd.concat(parts, ignore_index=True), timing


def _read_table(lines: LineReader) -> AgeTable:
    lines.text("the sex and file codes")
    years, years_line = lines.span("years"), lines.number
    ages, ages_line = lines.span("ages"), lines.number
    require_within("cells", 20 * len(years) * len(ages))  # Each becomes a row of the long table.
    (code,) = lines.header("a format code", 1)
    if code not in FORMAT_CODES:
        known = listed(f"{number} ({meaning})" for number, meaning in FORMAT_CODES.items())
        raise lines.fault(f"there is no format code {code:g}. There are {known}.")
    count, reason = 1, f"format code {code:g} is {FORMAT_CODES[int(code)]}"
    if code in (1, 2):
        count, reason = len(ages), f"line {ages_line} gives ages {ages[0]} to {ages[-1]}"
    labels = [f"the row for {year}" for year in years] if code in (1, 5) else ["the row of values"]
    rows = lines.rows(labels, count, reason)
    if rows.shape[1] > count and code in (3, 5):
        raise lines.fault(f"a row has {rows.shape[1]} values, but {reason}. Correct the code.")
    if rows.shape[1] > count and len(rows) == len(years) and (rows[:, 0] == years).all():
        raise lines.fault("the first column holds the years, where the first age belongs.")
    rows = _stated_ages(rows, count, f"{lines.path}: line {ages_line}", ages)
    if code in (2, 3):
        lines.skip_repeats()
    lines.require_end(f"what its years (line {years_line}) and format code announce")
    values = pd.DataFrame(np.broadcast_to(rows, (len(years), len(ages))), years, ages)
    return AgeTable(values, lines.path, years_line, ages_line)


def _stated_ages(rows: Floats, count: int, where: str, ages: range) -> Floats:
    """Return the first `count` columns, with a warning if there are more."""
    if rows.shape[1] > count:
        warn(
            f"{where} gives ages {ages[0]} to {ages[-1]}, but the rows go on for "
            f"{rows.shape[1] - count} more. Those are not read."
        )
    return rows[:, :count]


def _read_surveys(lines: LineReader) -> Iterator[tuple[str, tuple[float, float], AgeTable]]:
    """Yield the name, timing and values of every survey in the file.

    The count of surveys on line 2 is often a placeholder, since SAM never reads it. So a wrong
    count only gets a warning.
    """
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
        timing, survey = _read_survey(lines, name)
        if survey.values.isna().all(axis=None):
            raise InputError(f"line {name_line}: the survey {name!r} has no values. Remove it.")
        yield name, timing, survey
    if code != 100 + len(names):
        warn(
            f"{lines.path}: line {count_line} has {code:g}, where 100 plus the number of surveys "
            f"would be {100 + len(names)}. Every survey in the file is read. Is one lost?"
        )


def _read_survey(lines: LineReader, name: str) -> tuple[tuple[float, float], AgeTable]:
    years, years_line = lines.span("years"), lines.number
    _, _, start, end = lines.header("two codes and the survey's start and end in the year", 4)
    if not 0 <= start <= end <= 1:
        raise lines.fault(f"a survey cannot run from {start:g} to {end:g} of the year, 0 to 1.")
    ages, ages_line = lines.span("ages"), lines.number
    reason = f"the effort, and ages {ages[0]} to {ages[-1]} (line {ages_line})"
    rows = lines.rows([f"{name}'s row for {year}" for year in years], len(ages) + 1, reason)
    effort = rows[:, :1]
    if (effort[:, 0] == years).all():
        raise InputError(
            f"line {ages_line + 1}: {name}'s first column holds its years, where the effort "
            "belongs. Write 1 there if the index is already per unit of effort."
        )
    caught = _stated_ages(rows[:, 1:], len(ages), f"{lines.path}: line {ages_line} ({name})", ages)
    lacks_effort = ~(effort[:, 0] > 0) & (caught > 0).any(axis=1)
    if lost := np.array(years)[lacks_effort].tolist():
        warn(
            f"{lines.path}: {name} has no effort in {listed(lost)}, so its index there is missing."
        )
    # An age of −1 marks an index of biomass, which has no ages.
    labels = [""] if list(ages) == [-1] else ages
    values = pd.DataFrame(caught / np.where(effort > 0, effort, np.nan), years, labels)
    if empty := [age for age in values if values[age].isna().all()]:
        warn(f"{lines.path}: line {ages_line}: {name} has no value for age {listed(empty)}.")
    return (start, end), AgeTable(values, lines.path, years_line, ages_line)


def _ages(table: AgeTable) -> str:
    return f"ages {table.values.columns[0]} to {table.values.columns[-1]}"


def _check_ages(tables: dict[str, AgeTable]) -> None:
    for first, other in pairwise(tables.values()):
        if not other.values.columns.equals(first.values.columns):
            raise InputError(
                f"{other.path}: line {other.ages_line}: its {_ages(other)} do not line up with "
                f"the {_ages(first)} of {first.path.name} (line {first.ages_line})."
            )


def _check_survey_ages(name: str, survey: AgeTable, other: AgeTable | None) -> None:
    if other is None or list(survey.values) == [""]:
        return
    survey_ages, other_ages = survey.values.columns, other.values.columns
    message = (
        f"line {survey.ages_line}: {name}'s {_ages(survey)} do not line up with the "
        f"{_ages(other)} of {other.path.name} (line {other.ages_line})."
    )
    if survey_ages[-1] > other_ages[-1]:
        raise InputError(f"{message} Sum its oldest ages into that file's last age.")
    if survey_ages[0] < other_ages[0]:
        warn(f"{survey.path}: {message} Its youngest have no catch or weight.")


def _catch(tables: dict[str, AgeTable]) -> pd.DataFrame:
    """Return the catch by year and age: in weight, or in numbers if there are no weights."""
    numbers, weights = tables["catch_numbers"], tables.get("catch_weight")
    if weights is None:
        warn(f"{numbers.path}: there is no cw.dat, so the catch is in numbers and not in weight.")
        return numbers.values
    lacking = numbers.values.index.difference(weights.values.index)
    if len(lacking):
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
