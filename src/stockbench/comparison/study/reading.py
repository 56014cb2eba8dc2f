"""From a study file, or its tables as a dict, to stocks and the models to run on each."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from stockbench.comparison import advice, presets
from stockbench.comparison.contest import Contest
from stockbench.comparison.selection import Rules
from stockbench.comparison.study.grids import AGGREGATION, Family, read_grids
from stockbench.comparison.study.sections import Advice, Data, Diagnostics, Report, UnitLabels
from stockbench.data import Stock
from stockbench.data.text import read_text
from stockbench.errors import InputError, reading, require_known, unknown_name
from stockbench.files import file_names
from stockbench.models.aggregation import Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.fit import checked_seed
from stockbench.models.future import require_count
from stockbench.models.requirements import require_stock
from stockbench.models.settings import Settings

STUDY_FORMAT = 1
MOST_RUNS, MOST_COMPARED, MOST_BYTES = 100_000, 100, 1_000_000
SECTIONS = ("data", "units", "aggregations", "models", "diagnostics", "selection", "advice")
OF_A_MODEL = ("model", "grid", "notes", "chosen_on")
Section = TypeVar("Section", bound=Settings)


@dataclass(frozen=True)
class Case:
    """One stock's part of a study."""

    stock: Stock
    families: list[Family]
    diagnostics: Diagnostics
    advice: Advice
    left_out: dict[str, str] = field(default_factory=dict)
    """Why each default model that does not suit the data is not run."""

    def contest(self, seed: int) -> Contest:
        terms, stock = self.diagnostics, self.stock
        annual = stock.calendar.per_year > 1 and terms.annual is not False
        if annual and terms.annual is None:
            annual = any(cell.entrant.needs_years for own in self.families for cell in own.cells())
        peels = terms.peels or presets.default_peels(stock.whole_years() if annual else stock)
        rest = (seed, terms.thresholds, annual, terms.require_convergence)
        return Contest(stock, peels, terms.horizon, terms.life_history, *rest)

    @property
    def catches(self) -> list[float]:
        """Empty for a stock with no catch."""
        if self.advice.catches is None and self.stock.whole_years().catch.isna().all():
            return []
        return advice.checked_options(self.stock, self.advice.catches, self.advice.years)


@dataclass(frozen=True, repr=False)
class Study:
    name: str
    seed: int
    cases: dict[str, Case]
    """By stock. A study without `[stocks]` has one, named ""."""
    report: Report
    text: str = ""

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any], folder: str | PathLike[str] = ".") -> "Study":
        """From what a study file holds. `data` may be a Stock, and a model an Assessment or,
        under `model`, its class. Paths are from `folder`."""
        tables = _table("The study", tables)
        require_count("format", tables.get("format", STUDY_FORMAT))
        if tables.get("format", STUDY_FORMAT) > STUDY_FORMAT:
            raise InputError(
                f"This is a study of format {tables['format']}, for a newer stockbench. This one "
                f"reads up to format {STUDY_FORMAT}. Upgrade to run it."
            )
        require_known("key", tables, ["format", "name", "seed", "stocks", "report", *SECTIONS])
        shared = {name: tables[name] for name in SECTIONS if name in tables}
        stocks = _table("[stocks]", tables.get("stocks", {}))
        if "" in stocks:
            raise InputError("A stock in [stocks] needs a name.")
        parts, families = {}, {}
        for name, own in (stocks or {"": {}}).items():
            with reading(f"[stocks.{name}]" if name else None):
                parts[name] = _overlaid(shared, _table("A stock", own))
                families[name] = _families(parts[name])
        _require_within_limits(families)
        cases = {}
        for name, own in parts.items():
            with reading(f"[stocks.{name}]" if name else None):
                cases[name] = _case(name, own, families[name], Path(folder))
        first = next(iter(cases.values())).stock.name
        name = str(tables.get("name", "study" if stocks else first))
        return cls(
            name,
            checked_seed(tables.get("seed", 1)),
            cases,
            _section(Report, "report", tables.get("report", {})),
        )

    def with_options(
        self,
        seed: int | None = None,
        peels: int | None = None,
        *,
        formats: Iterable[str] | None = None,
        unit: str | None = None,
    ) -> "Study":
        """With these in the place of the file's."""
        cases = {
            name: replace(case, diagnostics=case.diagnostics.replace(peels=peels))
            if peels
            else case
            for name, case in self.cases.items()
        }
        return replace(
            self,
            seed=self.seed if seed is None else checked_seed(seed),
            cases=cases,
            report=self.report.with_options(formats, unit),
        )

    @property
    def folder_name(self) -> str:
        """Its name, unless that would not stay one folder."""
        plain = re.fullmatch(r'[^\\/:*?"<>|\x00-\x1f]*[^\\/:*?"<>|\x00-\x1f. ]', self.name)
        return self.name if plain else file_names([self.name])[self.name]

    @property
    def many(self) -> bool:
        return "" not in self.cases

    def __repr__(self) -> str:
        runs = sum(family.size for case in self.cases.values() for family in case.families)
        return f"<Study {self.name!r}: {runs:,} runs on {len(self.cases)} stock{'s' * self.many}>"


StudyLike = Study | Mapping[str, Any] | str | PathLike[str]


def read_study(path: StudyLike) -> Study:
    """Read a TOML study file and its data. Its tables as a dict serve too."""
    if isinstance(path, Study):
        return path
    if isinstance(path, Mapping):
        return Study.from_dict(path)
    path = Path(path)
    with reading(path):
        if path.is_file() and path.stat().st_size > MOST_BYTES:
            raise InputError(f"A study file can have at most {MOST_BYTES:,} bytes.")
        text = read_text(path).replace("\r\n", "\n")
        try:
            tables = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            windows = " Write a Windows path in 'single quotes'." * ("\\" in text)
            raise InputError(f"This is not valid TOML: {error}.{windows}") from None
        return replace(Study.from_dict({"name": path.stem} | tables, path.parent), text=text)


