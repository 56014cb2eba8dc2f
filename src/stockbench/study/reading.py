"""From a study file, or its tables as a dict, to stocks and the models to run on each."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from stockbench.data import Stock
from stockbench.data.reading.official import required_official
from stockbench.data.reading.options import as_list
from stockbench.errors import InputError, reading, require_known
from stockbench.files import folder_name
from stockbench.models import default_set, presets
from stockbench.models.fit import checked_seed
from stockbench.models.requirements import require_stock
from stockbench.study.candidate_catches import candidate_catches
from stockbench.study.design import HindcastDesign, common_stock
from stockbench.study.grids import Family
from stockbench.study.model_runs import ModelRun
from stockbench.study.model_tables import read_families, read_family, require_within_limits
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
    """What was assumed in setting the case up, for the result's notes."""
    official: pd.DataFrame | None = None
    """An official assessment's status, by year."""

    def design(self, seed: int) -> HindcastDesign:
        diagnostics, stock = self.diagnostics, self.stock
        annual = stock.calendar.per_year > 1 and diagnostics.annual is not False
        if annual and diagnostics.annual is None:
            annual = any(model_run.needs_years for model_run in self.model_runs())
        scored = stock.whole_years() if annual else stock
        return HindcastDesign(
            stock,
            peels=diagnostics.peels or presets.default_peels(scored),
            horizon=diagnostics.horizon,
            life_history=diagnostics.life_history or "short",
            seed=seed,
            thresholds=diagnostics.thresholds,
            annual=annual,
            require_convergence=diagnostics.require_convergence,
            overfished_below=self.advice.overfished_below,
        )

    def model_runs(self) -> Iterator[ModelRun]:
        """Yield every run of every grid, before any selection."""
        return (cell.model_run for family in self.families for cell in family.cells())

    @property
    def catches(self) -> list[float]:
        """The catches to give advice on. There are none for a stock with no catch."""
        if self.advice.catches is None and self.stock.whole_years().catch.isna().all():
            return []
        return candidate_catches(self.stock, self.advice.catches, self.advice.years)


@dataclass(frozen=True, repr=False)
class Study:
    """A study that has been read: its stocks, the models to run on each, and its report's options.

    Make one with `read_study`, and give it to `check_study` or `run_study`.

    Attributes
    ----------
    name : str
        The study's name, which is also the default name of its folder.
    seed : int
        Every fit's seed is made from it.
    cases : dict
        Each stock's data and models, by name. A study without `[stocks]` has one, named "".
    report : Report
        The `[report]` table.
    text : str
        The study file as it was written, if there was one.
    """

    name: str
    seed: int
    cases: dict[str, Case]
    report: Report
    text: str = ""

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any], folder: str | PathLike[str] = ".") -> "Study":
        """Make a study from the tables that a study file would hold.

        Parameters
        ----------
        tables : dict
            `data` may be a Stock. A model may be an Assessment, or have its class as `model`.
        folder : str or path
            The folder from which relative paths start.

        Returns
        -------
        Study
        """
        tables = study_tables(tables)
        if "scenarios" in tables and not tables.keys() & {"data", "stocks"}:
            raise InputError("This study has scenarios and no [data]. Run it with `simulate`.")
        shared = {name: tables[name] for name in SECTIONS if name in tables}
        stocks = as_table("[stocks]", tables.get("stocks", {}))
        if "" in stocks:
            raise InputError("A stock in [stocks] needs a name.")
        tables_by_stock, families = {}, {}
        for name, stock_tables in (stocks or {"": {}}).items():
            with reading(f"[stocks.{name}]" if name else None):
                tables_by_stock[name] = overlaid(shared, as_table("A stock", stock_tables))
                families[name] = read_families(tables_by_stock[name])
        require_within_limits(families)
        cases = {}
        for name, stock_tables in tables_by_stock.items():
            with reading(f"[stocks.{name}]" if name else None):
                cases[name] = _case(name, stock_tables, families[name], Path(folder))
        first_stock = next(iter(cases.values())).stock.name
        name = str(tables.get("name", "study" if stocks else first_stock))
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
        """Return a copy with some of the file's values replaced. None keeps a value.

        Parameters
        ----------
        seed : int, optional
            The study's seed.
        peels : int, optional
            The number of hindcast origins, for every stock.
        formats : list of str, optional
            The report's formats.
        unit : str, optional
            The unit of catch in the report.

        Returns
        -------
        Study
        """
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
        """The study's name, made safe for a folder."""
        return folder_name(self.name)

    @property
    def many(self) -> bool:
        """Whether the study has a `[stocks]` table."""
        return "" not in self.cases

    def __repr__(self) -> str:
        runs = sum(family.size for case in self.cases.values() for family in case.families)
        noun = "stocks" if self.many else "stock"
        return f"<Study {self.name!r}: {runs:,} runs on {len(self.cases)} {noun}>"


