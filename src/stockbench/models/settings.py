"""Immutable, validated settings whose faults are InputErrors."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from string import Template
from typing import Annotated, Any, Literal, NoReturn, Self, get_args, get_origin, get_type_hints

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from stockbench.errors import InputError, listed, reading, require_known, unknown_name
from stockbench.models.settings_help import with_parameters

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Proportion = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=1)]


class FrozenDict(dict[Any, Any]):
    """A dict that cannot change, and unlike a mapping proxy can be pickled and hashed."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("Settings cannot be changed. Use model.replace(...).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict[Any, Any]]]:
        return FrozenDict, (dict(self),)


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return FrozenDict({key: _frozen(item) for key, item in value.items()})
    return value


@cache
def _members(annotation: Any) -> tuple[Any, ...]:
    """Return the classes and literal values that an annotation names, at any depth."""
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    parts = get_args(annotation)[: 1 if get_origin(annotation) is Annotated else None]
    return tuple(member for part in parts for member in _members(part)) if parts else (annotation,)


def _from_plain(annotation: Any, value: Any) -> Any:
    """Read a value as TOML or JSON gives it: "none" for None, and a prior as a table."""
    members = _members(annotation)
    if isinstance(value, str):
        return None if value == "none" and value not in members and type(None) in members else value
    kinds = [kind for kind in members if isinstance(kind, type) and is_dataclass(kind)]
    if kinds and isinstance(value, list | tuple):
        return [_from_plain(annotation, item) for item in value]
    if not kinds or not isinstance(value, Mapping):
        return value
    names = {kind: [field.name for field in fields(kind)] for kind in kinds}
    require_known("key", value, dict.fromkeys(name for keys in names.values() for name in keys))
    for kind, keys in names.items():
        if {f.name for f in fields(kind) if f.default is MISSING} <= set(value) <= set(keys):
            hints = get_type_hints(kind)
            return kind(**{name: _from_plain(hints[name], item) for name, item in value.items()})
    forms = "; or ".join(f"{listed(keys)} for a {kind.__name__}" for kind, keys in names.items())
    raise InputError(f"The keys {listed(value)} do not make a value. Give {forms}.")


def _prior_example(name: str, annotation: Any, value: Any) -> str:
    """Return a sentence that shows how to give this setting a prior, or "" if it takes none."""
    priors = [kind for kind in _members(annotation) if hasattr(kind, "_examples")]
    if not priors:
        return ""
    number = value if type(value) in (int, float) and 0 < value < math.inf else 0.5
    python, toml = (Template(text).substitute(number=number) for text in priors[0]._examples)
    return f"For a prior, write for example {name}={python} in Python, or {name} = {toml} in TOML."


def as_plain(value: Any) -> Any:
    """Return a setting's value in a form that JSON can hold, and that `Settings` accepts."""
    if isinstance(value, Settings):
        return {name: as_plain(item) for name, item in value}
    if is_dataclass(value):
        given = {field.name: getattr(value, field.name) for field in fields(value)}
        return {name: as_plain(item) for name, item in given.items() if item is not None}
    if isinstance(value, Mapping):
        return {str(name): as_plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    if hasattr(value, "to_dict"):
        return as_plain(value.to_dict())
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if isinstance(value, str | int | float | None) else repr(value)


class Settings(BaseModel):
    """The base of every class that is defined by its settings.

    A subclass declares each setting as an annotated class attribute. A description given with
    `pydantic.Field` is added to the class's docstring, so that `help()` shows it.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        if cls.__doc__ and any(field.description for field in cls.model_fields.values()):
            cls.__doc__ = with_parameters(cls.__doc__, cls.model_fields)

    def __init__(self, /, **settings: Any) -> None:
        kinds = type(self).model_fields
        for name in settings.keys() & kinds.keys():
            with reading(f"{type(self).__name__}: `{name}`"):
                settings[name] = _from_plain(kinds[name].annotation, settings[name])
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise InputError(f"{type(self).__name__}: {self._explain(error, settings)}") from None

    @field_validator("*")
    @classmethod
    def _freeze(cls, value: Any) -> Any:
        return _frozen(value)

    @classmethod
    def _explain(cls, error: ValidationError, settings: Mapping[str, Any]) -> str:
        # A setting that takes one of several types fails once for each of them.
        reasons: dict[str, dict[str, None]] = {}
        for fault in error.errors():
            name = str(fault["loc"][0]) if fault["loc"] else ""
            if fault["type"] == "extra_forbidden":
                return unknown_name("setting", name, cls.model_fields)
            if fault["type"] == "missing" and len(fault["loc"]) == 1:
                if unknown := [key for key in settings if key not in cls.model_fields]:
                    return unknown_name("setting", unknown[0], cls.model_fields)
                return f"`{name}` must be given."
            reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            if fault["type"] == "dataclass_type":
                reason = f"it should be a {fault['ctx']['class_name']}"
            reasons.setdefault(name, {})[reason.rstrip(".")] = None
        sentences = []
        for name, causes in reasons.items():
            sentence = f"{'; or '.join(causes)}.".replace("?.", "?")
            if name:
                sentence = f"{name}={settings.get(name)!r} is refused: {sentence}"
            sentences.append(sentence)
            if field := cls.model_fields.get(name):
                sentences.append(_prior_example(name, field.annotation, settings.get(name)))
        return " ".join(filter(None, sentences))

    def __repr_args__(self) -> list[tuple[str, Any]]:
        """Show only the settings that were given."""
        return [(name, value) for name, value in self if name in self.model_fields_set]

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some settings changed.

        Parameters
        ----------
        **changes
            The new values, by setting. They are validated as the first ones were.

        Returns
        -------
        Settings
            A new object of the same class.
        """
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(given | changes))
