"""Write settings.md from the descriptions at the settings' fields. Run it after changing one."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import stockbench as sb
from stockbench.models.aggregation import Aggregation
from stockbench.models.presets import model_classes
from stockbench.models.settings import Settings
from stockbench.models.settings_help import default_in_words
from stockbench.simulation.study import SimulationSettings
from stockbench.study import sections
from stockbench.study.selection_rules import Rules

PAGE = Path(__file__).with_name("settings.md")
INTRODUCTION = """\
# Settings

Every setting, as `help()` shows it. A [study file](studies.md#the-file) uses the same names, and
writes `None` as `"none"`. `python docs/write_settings.py` makes this page from the source."""
GROUPS: dict[str, dict[str, type[Settings]]] = {
    "Models": model_classes() | {"Target": sb.Target},
    "Study tables": {
        "[data]": sections.Data,
        "[units]": sections.UnitLabels,
        "[aggregations]": Aggregation,
        "[selection]": Rules,
        "[diagnostics]": sections.Diagnostics,
        "[advice]": sections.Advice,
        "[report]": sections.Report,
        "[simulation]": SimulationSettings,
    },
    "Operating models": {**sb.operating.NAMED, "AgeStructured": sb.operating.AgeStructured},
}
LONGEST_DEFAULT = 60


def table(kind: type[Settings]) -> str:
    rows = ["| Setting | Default | Meaning |", "|---|---|---|"]
    for name, field in kind.model_fields.items():
        default = default_in_words(field)
        default = f"`{default}`" if len(default) <= LONGEST_DEFAULT else "See `help()`"
        meaning = (field.description or "").replace("|", "\\|")
        rows.append(f"| `{name}` | {default} | {meaning} |")
    return "\n".join(rows)


def settings_within(annotation: object) -> Iterator[type[Settings]]:
    if inspect.isclass(annotation) and issubclass(annotation, Settings):
        yield annotation
    for part in get_args(annotation):
        yield from settings_within(part)


def page() -> str:
    parts = [INTRODUCTION]
    listed = {kind for kinds in GROUPS.values() for kind in kinds.values()}
    for group, kinds in GROUPS.items():
        parts.append(f"## {group}")
        waiting = list(kinds.items())
        while waiting:
            title, kind = waiting.pop(0)
            summary = inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0]
            parts += [f"### {title}", summary]
            if kind.model_fields:
                parts.append(table(kind))
            for field in kind.model_fields.values():
                for nested in settings_within(field.annotation):
                    if nested not in listed:
                        listed.add(nested)
                        waiting.insert(0, (nested.__name__, nested))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
