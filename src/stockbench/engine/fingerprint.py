"""A digest of the code that decides a fit, so that no stored fit outlives the code that made it."""

import ast
import secrets
import sys
import sysconfig
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from stockbench.engine.encoding import json_bytes
from stockbench.engine.store import digest, versions

PACKAGE = "stockbench"
IMPORTED_AT: float = sys.modules[PACKAGE].IMPORTED_AT  # No layer may import the whole package.
PRESENTATION = ("reports", "cli", "__main__", "display")
"""The parts of the package that only show results, and so cannot change a fit."""

_load_tokens: dict[int, tuple[object, str]] = {}


def of_model(model: object) -> str:
    """Return a digest of all the code behind a model.

    It covers stockbench, its numerical libraries, and any class of the analyst's that is in the
    model or its settings.
    """
    return _of_classes(tuple(dict.fromkeys(_classes_in(model))))


@cache
def of_package() -> str:
    """Return a digest of stockbench's source. It is the same wherever the package is installed."""
    files = [
        (module, path)
        for module, path in _source_files(PACKAGE)
        if not module.removeprefix(f"{PACKAGE}.").startswith(PRESENTATION)
    ]
    return _of_files(files)


def read_again() -> None:
    """Forget the cached digests. A notebook can edit and reload a module between two runs."""
    of_package.cache_clear()
    _of_classes.cache_clear()


def qualified_name(kind: type) -> str:
    """Return a class's module and name, which are the same in a worker as in the main script."""
    return f"{kind.__module__}.{kind.__qualname__}".replace("__mp_main__", "__main__")


def _classes_in(value: Any) -> Iterator[type]:
    parts: Iterable[Any] = ()
    if isinstance(value, BaseModel):
        yield type(value)
        parts = (setting for _, setting in value)
    elif is_dataclass(value):
        yield type(value)
        parts = (getattr(value, field.name) for field in fields(value))
    elif isinstance(value, Mapping):
        parts = value.values()
    elif isinstance(value, list | tuple):
        parts = value
    for part in parts:
        yield from _classes_in(part)


@cache
def _of_classes(classes: tuple[type, ...]) -> str:
    libraries = {name: version for name, version in versions().items() if name != "python"}
    digests: dict[str, str] = {}
    for module in dict.fromkeys(base.__module__ for kind in classes for base in kind.__mro__):
        name = _top_level(module)
        if name not in (PACKAGE, "pydantic") and not _is_standard(name):
            _follow_imports(name, digests, defines_a_class=True)
            # Code that has no file, as in a notebook, is never taken for unchanged.
            digests[name] = digests.get(name) or secrets.token_hex()
    names = [qualified_name(kind) for kind in classes]
    return digest(json_bytes([of_package(), libraries, names, sorted(digests.items())]))


def _follow_imports(name: str, digests: dict[str, str], defines_a_class: bool = False) -> None:
    """Add to `digests` the digest of this module or package, and of those that it imports.

    An installed library counts by its version.
    """
    if (name in digests and not defines_a_class) or name == PACKAGE or _is_standard(name):
        return
    if not defines_a_class and any(map(_is_installed, _locations(name))):
        try:
            digests[name] = metadata.version(name)
        except metadata.PackageNotFoundError:  # Its distribution has another name.
            digests[name] = ""
        return
    if files := _source_files(name):
        digests[name] = _of_files(files)
        imports = {imported for _, path in files for imported in _imports_of(path)}
        if package := getattr(sys.modules.get(name), "__package__", None):
            imports.add(_top_level(package))  # A script that `python -m` runs from a package.
        for imported in sorted(imports):
            _follow_imports(imported, digests)


def _top_level(module: str) -> str:
    return module.partition(".")[0]


def _locations(name: str) -> list[Path]:
    """Return the folders of a package, or the file of a module, without importing it."""
    if module := sys.modules.get(name):
        folders, file = getattr(module, "__path__", None), getattr(module, "__file__", None)
    elif spec := find_spec(name):
        folders, file = spec.submodule_search_locations, spec.origin
    else:
        return []
    return [Path(place) for place in folders or [file] if place]


def _is_standard(name: str) -> bool:
    """Return whether a module is Python's own, and not an analyst's file of the same name."""
    return name in sys.stdlib_module_names and all(
        place.resolve().is_relative_to(Path(sys.base_prefix).resolve())
        for place in _locations(name)
        if place.is_absolute()
    )


def _is_installed(path: Path) -> bool:
    in_library = path.is_relative_to(sysconfig.get_path("purelib"))
    return in_library or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _source_files(name: str) -> list[tuple[str, Path]]:
    """Return the name and the file of each module in a package."""
    files = []
    for place in _locations(name):
        if place.is_file():
            files.append((name, place))
        for path in place.rglob("*.py") if place.is_dir() else ():
            parts = path.relative_to(place).with_suffix("").parts
            # An editor's lock files and checkpoints are no modules.
            if path.is_file() and not any(part.startswith(".") for part in parts):
                files.append((".".join([name, *parts]).removesuffix(".__init__"), path))
    return sorted(files)


def _imports_of(path: Path) -> Iterator[str]:
    """Yield the top-level packages that a file imports, inside functions too."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # Compiled, or a file that cannot be imported either.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (_top_level(alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield _top_level(node.module)


def _of_files(files: Iterable[tuple[str, Path]]) -> str:
    parts = []
    for name, path in files:
        parts += [name, digest(path.read_bytes().replace(b"\r\n", b"\n"))]
        module = sys.modules.get(name)
        if module and IMPORTED_AT < path.stat().st_mtime <= time.time():
            # The file changed after Python started, so the loaded code may be older than it. The
            # token stops other processes from reusing these fits. Reloading the module replaces its
            # __spec__, and so its token.
            parts.append(_load_token(module.__spec__ or module))
    return digest(json_bytes(parts))


def _load_token(loaded: object) -> str:
    """Return a random token that stays the same for one object.

    The object is kept, so that no other can get its id.
    """
    return _load_tokens.setdefault(id(loaded), (loaded, secrets.token_hex()))[1]
