"""A study's model: its settings, the grids that vary them, and the names of the runs."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from stockbench.data.reading.options import as_list
from stockbench.errors import InputError, reading, require_known
from stockbench.models.aggregation import AS_IT_IS, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.settings import as_plain
from stockbench.study.model_runs import ModelRun
from stockbench.study.selection_rules import Rules

AGGREGATION = "aggregation"
Level = tuple[str | None, Any]
"""The analyst's label, if there is one, and the value."""
Grid = dict[str, list[Level]]


@dataclass(frozen=True)
class Cell:
    model_run: ModelRun
    levels: dict[str, str]
    """Its place on each axis of the grid."""


def read_grids(given: Any, settings: Sequence[str]) -> list[Grid]:
    """A list of tables is the union of their factorials. Nothing is expanded here."""
    tables = as_list(given)
    if not tables or not all(isinstance(table, Mapping) for table in tables):
        raise InputError("`grid` must be a table of settings and their values, or a list of those.")
    grids = []
    for table in tables:
        require_known("setting", table, settings)
        grids.append({name: _levels(name, values) for name, values in table.items()})
    return grids


def size_of(grids: Sequence[Grid]) -> int:
    return sum(math.prod(map(len, grid.values())) for grid in grids)


def _levels(name: str, values: Any) -> list[Level]:
    if isinstance(values, Mapping):
        levels: list[Level] = list(values.items())
    else:
        # Settings are iterable, but each is one value.
        several = isinstance(values, list | tuple | range)
        levels = [(None, each) for each in (values if several else [values])]
    if not levels:
        raise InputError(f"The grid gives no value for `{name}`.")
    return levels


@dataclass(frozen=True)
class Family:
    name: str
    kind: type[Assessment]
    settings: Mapping[str, Any]
    """What every run has, its aggregation included, unless a grid says otherwise."""
    grids: list[Grid]
    aggregations: Mapping[str, Aggregation]
    notes: tuple[str, ...] = ()
    chosen_on: int | None = None
    rules: Rules | None = None

    @property
    def size(self) -> int:
        return size_of(self.grids)

    @property
    def most_compared(self) -> int:
        return min(self.size, self.rules.keep) if self.rules else self.size

    @property
    def axes(self) -> list[str]:
        """In the order of a run's name, which does not depend on their order in the file."""
        order = dict.fromkeys([AGGREGATION, *self.kind.run_labels, *self.kind.model_fields])
        return [name for name in order if any(name in grid for grid in self.grids)]

    def levels(self, setting: str) -> list[str]:
        levels = (each for grid in self.grids for each in grid.get(setting, ()))
        return list(dict.fromkeys(label or level_of(value) for label, value in levels))

    @property
    def unwanted(self) -> dict[str, list[str]]:
        """By setting, the levels that its selection drops."""
        without = self.rules.without if self.rules else {}
        return {
            name: [level_of(each) for each in as_list(given)] for name, given in without.items()
        }

    def cells(self) -> Iterator[Cell]:
        """Aggregations vary fastest, so that the time taken so far foretells the time left."""
        axes = self.axes
        for grid in self.grids:
            own = [name for name in reversed(axes) if name in grid]
            for chosen in product(*(grid[name] for name in own)):
                yield self._cell(dict(zip(reversed(own), reversed(chosen), strict=True)))

    def _cell(self, chosen: Mapping[str, Level]) -> Cell:
        settings = {**self.settings, **{name: value for name, (_, value) in chosen.items()}}
        levels = {name: label or level_of(value) for name, (label, value) in chosen.items()}
        view = settings.pop(AGGREGATION, None)
        where = ", ".join(f"{name} = {level}" for name, level in levels.items())
        with reading(f"[models.{self.name}]" + f" with {where}" * bool(where)):
            require_known(AGGREGATION, [view] if view is not None else [], self.aggregations)
            model = self.kind(**settings)
        words = [
            label or self._word(name, model, levels[name]) for name, (label, _) in chosen.items()
        ]
        name = "_".join([self.name, *filter(None, words)])
        aggregation = AS_IT_IS if view is None else self.aggregations[view]
        return Cell(ModelRun(name, model, aggregation, self.notes), levels)

    def _word(self, setting: str, model: Assessment, level: str) -> str:
        if setting == AGGREGATION:
            return level
        value, name = getattr(model, setting), setting.replace("_", "-")
        if (word := self.kind.run_labels.get(setting, lambda _: None)(value)) is not None:
            return word
        if isinstance(value, bool | None):
            return f"no-{name}" if value is None else name + "FT"[value]
        return name + "-" * level[:1].isalpha() + level


def level_of(value: Any) -> str:
    value = as_plain(value)
    if isinstance(value, Mapping):
        return "-".join(f"{name}{level_of(item)}" for name, item in sorted(value.items()))
    if isinstance(value, list):
        return "+".join(map(level_of, value))
    if isinstance(value, bool | None):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else re.sub(r"\s+", "-", str(value))
