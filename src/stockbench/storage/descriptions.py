"""A model and a stock as a record holds them."""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

from pydantic import Field

from stockbench.data import Stock
from stockbench.data.stored_form import from_tidy, to_tidy
from stockbench.engine.fingerprint import qualified_name
from stockbench.engine.store import Record
from stockbench.errors import InputError
from stockbench.models.assessment import Assessment
from stockbench.models.presets import model_classes
from stockbench.models.settings import Settings, as_plain


class AbsentModel(Assessment):
    """A stand-in for an analyst's own model, in a process that has not defined its class."""

    stored: Mapping[str, Any] = Field(description="The model's description, as it was stored.")

    def fit(self, stock: Stock, seed: int | None = None) -> NoReturn:
        raise InputError(
            f"This needs the model itself. Import or define {self.stored['class']} as it was when "
            "the result was stored, and load the result again."
        )

    @property
    def platform(self) -> str:
        return self.stored["class"].rpartition(".")[2]

    def described(self) -> tuple[str, tuple[str, ...]]:
        return self.stored["description"], tuple(self.stored["references"])

    def in_words(self) -> list[tuple[str, str, bool]]:
        given = self.stored["given"]
        return [
            (name, str(value), name in given) for name, value in self.stored["settings"].items()
        ]

    def __repr__(self) -> str:
        return self.stored["text"]


def class_name(kind: type) -> str:
    """Return the stored name of a class. Ours have no module in it, so their modules can move."""
    return kind.__name__ if kind in model_classes().values() else qualified_name(kind)


def describe_model(model: Assessment) -> dict[str, Any]:
    if isinstance(model, AbsentModel):
        return as_plain(model.stored)
    return {
        "class": class_name(type(model)),
        "settings": as_plain(model),
        "given": sorted(model.model_fields_set),
        "text": repr(model),
        "description": model.description,
        "references": list(model.references),
    }


def model_of(stored: Mapping[str, Any]) -> Assessment:
    """Rebuild a stored model.

    A file never causes an import, so an analyst's class must already be defined.
    """
    name = stored["class"]
    if name in model_classes():
        return _rebuild(model_classes()[name], stored)
    for kind in _subclasses(Assessment):  # type: ignore[type-abstract]
        if class_name(kind) == name:
            try:
                return _rebuild(kind, stored)
            except InputError:
                continue  # Its settings have changed since, and AbsentModel will say so if asked.
    return AbsentModel(stored=stored)


def _rebuild(kind: type[Assessment], stored: Mapping[str, Any]) -> Assessment:
    """Make the model behave as it did when it was stored.

    A default that has changed since is given its old value. A setting that was added since takes
    its value from `earlier_defaults`.
    """
    defaults = {
        name: as_plain(field.get_default(call_default_factory=True))
        for name, field in kind.model_fields.items()
    }
    nested = [
        name
        for name, field in kind.model_fields.items()
        if isinstance(field.get_default(call_default_factory=True), Settings)
    ]
    earlier = as_plain(kind.earlier_defaults)
    settings = {
        name: value
        for name, value in (earlier | dict(stored["settings"])).items()
        if name in stored["given"]
        or name not in defaults
        or not _is_default(value, defaults[name], name in nested)
    }
    return kind(**settings)


def _is_default(stored: Any, default: Any, nested: bool) -> bool:
    """Return whether a stored value equals the default. Nested settings may have gained keys."""
    if nested and isinstance(stored, Mapping):
        stored = default | dict(stored)
    return bool(stored == default)


def _subclasses(kind: type[Assessment]) -> Iterator[type[Assessment]]:
    """Yield every subclass, the latest definitions first."""
    for child in reversed(kind.__subclasses__()):
        yield child
        yield from _subclasses(child)


def describe_stock(stock: Stock, record: Record) -> dict[str, Any]:
    content, labels = to_tidy(stock)
    return {"file": record.attach("data", "csv", content)} | labels


def stock_of(stored: dict[str, Any], record: Record) -> Stock:
    return from_tidy(record.files[stored["file"]], stored)