StudyLike = Study | Mapping[str, Any] | str | PathLike[str]


def read_study(path: StudyLike, *, resilience: str | None = None) -> Study:
    """Read a study and its data. Nothing is fitted.

    Parameters
    ----------
    path : str, path, dict or Study
        A TOML study file, or its tables as a dict.
    resilience : str, optional
        It takes the place of the study's, for each stock that does not state one.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        If a key, a setting or the data cannot be used. The message names the place.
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


def overlaid(shared: Mapping[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Return the shared tables with the overrides applied key by key, within each model too."""
    require_known("key", overrides, [*SECTIONS, "without"])

    def merged(under: Any, over: Any, depth: int) -> Any:
        if not (depth and isinstance(under, Mapping) and isinstance(over, Mapping)):
            return over
        return {**under, **{key: merged(under.get(key), over[key], depth - 1) for key in over}}

    without = as_list(overrides.pop("without", []))
    tables = dict(shared) | {
        name: merged(shared.get(name), value, 2 if name in ("models", "selection") else 1)
        for name, value in overrides.items()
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
    diagnostics = as_section(Diagnostics, "diagnostics", tables.get("diagnostics", {}))
    advice = as_section(Advice, "advice", tables.get("advice", {}))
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
    if not diagnostics.life_history and (
        resilience or isinstance(chosen, default_set.DefaultModels)
    ):
        diagnostics = diagnostics.replace(life_history=default_set.life_history_of(resilience))
    official = _official(tables.get("official"), folder)
    case = Case(stock, families, diagnostics, advice, resilience=resilience, official=official)
    if not families:
        case = _with_default_models(case, chosen)
    life_history, assumptions = diagnostics.life_history or "short", []
    if isinstance(chosen, default_set.DefaultModels):
        assumptions = default_set.notes_on(chosen, stock, life_history)
    elif resilience:
        assumptions = [
            f"The study names its models, so the resilience ({resilience}) does not change their "
            f"priors. Mohn's rho has the bounds of a {life_history}-lived stock."
        ]
    models = (model_run.model for model_run in case.model_runs())
    stock, weighing_notes = common_stock(stock, models)
    return replace(case, stock=stock, assumptions=assumptions + weighing_notes)


def _official(given: Any, folder: Path) -> pd.DataFrame | None:
    if given is None:
        return None
    with reading("`official`"):
        is_path = isinstance(given, str | PathLike)
        return required_official(folder / Path(given).expanduser() if is_path else given)


def _with_default_models(case: Case, models: default_set.DefaultModels) -> Case:
    """Return the case with the default models, and no more peels than all of them can take.

    A model that cannot take even one peel is moved to `models.left_out`, so that no default model
    fails on a short series.
    """

    def families() -> list[Family]:
        return [read_family(name, model, {}) for name, model in models.items()]

    def has_platform() -> bool:
        return not all(model.is_baseline for model in models.values())

    peels = case.diagnostics.peels
    if peels is None and has_platform():
        design = replace(case, families=families()).design(seed=0)
        peels = design.peels
        for name, model in list(models.items()):
            count, reason = _most_peels(replace(design, peels=peels), ModelRun(name, model))
            if count:
                peels = count
            else:
                del models[name]
                models.left_out[name] = f"It can take no hindcast. {reason}"
    if not has_platform():
        reasons = [f"{name}: {why}" for name, why in models.left_out.items()]
        raise InputError("\n".join(["No default platform can take these data.", *reasons]))
    diagnostics = case.diagnostics.replace(peels=peels)
    return replace(case, families=families(), diagnostics=diagnostics, left_out=models.left_out)


def _most_peels(design: HindcastDesign, model_run: ModelRun) -> tuple[int, str]:
    """Return how many of the design's peels the model can take and, if none, why."""
    for peels in range(design.peels, 0, -1):
        fewer = replace(design, peels=peels)
        if not (reason := fewer.refusal(model_run, next(iter(fewer.origins)))):
            return peels, ""
    return 0, reason