def _table(what: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table of keys and values, not {value!r}.")
    return {str(name): item for name, item in value.items()}


def _section(kind: type[Section], name: str, value: Any) -> Section:
    if isinstance(value, kind):
        return value
    table = _table(f"[{name}]", value)
    try:
        return kind(**table)
    except InputError as error:
        raise InputError(f"[{name}]: {str(error).removeprefix(f'{kind.__name__}: ')}") from None


def _overlaid(shared: Mapping[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A stock's own keys replace the study's, one by one, and within each model too."""
    require_known("key", own, [*SECTIONS, "without"])

    def merged(under: Any, over: Any, depth: int) -> Any:
        if not (depth and isinstance(under, Mapping) and isinstance(over, Mapping)):
            return over
        return {**under, **{key: merged(under.get(key), over[key], depth - 1) for key in over}}

    without = own.pop("without", [])
    without = without if isinstance(without, list | tuple) else [without]
    tables = dict(shared) | {
        name: merged(shared.get(name), value, 2 if name in ("models", "selection") else 1)
        for name, value in own.items()
    }
    require_known("model", without, _table("[models]", tables.get("models", {})))
    for section in {"models", "selection"} & tables.keys():
        table = _table(f"[{section}]", tables[section])
        tables[section] = {name: item for name, item in table.items() if name not in without}
    return tables


def _families(tables: Mapping[str, Any]) -> list[Family]:
    aggregations = {
        name: _section(Aggregation, f"aggregations.{name}", own)
        for name, own in _table("[aggregations]", tables.get("aggregations", {})).items()
    }
    models, selection = tables.get("models", {}), tables.get("selection", {})
    if "models" in tables and not models:
        raise InputError("[models] is empty. Name a model, or remove it to run the default set.")
    with reading("[selection]"):
        require_known("model", selection, models)
    families = []
    for name, given in models.items():
        with reading(f"[models.{name}]"):
            family = _family(name, given, aggregations)
        if name in selection:
            family = replace(family, rules=_section(Rules, f"selection.{name}", selection[name]))
            with reading(f"[selection.{name}]"):
                for setting, unwanted in family.unwanted.items():
                    require_known("setting", [setting], family.axes)
                    require_known(f"value of {setting}", unwanted, family.levels(setting))
        families.append(family)
    return families


def _family(name: str, given: Any, aggregations: Mapping[str, Aggregation]) -> Family:
    table: dict[str, Any] = (
        {"model": given} if isinstance(given, Assessment) else _table("A model", given)
    )
    kind, settings = _model_class(table, name), {}
    if isinstance(model := table.get("model"), Assessment):
        settings = {key: getattr(model, key) for key in model.model_fields_set}
    require_known("setting", table, [*kind.model_fields, *OF_A_MODEL, AGGREGATION])
    settings |= {key: value for key, value in table.items() if key not in OF_A_MODEL}
    if not isinstance(settings.get(AGGREGATION, ""), str):
        raise InputError("`aggregation` is the name of one. Several go under `grid`.")
    notes, year = table.get("notes", ()), table.get("chosen_on")
    if year is not None:
        require_count("chosen_on", year)
    notes = tuple(map(str, notes if isinstance(notes, list | tuple) else [notes]))
    grids = read_grids(table.get("grid", {}), kind)
    return Family(name, kind, settings, grids, aggregations, notes, year)


def _model_class(table: Mapping[str, Any], name: str) -> type[Assessment]:
    given = table.get("model", name)
    kind = given if isinstance(given, type) else type(given)
    if issubclass(kind, Assessment):
        return kind
    known = presets.model_classes()
    if "model" not in table and name not in known:
        for key in get_close_matches("model", list(table), n=1, cutoff=0.75):
            raise InputError(unknown_name("key", key, ["model"]))
        raise InputError(f'Give its class, as in model = "GPEDM". There are: {", ".join(known)}.')
    require_known("model", [str(given)], known)
    return known[given]


def _require_within_limits(families: Mapping[str, list[Family]]) -> None:
    if (runs := sum(each.size for own in families.values() for each in own)) > MOST_RUNS:
        raise InputError(
            f"The grids make {runs:,} runs, and the limit is {MOST_RUNS:,}. Give fewer values, "
            "or split the study."
        )
    for own in families.values():
        compared = sum(each.most_compared for each in own)
        if compared > MOST_COMPARED:
            raise InputError(
                f"{compared:,} runs would be compared in full, and the limit is {MOST_COMPARED}. "
                "Narrow each large grid with a [selection.NAME] table."
            )


def _case(name: str, tables: Mapping[str, Any], families: list[Family], folder: Path) -> Case:
    if "data" not in tables:
        raise InputError('There is no [data]. Add it, with path = "your_file.csv".')
    terms = _section(Diagnostics, "diagnostics", tables.get("diagnostics", {}))
    asked = _section(Advice, "advice", tables.get("advice", {}))
    units = _section(UnitLabels, "units", tables.get("units", {}))
    if not isinstance(stock := tables["data"], Stock):
        data = _section(Data, "data", stock)
        with reading("[data]"):
            stock = data.read(folder)
        stock = replace(stock, name=data.name or name or stock.name)
    require_stock(stock)
    stock, left_out = replace(stock, units=units.over(stock.units)), dict[str, str]()
    if not families:
        models, left_out = presets.default_models(stock)
        families = [_family(label, model, {}) for label, model in models.items()]
    return Case(stock, families, terms, asked, left_out)
