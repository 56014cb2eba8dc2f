"""Whatever a parser is given, it returns a Stock or raises an InputError."""

import os
import random
import re
import zipfile
from io import BytesIO

import openpyxl
import pandas as pd
import pytest
import rdata
from lowestoft_sample import FILES as LOWESTOFT

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
TRIALS = 80 * int(os.environ.get("STOCKBENCH_EFFORT", "1"))
TEXTS = [
    "Shrimp\nyear,size,cpue,cv,landings\n2000,Large,0.5,0.2,10\n2001,Large,1.25,0.1,12\n2000,Small,3,0.3,0\n"
    "2001,Small,4,,1\n2001,Total,5.25,,13\nSource: "
    "us\n",
    "Year;Season;Survey;Index;SE;Fleet;Catch "
    "(t)\n1999/00;Fall;a;1,5;0,2;x;1.200,5\n1999/00;Spring;a;2,5;0,2;x;3\n2000/01;Fall;b;1;0,1;y;4\n2000/01;Spring;b;1;0,1;y;5\n",
    "\tCPUE\t\tLandings\t\nYear\tLarge\tSmall\tLarge\tSmall\n2000\t1\t2\t3\t4\n2001\t2\t3\t4\t6\n",
    "series,2000,2001,2002,2003\ncpue,1,2,3,4\ncatch,5,6,7,8\n",
    "size,2000,2001,2002,2003\nLarge,1,2,3,4\nSmall,5,6,7,8\n",
    '"date" "cpue" "covariate_heat"\n"1" 2000-01-15 1.5 -1\n"2" 2000-07-15 2 3\n'
    '"3" 2001-01-15 2 3\n"4" 2001-07-15 2 3\n',
    "Index\nYear,Large,Small,Total\n,kg,kg,kg\n2000,1,2,3\n2001,2,3,5\nLandings\nYear,Large,Small\n2000,1,2\n2001,2,4\nMean,1.5,3\n",
    "Year,Spring CPUE,Spring CV,Fall CPUE,Fall CV,Trawl catch,Line "
    "catch\n2000,1,20%,2,0.1,3,4\n2001,2,0.2,3,0.1,4,6\n",
]
JABBA = {
    "catch.csv": "Year,Trawl,Line\n2000,6,1\n2001,7,2\n2002,8,3\n",
    "cpue.csv": "Year,Late,Early\n2000,NA,3\n2001,20,2\n2002,10,NA\n",
    "se.csv": "Year,Late,Early\n2001,0.2,0.1\n2002,0.3,NA\n",
}
PIECES = [
    *[
        "",
        " ",
        "\n",
        "\r",
        ",",
        ";",
        "\t",
        '"',
        "#",
        "-",
        ".",
        "%",
        "(",
        "[t]",
        "()",
        "\0",
        "\x1a",
        "é",
        "٣",
        "²",
        "\u2028",
    ],
    *[
        "year",
        "time",
        "cpue",
        "index",
        "catch",
        "se",
        "cv",
        "size",
        "survey",
        "fleet",
        "season",
        "units",
        "covariate_",
        "line",
        "step",
    ],
    *[
        "Total",
        "all",
        "NA",
        "Fall",
        "Jan",
        "0",
        "1",
        "-1",
        "-999",
        "9999",
        "2001",
        "99999",
        "1e308",
        "1e-320",
        "inf",
        "9" * 400,
        "1,234",
        "2001-13-01",
        "13/14/2001",
    ],
]


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        parts = re.split(rng.choice([r"([,;\t\n ])", r"(\n)"]), text)
        at, other, kind = rng.randrange(len(parts)), rng.choice(parts), rng.random()
        if kind < 0.05:
            return text[: rng.randrange(len(text) + 1)]
        if kind < 0.15:
            text = text.replace(other or "1", rng.choice(PIECES))
            continue
        parts[at] = rng.choice(
            [
                rng.choice(PIECES),
                rng.choice(PIECES),
                other,
                parts[at] + rng.choice(PIECES),
                parts[at] + "\n" + parts[at],
            ]
        )
        text = "".join(parts)
    return text


def flipped(raw, rng):
    raw = bytearray(raw)
    for _ in range(rng.randint(1, 3)):
        raw[rng.randrange(len(raw))] = rng.randrange(256)
    return bytes(raw)


def text(folder, rng):
    raw = mutated(rng.choice(TEXTS), rng).encode(rng.choice(["utf-8"] * 9 + ["utf-16"]))
    (folder / "a.csv").write_bytes(flipped(raw, rng) if raw and rng.random() < 0.05 else raw)
    (folder / "b.csv").write_bytes(mutated(rng.choice(TEXTS), rng).encode())
    options = [
        {"catch": "b.csv"},
        {"decimal": ","},
        {"wide": "stratum"},
        {"catch_only": True},
        {"catch_by": "total"},
        {"se_scale": "index"},
        {"rows": {"size": "Large"}},
        {"columns": {"index": ["Large", "Small"]}},
    ]
    return folder / "a.csv", rng.choice([{}] * 8 + options)


def folder_of(files):
    def write(folder, rng):
        changed = rng.choice(list(files))
        for name, content in files.items():
            (folder / name).write_bytes(
                (mutated(content, rng) if name == changed else content).encode()
            )
        return folder, {}

    return write


def workbook(folder, rng):
    book = openpyxl.Workbook()
    for line in rng.choice(TEXTS[:1] + TEXTS[3:5]).splitlines():
        book.active.append(
            [float(cell) if cell[:1].isdigit() else cell for cell in line.split(",")]
        )
    book.active.merge_cells("B3:B4")
    book.save(whole := BytesIO())
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(folder / "a.xlsx", "w") as target:
        for name in source.namelist():
            part = source.read(name).decode()
            if "sheet1" in name:
                value = rng.choice(list(re.finditer(r'(?<=>)[^<]+|(?<==")[^"]*', part)))
                part = (
                    part[: value.start()]
                    + rng.choice([*PIECES, "XFD1048576", "A1:A999999999", "b", "e", "d"])
                    + part[value.end() :]
                )
            target.writestr(name, part)
    if rng.random() < 0.2:
        (folder / "a.xlsx").write_bytes(flipped((folder / "a.xlsx").read_bytes(), rng))
    return folder / "a.xlsx", {}


def r_file(folder, rng):
    frame = pd.DataFrame(
        {"year": [2000, 2001], "size": pd.Categorical(["a", "a"]), "cpue": [1.5, 2]}
    )
    rdata.write_rds(path := folder / "a.rds", frame, compression=rng.choice([None] * 5 + ["gzip"]))
    path.write_bytes(flipped(path.read_bytes(), rng))
    return path, {}


@pytest.mark.parametrize(
    ("write", "share"),
    [(text, 5), (folder_of(JABBA), 1), (folder_of(LOWESTOFT), 1), (workbook, 1), (r_file, 1)],
    ids=["text", "jabba", "lowestoft", "workbook", "r"],
)
@pytest.mark.slow
def test_any_input_gives_a_stock_or_an_input_error(tmp_path, write, share):
    read = 0
    for seed in range(share * TRIALS):
        path, options = write(tmp_path, random.Random(seed))
        try:
            stock = sb.read_stock(path, **options)
        except sb.InputError:
            continue
        except Exception as error:
            raise AssertionError(f"Seed {seed} gave {error!r}.") from error
        read += 1
        values = pd.concat([stock.index.stack(), stock.se.stack(), stock.catch]).dropna()
        assert values.between(0, 1e110).all(), seed
    assert 0.03 < read / (share * TRIALS) < 0.97
