"""`help()` is the reference: every public name says what it takes and returns."""

import doctest
import inspect
import pydoc
import re
from functools import cached_property

import pytest
from public_names import function_of, members, public_objects, settings_classes

import stockbench as sb
from stockbench.models.settings import Settings

PUBLIC = public_objects()
MUST_HAVE_AN_EXAMPLE = [
    *(sb.read_stock, sb.Stock, sb.GPEDM, sb.SurplusProduction, sb.IndexDLM, sb.AgeDLM),
    *(sb.default_models, sb.compare, sb.run_study, sb.simulate, sb.write_report, sb.save),
    sb.operating.OperatingModel,
]


def full_name(thing):
    return f"{thing.__module__}.{thing.__qualname__}"


def section(docstring, heading):
    found = re.search(rf"^{heading}\n-+\n(.*?)(?=^\S[^\n]*\n-{{3,}}$|\Z)", docstring, re.M | re.S)
    return found[1] if found else ""


def described_names(text):
    """The names that head the entries of a section."""
    entries = re.findall(r"^(\S.*?)(?: : .*)?$", text, re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def faults_of_function(function, docstring):
    signature = inspect.signature(function)
    described = described_names(section(docstring, "Parameters"))
    for name in signature.parameters:
        if name not in ("self", "cls", *described) and not name.startswith("_"):
            yield f"`{name}` is not under Parameters"
    returns_something = function.__annotations__.get("return") not in (None, "None", "NoReturn")
    if returns_something and not (section(docstring, "Returns") or section(docstring, "Yields")):
        yield "it has no Returns"


def inherited_docstring(kind, name):
    for base in kind.__mro__:
        if (function := function_of(vars(base).get(name))) and function.__doc__:
            return inspect.cleandoc(function.__doc__)
    return ""


def faults_of_class(kind):
    docstring = inspect.cleandoc(vars(kind).get("__doc__") or "")
    if not docstring or docstring.startswith(f"{kind.__name__}("):
        yield "it has no docstring"
    described = described_names(section(docstring, "Parameters") + section(docstring, "Attributes"))
    for name in getattr(kind, "__dataclass_fields__", ()):
        if name not in described and not name.startswith("_"):
            yield f"the field `{name}` is not under Parameters or Attributes"
    for name, member in members(kind):
        if not (docstring := inherited_docstring(kind, name)):
            yield f"{name}: it has no docstring"
        elif not isinstance(member, property | cached_property):
            for fault in faults_of_function(function_of(member), docstring):
                yield f"{name}: {fault}"


@pytest.mark.parametrize("thing", PUBLIC, ids=full_name)
def test_a_public_name_says_what_it_takes_and_returns(thing):
    if inspect.isclass(thing):
        assert list(faults_of_class(thing)) == []
    else:
        assert list(faults_of_function(thing, inspect.getdoc(thing) or "")) == []


@pytest.mark.parametrize("kind", settings_classes(), ids=full_name)
def test_help_describes_every_setting(kind):
    assert [name for name, field in kind.model_fields.items() if not field.description] == []
    shown = " ".join(pydoc.render_doc(kind, renderer=pydoc.plaintext).replace("|", " ").split())
    for name, field in kind.model_fields.items():
        assert f"{name} : " in shown
        assert " ".join(field.description.split()[:2]) in shown


def test_an_analysts_settings_need_no_descriptions():
    class Plain(Settings):
        """Its own words."""

        count: int = 1

    assert Plain.__doc__ == "Its own words."


@pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
@pytest.mark.parametrize(
    "thing",
    [
        thing
        for thing in PUBLIC
        if thing in MUST_HAVE_AN_EXAMPLE or ">>>" in pydoc.render_doc(thing)
    ],
    ids=full_name,
)
def test_the_examples_give_what_they_show(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(thing, globs={}):
        runner.run(example)
    assert runner.failures == 0
    assert runner.tries or thing not in MUST_HAVE_AN_EXAMPLE
