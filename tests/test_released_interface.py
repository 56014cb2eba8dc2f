"""Programs written against release 0.3.0 (commit c8a6631) keep working.

`names.txt` has a line for each package, each name that it offered, and each member that the manual
gave, followed by its arguments in order. `examples/` has that manual's Python, unchanged. Never
write either again.
"""

import inspect
import pkgutil

import pytest
from pydantic import BaseModel
from support import ROOT

RELEASE = ROOT / "tests" / "fixtures" / "release_0_3_0"
NAMES = [line.split() for line in (RELEASE / "names.txt").read_text().splitlines()]


def takes(thing, arguments):
    """New arguments may come only after the old ones, unless they are given by keyword alone."""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        return set(arguments) <= set(thing.model_fields)
    parameters = inspect.signature(thing).parameters
    positional = [
        name
        for name, parameter in parameters.items()
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        and name not in ("self", "cls")
        and not name.startswith("_")
    ]
    kept = [name for name in arguments if name in positional]
    return set(arguments) <= set(parameters) and positional[: len(kept)] == kept


def test_every_released_name_is_there_and_takes_its_arguments():
    broken = []
    for path, *arguments in NAMES:
        thing = pkgutil.resolve_name(path)
        if arguments and not takes(thing, arguments):
            broken.append(path)
    assert NAMES
    assert broken == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
@pytest.mark.parametrize("page", sorted(RELEASE.glob("examples/*.txt")), ids=lambda page: page.stem)
def test_the_released_manuals_examples_run_unchanged(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile(page.read_text("utf-8"), page.name, "exec"), {"__name__": __name__})
    assert capsys.readouterr().out
