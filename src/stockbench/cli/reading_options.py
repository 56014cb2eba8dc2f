"""The options of `read_stock` on the command line, for each command that reads data."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from stockbench.errors import InputError

OPTIONS = {
    "catch": ("FILE|SHEET", "Where the catch is, if it is apart from the index."),
    "sheet": ("NAME", "The sheet or R object that holds the index."),
    "columns": ("ROLE=HEADER", "Such as index=kg_per_tow. Repeat for each role or series."),
    "ignore": ("HEADER", "Leave this column unread. Repeat for more."),
    "rows": ("HEADER=VALUE", "Keep only the rows with this value. Repeat for more."),
    "wide": ("survey|stratum", "What the index's columns are, where they stand side by side."),
    "covariates": ("HEADER", "Read this column as a covariate. Repeat for more."),
    "seasons": ("A,B", "In their order in a year, with commas."),
    "catch_by": ("stratum|total", "Whether a stratum's row has its own catch, or the total."),
    "se_scale": ("log|index", "The scale of the standard errors."),
    "missing": ("CODE", "A number or word that marks a missing value. Repeat for more."),
    "encoding": ("NAME", "Such as cp1250, if it is not Unicode or Windows-1252."),
    "decimal": ("MARK", "The decimal mark, where the file does not show it."),
}
REPEATED = ("columns", "ignore", "rows", "covariates", "missing")


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of `read_stock` to a command, which receives them as one dict, `reading`.

    Typer takes a command's options from its signature, so the signature is rewritten.
    """

    @wraps(command)
    def gathered(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in OPTIONS}
        command(**arguments, reading=reading)

    parameters = [
        parameter
        for parameter in inspect.signature(command).parameters.values()
        if parameter.name != "reading"
    ]
    for name, (metavar, help_text) in OPTIONS.items():
        option = typer.Option(
            metavar=metavar, help=help_text, rich_help_panel="Reading a data file"
        )
        kind: Any = list[str] | None if name in REPEATED else str | None
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind, option],
            )
        )
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered


def parsed(reading: dict[str, Any]) -> dict[str, Any]:
    """Return the options that were given, in the form that `read_stock` takes."""
    options = {name: value for name, value in reading.items() if value}
    for name in {"columns", "rows"} & options.keys():
        pairs: dict[str, list[str]] = {}
        for choice in options[name]:
            key, sign, value = choice.partition("=")
            if not sign:
                raise InputError(f"--{name} takes {OPTIONS[name][0]}, not {choice!r}.")
            pairs.setdefault(key, []).append(value)
        options[name] = {
            key: values if len(values) > 1 else values[0] for key, values in pairs.items()
        }
    if "seasons" in options:
        options["seasons"] = [name.strip() for name in options["seasons"].split(",")]
    return options
