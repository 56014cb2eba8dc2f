"""A kernel's cached machine code must be renewed when any file that it is built from changes."""

import re
from pathlib import Path

import pytest

from stockbench.models.production import compiled

SOURCES = {
    path.stem: path.read_text("utf-8") for path in Path(compiled.__file__).parent.glob("*.py")
}
NOT_COMPILED = {"stockbench.arrays", "stockbench.models.numba_cache"}


def siblings_imported(name):
    """Return the siblings that a module imports, directly or through one another."""
    siblings = set()
    for module in set(re.findall(r"^from (stockbench\S*)", SOURCES[name], re.M)) - NOT_COMPILED:
        package, _, sibling = module.rpartition(".")
        assert package == compiled.__name__, f"`cached_with` cannot name {module}"
        siblings |= {sibling} | siblings_imported(sibling)
    return siblings


@pytest.mark.parametrize("name", sorted(name for name in SOURCES if "@kernel" in SOURCES[name]))
def test_the_cache_depends_on_every_file_that_is_imported(name):
    arguments = re.search(r"cached_with\((.*?)\)", SOURCES[name], re.S)[1]
    assert siblings_imported(name) <= set(re.findall(r'"(\w+)"', arguments))
