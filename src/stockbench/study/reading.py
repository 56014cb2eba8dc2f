"""From a study file, or its tables as a dict, to stocks and the models to run on each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from stockbench.data import Stock
from stockbench.data.reading.options import as_list
from stockbench.errors import InputError, reading, require_known
from stockbench.files import folder_name
from stockbench.models import default_set, presets
from stockbench.models.fit import checked_seed
from stockbench.models.requirements import require_stock
from stockbench.study.candidate_catches import candidate_catches
from stockbench.study.design import HindcastDesign, common_stock
from stockbench.study.families import read_families, read_family, require_within_limits
from stockbench.study.grids import Family
from stockbench.study.model_runs import ModelRun
from stockbench.study.sections import Advice, Data, Diagnostics, Report, UnitLabels
from stockbench.study.toml_tables import (
    SECTIONS,
    as_section,
    as_table,
    read_tables,
    study_tables,
)


@dataclass(frozen=True)
class Case:
    """One stock's part of a study."""

    stock: Stock
    families: list[Family]
    diagnostics: Diagnostics
    advice: Advice
    left_out: dict[str, str] = field(default_factory=dict)
    """Why each default model that does not suit the data is not run."""
    resilience: str | None = None
    assumptions: list[str] = field(default_factory=list)
    """For the result's notes."""

    def design(self, seed: int) -> HindcastDesign:
        terms, stock = self.diagnostics, self.stock
        annual = stock.calendar.per_year > 1 and terms.annual is not False
        if annual and terms.annual is None:
            annual = any(
                cell.model_run.needs_years for own in self.families for cell in own.cells()
            )
        peels = terms.peels or presets.default_peels(stock.whole_years() if annual else stock)
        rest = (
            seed,
            terms.thresholds,
            annual,
            terms.require_convergence,
            self.advice.overfished_below,
        )
        return HindcastDesign(stock, peels, terms.horizon, terms.life_history or "short", *rest)

    @property
    def catches(self) -> list[float]:
        """Empty for a stock with no catch."""
        if self.advice.catches is None and self.stock.whole_years().catch.isna().all():
            return []
        return candidate_catches(self.stock, self.advice.catches, self.advice.years)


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
        tables = study_tables(tables)
        if "scenarios" in tables and not tables.keys() & {"data", "stocks"}:
            raise InputError("This study has scenarios and no [data]. Run it with `simulate`.")
        shared = {name: tables[name] for name in SECTIONS if name in tables}
        stocks = as_table("[stocks]", tables.get("stocks", {}))
        if "" in stocks:
            raise InputError("A stock in [stocks] needs a name.")
        parts, families = {}, {}
        for name, own in (stocks or {"": {}}).items():
            with reading(f"[stocks.{name}]" if name else None):
                parts[name] = overlaid(shared, as_table("A stock", own))
                families[name] = read_families(parts[name])
        require_within_limits(families)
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
            as_section(Report, "report", tables.get("report", {})),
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
        return folder_name(self.name)

    @property
    def many(self) -> bool:
        return "" not in self.cases

    def __repr__(self) -> str:
        runs = sum(family.size for case in self.cases.values() for family in case.families)
        return f"<Study {self.name!r}: {runs:,} runs on {len(self.cases)} stock{'s' * self.many}>"


StudyLike = Study | Mapping[str, Any] | str | PathLike[str]


def read_study(path: StudyLike, *, resilience: str | None = None) -> Study:
    """Read a TOML study file and its data. Its tables as a dict serve too.

    A `resilience` takes the place of the study's, for each stock that does not state its own.
    """
    stated = {} if resilience is None else {"resilience": resilience}
    if isinstance(path, Study):
        if stated:
            raise InputError("A Study's models are already made. Give `resilience` as it is read.")
        return path
    if isinstance(path, Mapping):
        return Study.from_dict({**path, **stated})
    path = Path(path)
    with reading(path):
        tables, text = read_tables(path)
        return replace(Study.from_dict(tables | stated, path.parent), text=text)


