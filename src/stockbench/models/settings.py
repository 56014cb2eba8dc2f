"""Immutable, validated settings whose faults are InputErrors."""

from collections.abc import Mapping
from typing import Annotated, Any, NoReturn, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from stockbench.errors import InputError, unknown_name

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


class Settings(BaseModel):
    """Subclasses declare their settings as annotated class attributes."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def __init__(self, /, **settings: Any) -> None:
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
            reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            reasons.setdefault(name, {})[reason.rstrip(".")] = None
        return " ".join(
            (f"{name}={settings.get(name)!r} is refused: " if name else "")
            + "; or ".join(found)
            + "."
            for name, found in reasons.items()
        )

    def __repr_args__(self) -> list[tuple[str, Any]]:
        """Only the settings that were given."""
        return [(name, value) for name, value in self if name in self.model_fields_set]

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed, validated again."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(given | changes))
