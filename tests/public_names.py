"""Everything that an analyst can reach from `import stockbench as sb`."""

import inspect
import typing
from functools import cached_property

from pydantic import BaseModel

import stockbench as sb
from stockbench.models.settings import Settings
from stockbench.simulation import study  # noqa: F401  Defines the settings of [simulation].

NAMESPACES = [sb, sb.diagnostics, sb.figures, sb.operating, sb.simulation]


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("stockbench.")


def subclasses(kind):
    for child in kind.__subclasses__():
        if is_ours(child):
            yield child
            yield from subclasses(child)


def function_of(member):
    """The function behind a method or a property. None for any other member."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    member = getattr(member, "__func__", member)
    return member if inspect.isfunction(member) else None


def members(kind):
    """By name, the public methods and properties that we define, inherited ones included."""
    for name in dir(kind):
        if not name.startswith("_") and name not in vars(BaseModel):
            member = inspect.getattr_static(kind, name, None)
            if is_ours(function_of(member)):
                yield name, member


def classes_in(annotation):
    if inspect.isclass(annotation) and is_ours(annotation):
        yield annotation
    for part in typing.get_args(annotation):
        yield from classes_in(part)


def public_objects():
    """The exported functions and classes, every kind of fit, and the classes that those return."""
    waiting = [getattr(space, name) for space in NAMESPACES for name in space.__all__]
    waiting += subclasses(sb.Fit)
    found = []
    while waiting:
        if (thing := waiting.pop(0)) in found or not is_ours(thing):
            continue
        found.append(thing)
        functions = [thing]
        if inspect.isclass(thing):
            functions = [function_of(member) for _, member in members(thing)]
        for function in functions:
            waiting += classes_in(function.__annotations__.get("return"))
    return found


def settings_classes():
    return list(dict.fromkeys(subclasses(Settings)))
