"""A study's model: its settings, the grids that vary them, and the names of the runs."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from stockbench.data.reading.options import as_list
from stockbench.errors import InputError, reading, require_known
from stockbench.models.aggregation import NO_AGGREGATION, Aggregation
from stockbench.models.assessment import Assessment
from stockbench.models.settings import as_plain
from stockbench.study.model_runs import ModelRun
from stockbench.study.selection_rules import Rules

AGGREGATION = "aggregation"
Level = tuple[str | None, Any]
"""One value of a setting in a grid: the analyst's label for it, if any, and the value."""
Grid = dict[str, list[Level]]


@dataclass(frozen=True)
class Cell:
    """One combination of a grid's values: its model run, and its level of each setting."""

    model_run: ModelRun
    levels: dict[str, str]


def read_grids(given: Any, settings: Sequence[str]) -> list[Grid]:
    """Read a model's `grid`, which is one table or a list of them. No run is made yet."""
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
        levels = [(None, value) for value in (values if several else [values])]
    if not levels:
        raise InputError(f"The grid gives no value for `{name}`.")
    return levels


@dataclass(frozen=True)
class Family:
    """One [models.NAME] table of a study: a model, and the runs that its grids give."""

    name: str
    kind: type[Assessment]
    settings: Mapping[str, Any]
    """The settings and aggregation of every run, except where a grid varies them."""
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
        """The settings that vary, in the order of a run's name and not that of the file."""
        order = dict.fromkeys([AGGREGATION, *self.kind.run_labels, *self.kind.model_fields])
        return [name for name in order if any(name in grid for grid in self.grids)]

    def levels(self, setting: str) -> list[str]:
        levels = (level for grid in self.grids for level in grid.get(setting, ()))
        return list(dict.fromkeys(label or level_of(value) for label, value in levels))

    @property
    def unwanted(self) -> dict[str, list[str]]:
        """By setting, the levels that its selection drops."""
        without = self.rules.without if self.rules else {}
        return {
            name: [level_of(value) for value in as_list(given)] for name, given in without.items()
        }

    def cells(self) -> Iterator[Cell]:
        """Yield each run. Aggregations vary fastest, so the time so far predicts the time left."""
        axes = self.axes
        for grid in self.grids:
            varied = [name for name in reversed(axes) if name in grid]
            for chosen in product(*(grid[name] for name in varied)):
                yield self._cell(dict(zip(reversed(varied), reversed(chosen), strict=True)))

    def _cell(self, chosen: Mapping[str, Level]) -> Cell:
        settings = {**self.settings, **{name: value for name, (_, value) in chosen.items()}}
        levels = {name: label or level_of(value) for name, (label, value) in chosen.items()}
        aggregation_name, aggregation = settings.pop(AGGREGATION, None), NO_AGGREGATION
        place = f"[models.{self.name}]"
        if levels:
            place += " with " + ", ".join(f"{name} = {level}" for name, level in levels.items())
        with reading(place):
            if aggregation_name is not None:
                require_known(AGGREGATION, [aggregation_name], self.aggregations)
                aggregation = self.aggregations[aggregation_name]
            model = self.kind(**settings)
        name_parts = [
            label or self._name_part(name, model, levels[name])
            for name, (label, _) in chosen.items()
        ]
        run_name = "_".join([self.name, *filter(None, name_parts)])
        return Cell(ModelRun(run_name, model, aggregation, self.notes), levels)

    def _name_part(self, setting: str, model: Assessment, level: str) -> str:
        """Return how this setting's value is written in a run's name."""
        if setting == AGGREGATION:
            return level
        value, name = getattr(model, setting), setting.replace("_", "-")
        if setting in self.kind.run_labels:
            label = self.kind.run_labels[setting](value)
            if label is not None:
                return label
        if value is None:
            return f"no-{name}"
        if isinstance(value, bool):
            return f"{name}T" if value else f"{name}F"
        return f"{name}-{level}" if level[:1].isalpha() else f"{name}{level}"


def level_of(value: Any) -> str:
    """Return a setting's value as short text with no spaces."""
    value = as_plain(value)
    if isinstance(value, Mapping):
        return "-".join(f"{name}{level_of(item)}" for name, item in sorted(value.items()))
    if isinstance(value, list):
        return "+".join(map(level_of, value))
    if isinstance(value, bool | None):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else re.sub(r"\s+", "-", str(value))
