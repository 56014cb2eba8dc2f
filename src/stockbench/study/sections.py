"""The tables of a study file that are plain settings. docs/studies.md describes each key."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from stockbench.data import Stock, Units, read_stock, white_shrimp
from stockbench.diagnostics.checklist import Thresholds
from stockbench.errors import InputError, require_known
from stockbench.models.settings import Count, NonNegative, Settings
from stockbench.study.candidate_catches import ADVICE_YEARS

ProvisionalCatch = NonNegative | tuple[NonNegative, ...]


class Reading(Settings):
    """The options of `read_stock`."""

    catch: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str | tuple[str, ...]] | None = None
    ignore: tuple[str, ...] = ()
    rows: Mapping[str, str | tuple[str, ...]] | None = None
    wide: Literal["survey", "stratum"] | None = None
    se_scale: Literal["log", "index"] | None = None
    missing: tuple[str, ...] | None = None
    covariates: tuple[str, ...] = ()
    seasons: tuple[str, ...] | None = None
    catch_by: Literal["stratum", "total"] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class Data(Reading):
    path: str | None = None
    example: Literal["white_shrimp"] | None = None
    name: str | None = None
    source: str | None = None
    surveys: tuple[str, ...] | None = None
    strata: tuple[str, ...] | None = None
    first_year: int | None = None
    last_year: int | None = None
    weights: Mapping[str, NonNegative] | str | None = None
    provisional_catch: ProvisionalCatch | Mapping[str, ProvisionalCatch] | None = Field(
        None, description="The catch of the last times, where the index runs past the catch."
    )

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.path is None) == (self.example is None):
            raise ValueError('Give either `path`, or example = "white_shrimp"')
        if self.example and self._options:
            raise ValueError(f"`{min(self._options)}` applies to a file, not to the example")
        return self

    @property
    def _options(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in self.model_fields_set & set(Reading.model_fields)
        }

    def read(self, folder: Path) -> Stock:
        if self.path is None:
            stock = white_shrimp()
        elif not (path := folder / Path(self.path).expanduser()).exists():
            origin = f" The data come from: {self.source}." if self.source else ""
            raise InputError(f"There is no such file as {path}. Check `path`.{origin}")
        else:
            options = self._options
            if self.catch and (folder / self.catch).is_file():
                options["catch"] = folder / self.catch
            stock = read_stock(path, **options)
        if self.surveys is not None or self.strata is not None:
            stock = stock.select(surveys=self.surveys, strata=self.strata)
        if self.first_year is not None:
            stock = stock.since(self.first_year)
        if self.last_year is not None:
            stock = replace(stock.until(self.last_year), later_surveys=(), cut_from=None)
        if self.weights is not None:
            stock = stock.biomass(self.weights)
        if self.provisional_catch is not None:
            stock = stock.with_provisional_catch(self.provisional_catch)
        return replace(stock, name=self.name or stock.name, source=self.source or stock.source)


class UnitLabels(Settings):
    index: str | None = None
    catch: str | None = None

    def over(self, units: Units) -> Units:
        return replace(units, **self.model_dump(exclude_none=True))


class Diagnostics(Settings):
    peels: Count | None = None
    horizon: Count = 3
    life_history: Literal["short", "long"] | None = Field(
        None, description="It sets the bounds on Mohn's rho. By default it follows the resilience."
    )
    annual: bool | None = None
    require_convergence: bool = True
    thresholds: Thresholds = Thresholds()


Format = Literal["html", "docx", "csv", "xlsx", "latex", "markdown"]


class Report(Settings):
    formats: Annotated[tuple[Format, ...], Field(min_length=1)] = ("html", "docx", "csv")
    unit: str | None = None

    @field_validator("formats", mode="before")
    @classmethod
    def _one_or_all(cls, formats: Any) -> Any:
        names = [formats] if isinstance(formats, str) else formats
        if not isinstance(names, Iterable):
            return names
        require_known("format", names := list(names), [*get_args(Format), "all"])
        return get_args(Format) if "all" in names else names

    def with_options(self, formats: Iterable[str] | str | None, unit: str | None) -> Self:
        return self.replace(formats=formats or self.formats, unit=unit or self.unit)


class Advice(Settings):
    catches: tuple[NonNegative, ...] | None = None
    years: Count = ADVICE_YEARS
    overfished_below: float = Field(
        1.0, gt=0, le=1, description="The share of Bmsy below which the stock is overfished."
    )
