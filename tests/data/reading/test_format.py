"""A new format needs only its own two functions and a place in the list."""

import pkgutil
from dataclasses import replace

import pandas as pd
import pytest

import stockbench as sb
from stockbench.data.reading import formats, reader
from stockbench.data.reading.files.text import peek, read_text
from stockbench.data.reading.frames import read_long_table
from stockbench.errors import reading

TOY = "TOY 1.0\n2000 2001 2002\n1.5 2.5 2\n10 20 30\n"
"""A title, and then a line each of years, index and catch."""
PLAIN = "year,survey,index,catch\n2000,Trawl,1.5,10\n2001,Trawl,2.5,20\n2002,Trawl,2,30\n"


class Toy:
    """A file with that title, or a folder in which it is named toy.inp."""

    def file(self, path):
        return path / "toy.inp" if path.is_dir() else path

    def recognises(self, path):
        return peek(self.file(path))[:1] == ["TOY 1.0"]

    def read(self, request):
        request.refuse_table_options("toy files")
        with reading(path := self.file(request.path)):
            lines = read_text(path, request.encoding).splitlines()[1:]
            time, index, catch = (list(map(float, line.split())) for line in lines)
            frame = pd.DataFrame({"time": time, "survey": "Trawl", "index": index, "catch": catch})
            data = read_long_table(frame, catch_only=request.options.catch_only, description="Toy.")
        return replace(data, timing={"Trawl": (0.4, 0.5)})


@pytest.fixture
def toy_file(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "FORMATS", [Toy(), *reader.FORMATS])
    (tmp_path / "toy.inp").write_text(TOY)
    return tmp_path / "toy.inp"


def test_a_listed_format_is_read_from_a_file_or_a_folder(toy_file, read):
    for path, name in [(toy_file, "toy"), (toy_file.parent, toy_file.parent.name)]:
        stock = sb.read_stock(path)
        assert stock == read(PLAIN)
        assert (stock.name, stock.account, stock.timing) == (name, ("Toy.",), {"Trawl": (0.4, 0.5)})
    assert sb.read_stock(toy_file, catch_only=True).surveys == ()


def test_it_gets_the_checks_that_every_format_has(toy_file):
    with pytest.raises(sb.InputError, match="`wide` applies to a table, not to toy files"):
        sb.read_stock(toy_file, wide="survey")
    toy_file.write_text(TOY.replace("2.5", "-2.5"))
    with pytest.raises(sb.InputError, match=r"toy\.inp: .*negative"):
        sb.read_stock(toy_file)


def test_it_is_not_read_unless_it_is_listed(read):
    with pytest.raises(sb.InputError):
        read(TOY)


def test_every_module_of_formats_is_listed():
    modules = pkgutil.iter_modules(formats.__path__, f"{formats.__name__}.")
    assert {module.name for module in modules} == {module.__name__ for module in reader.FORMATS}
