"""The tables of a study file that are plain settings."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from stockbench.data import Stock, Units, read_stock, white_shrimp
from stockbench.diagnostics.checklist import Thresholds
from stockbench.errors import InputError, require_known
from stockbench.models.settings import Count, NonNegative, Settings
from stockbench.study.candidate_catches import ADVICE_YEARS

ProvisionalCatch = NonNegative | tuple[NonNegative, ...]


class Reading(Settings):
    """The options of `read_stock`, which describes them in full."""

    catch: str | None = Field(
        None, description="The file or sheet that holds the catch, if it is apart from the index."
    )
    sheet: str | None = Field(None, description="The sheet or R object that holds the index.")
    columns: Mapping[str, str | tuple[str, ...]] | None = Field(
        None, description="The header or headers that play each role, such as index or catch."
    )
    ignore: tuple[str, ...] = Field((), description="Headers of columns to leave unread.")
    rows: Mapping[str, str | tuple[str, ...]] | None = Field(
        None, description="By header, the values whose rows are kept."
    )
    wide: Literal["survey", "stratum"] | None = Field(
        None, description="Whether index columns that stand side by side are surveys or strata."
    )
    se_scale: Literal["log", "index"] | None = Field(
        None, description="Whether standard errors are of the log index, or of the index."
    )
    missing: tuple[str, ...] | None = Field(
        None, description="Numbers or words that mark a missing value."
    )
    covariates: tuple[str, ...] = Field((), description="Headers of columns that are covariates.")
    seasons: tuple[str, ...] | None = Field(
        None, description="The names of the seasons, in their order in a year."
    )
    catch_by: Literal["stratum", "total"] | None = Field(
        None, description="Whether a stratum's row has that stratum's catch, or the total."
    )
    encoding: str | None = Field(
        None, description="The text's encoding, if it is not Unicode or Windows-1252."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, where the file does not show it."
    )


class Data(Reading):
    """A study's [data] table: where the stock is, how to read it, and which part of it to use."""

    path: str | None = Field(
        None, description="The file or folder of data, from the study file's folder."
    )
    example: Literal["white_shrimp"] | None = Field(
        None, description="The data that come with stockbench, in place of `path`."
    )
    name: str | None = Field(None, description="The stock's name in reports.")
    source: str | None = Field(None, description="Where the data come from, for the report.")
    surveys: tuple[str, ...] | None = Field(None, description="The surveys to keep. None is all.")
    strata: tuple[str, ...] | None = Field(None, description="The strata to keep. None is all.")
    first_year: int | None = Field(None, description="The first year to keep.")
    last_year: int | None = Field(None, description="The last year to keep.")
    weights: Mapping[str, NonNegative] | str | None = Field(
        None, description="Weights that turn numbers into biomass, as `Stock.biomass` takes them."
    )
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
    """A study's [units] table. Each label takes the place of the one in the data's headers."""

    index: str | None = Field(None, description='The unit of the index, such as "kg per tow".')
    catch: str | None = Field(None, description='The unit of the catch, such as "t".')

    def over(self, units: Units) -> Units:
        return replace(units, **self.model_dump(exclude_none=True))


class Diagnostics(Settings):
    """A study's [diagnostics] table: how the models are hindcast and judged."""

    peels: Count | None = Field(
        None,
        description="The number of hindcast origins. None is 10, or a quarter of a shorter series, "
        "or the most that every default model can take.",
    )
    horizon: Count = Field(3, description="How many steps ahead to forecast from each origin.")
    life_history: Literal["short", "long"] | None = Field(
        None, description="It sets the bounds on Mohn's rho. By default it follows the resilience."
    )
    annual: bool | None = Field(
        None,
        description="Whether seasonal data are scored by year. By default they are if some model "
        "takes only annual data.",
    )
    require_convergence: bool = Field(
        True,
        description="Whether a fit that misses the limits of convergence by far is a failure. A "
        "near miss is flagged, and is never a failure.",
    )
    thresholds: Thresholds = Field(Thresholds(), description="The thresholds of the checklist.")


Format = Literal["html", "docx", "csv", "xlsx", "latex", "markdown"]


class Report(Settings):
    """A study's [report] table."""

    formats: tuple[Format, ...] = Field(
        ("html", "docx", "csv"),
        min_length=1,
        description="Any of html, docx, csv, xlsx, latex and markdown; or all.",
    )
    unit: str | None = Field(
        None, description='The unit of catch in the report, such as "million lb".'
    )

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
    """A study's [advice] table."""

    catches: tuple[NonNegative, ...] | None = Field(
        None,
        description="The catches whose risks are given, in the data's unit. None is 0.5 to 1.5 "
        "times the mean of the last three years.",
    )
    years: Count = Field(ADVICE_YEARS, description="The number of years that each catch is taken.")
    overfished_below: float = Field(
        1.0, gt=0, le=1, description="The share of Bmsy below which the stock is overfished."
    )