def overlaid(shared: Mapping[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A stock's own keys replace the study's, one by one, and within each model too."""
    require_known("key", own, [*SECTIONS, "without"])

    def merged(under: Any, over: Any, depth: int) -> Any:
        if not (depth and isinstance(under, Mapping) and isinstance(over, Mapping)):
            return over
        return {**under, **{key: merged(under.get(key), over[key], depth - 1) for key in over}}

    without = as_list(own.pop("without", []))
    tables = dict(shared) | {
        name: merged(shared.get(name), value, 2 if name in ("models", "selection") else 1)
        for name, value in own.items()
    }
    require_known("model", without, as_table("[models]", tables.get("models", {})))
    for section in {"models", "selection"} & tables.keys():
        table = as_table(f"[{section}]", tables[section])
        if without:
            tables[section] = {name: item for name, item in table.items() if name not in without}
    return tables


def _case(name: str, tables: Mapping[str, Any], families: list[Family], folder: Path) -> Case:
    if "data" not in tables:
        raise InputError('There is no [data]. Add it, with path = "your_file.csv".')
    terms = as_section(Diagnostics, "diagnostics", tables.get("diagnostics", {}))
    asked = as_section(Advice, "advice", tables.get("advice", {}))
    units = as_section(UnitLabels, "units", tables.get("units", {}))
    if not isinstance(stock := tables["data"], Stock):
        data = as_section(Data, "data", stock)
        with reading("[data]"):
            stock = data.read(folder)
        stock = replace(stock, name=data.name or name or stock.name)
    require_stock(stock)
    stock = replace(stock, units=units.over(stock.units))
    resilience = default_set.checked_resilience(tables.get("resilience"))
    chosen: Any = (
        tables.get("models") if families else default_set.default_models(stock, resilience)
    )
    if isinstance(chosen, default_set.DefaultModels):
        chosen, resilience = chosen.copy(), resilience or chosen.resilience
    if not terms.life_history and (resilience or isinstance(chosen, default_set.DefaultModels)):
        terms = terms.replace(life_history=default_set.life_history_of(resilience))
    case = Case(stock, families, terms, asked, resilience=resilience)
    if not families:
        case = _with_default_models(case, chosen)
    life_history, assumptions = terms.life_history or "short", []
    if isinstance(chosen, default_set.DefaultModels):
        assumptions = default_set.notes_on(chosen, stock, life_history)
    elif resilience:
        assumptions = [
            f"The study names its models, so the resilience ({resilience}) does not change their "
            f"priors. Mohn's rho has the bounds of a {life_history}-lived stock."
        ]
    models = (cell.model_run.model for family in case.families for cell in family.cells())
    stock, on_weights = common_stock(stock, models)
    return replace(case, stock=stock, assumptions=assumptions + on_weights)


def _with_default_models(case: Case, models: default_set.DefaultModels) -> Case:
    """Default peels are cut to what every model can take. One that can take none is taken out of
    `models`, so that no default model fails on a short series."""

    def families() -> list[Family]:
        return [read_family(name, model, {}) for name, model in models.items()]

    peels = case.diagnostics.peels
    if peels is None and models.keys() - {presets.BASELINE}:
        design = replace(case, families=families()).design(seed=0)
        peels = design.peels
        for name, model in list(models.items()):
            count, reason = _most_peels(replace(design, peels=peels), ModelRun(name, model))
            if count:
                peels = count
            else:
                del models[name]
                models.left_out[name] = f"It can take no hindcast. {reason}"
    if not models.keys() - {presets.BASELINE}:
        reasons = [f"{name}: {why}" for name, why in models.left_out.items()]
        raise InputError("\n".join(["No default platform can take these data.", *reasons]))
    terms = case.diagnostics.replace(peels=peels)
    return replace(case, families=families(), diagnostics=terms, left_out=models.left_out)


def _most_peels(design: HindcastDesign, model_run: ModelRun) -> tuple[int, str]:
    """Up to the design's. With 0, why the model refuses even one."""
    for peels in range(design.peels, 0, -1):
        fewer = replace(design, peels=peels)
        if not (reason := fewer.refusal(model_run, next(iter(fewer.origins)))):
            return peels, ""
    return 0, reason
