"""Random stocks, written in every shape and spelling, read back the same."""

import csv
import io
import os
import random
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

import stockbench as sb

pytestmark = pytest.mark.filterwarnings("ignore::stockbench.StockbenchWarning")
EFFORT = int(os.environ.get("STOCKBENCH_EFFORT", "1"))
HEADERS = {
    "time": ["year", "Year", "YR", " time "],
    "index": ["cpue", "Index", "CPUE (n/tow)", "Survey index"],
    "catch": ["catch", "Landings", "Catch [t]", "landings_t"],
    "stratum": ["size", "Stratum", "Size class"],
    "survey": ["survey", "SURVEY"],
    "season": ["season", "Season"],
    "cv": ["cv", "CV"],
}
NAMES = {
    "stratum": ["Large", "Medium", "Small"],
    "survey": ["Bay côte", "Offshore"],
    "season": ["Spring", "Fall"],
}
SHAPES = {
    "long": [[], ["stratum"], ["survey"], ["survey", "stratum"], ["season"], ["season", "stratum"]],
    "wide": [["stratum"], ["survey"]],
    "apart": [[], ["stratum"], ["survey"]],
    "apart and wide": [["stratum"], ["survey"]],
    "years across": [[], ["stratum"]],
}


def random_frame(rng, labels):
    first = rng.randint(1950, 2015)
    keys = {"time": range(first, first + rng.randint(6, 12))} | {
        name: NAMES[name] for name in labels
    }
    frame = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)

    def values(count, scale):
        # The first shows the decimal mark. The rest may be zero or missing.
        return [12.25] + [
            rng.choice([0, np.nan]) if rng.random() < 0.1 else round(scale * rng.uniform(0.1, 9), 2)
            for _ in range(count - 1)
        ]

    frame["index"] = values(len(frame), rng.choice([1, 1000]))
    catch = frame[[name for name in keys if name != "survey"]].drop_duplicates()
    return frame.merge(catch.assign(catch=values(len(catch), rng.choice([10, 100_000]))))


def side_by_side(frame, label, value, prefix=""):
    wide = frame.pivot(index="time", columns=label, values=value)
    return wide.rename(columns=lambda name: prefix + name).rename_axis(columns=None)


def tables_of(frame, shape, labels):
    """Return the tables that hold this stock in this shape, by name."""
    catch = frame.drop(columns=["index", "survey"], errors="ignore").drop_duplicates()
    if shape == "long":
        return {"data": frame}
    if shape == "apart":
        return {"cpue": frame.drop(columns="catch"), "landings": catch}
    if not labels:
        return {"data": frame.set_index("time").T.rename_axis("series").reset_index()}
    prefixes = ("CPUE ", "Catch ") if shape != "apart and wide" else ("", "")
    index = side_by_side(frame, labels[0], "index", prefixes[0])
    catch = (
        side_by_side(catch, "stratum", "catch", prefixes[1])
        if "stratum" in catch
        else catch.set_index("time")
    )
    if shape == "apart and wide":
        return {"cpue": index.reset_index(), "landings": catch.reset_index()}
    both = index.join(catch)
    if shape == "wide":
        return {"data": both.reset_index()}
    return {"data": both.T.rename_axis("series").reset_index()}


def spelt(table, rng, number, missing, dated):
    """Return the table as rows of cells, in a random order and with random spellings."""
    years = [
        lambda y: y,
        lambda y: f"{y}.0",
        lambda y: f"{y}/{(y + 1) % 100:02}",
        lambda y: f"{y}-07-15",
        lambda y: f"15/07/{y}",
    ]
    if dated:
        years.append(lambda y: date(y, 7, 15))
    year = rng.choice(years)

    def written(name, cell):
        if name == "time":
            return year(cell)
        if isinstance(cell, str):
            return cell
        return missing if np.isnan(cell) else number(cell)

    header = [rng.choice(HEADERS[name]) if name in HEADERS else name for name in table]
    shuffled = table.sample(frac=1, random_state=rng.randrange(2**32))
    rows = []
    for k, row in enumerate(shuffled.itertuples(index=False)):
        cells = [written(name, cell) for name, cell in zip(table, row, strict=True)]
        if k == 0 and "stratum" in table:
            cells[list(table).index("stratum")] = row.stratum.lower() + " "
        rows.append(cells)
    if "time" in table and rng.random() < 0.3:
        header, rows = ["", *header], [[k, *row] for k, row in enumerate(rows, start=1)]
    return [header, *rows]


def decorated(rows, rng):
    above = rng.choice([[], [["Table 3. Survey results, by year"], []], [["# exported in 2021"]]])
    below = rng.choice([[], [[], ["Source: the agency"], ["* 2020 is preliminary"]], [[]] * 3])
    return above + rows[:3] + [[]] * rng.randint(0, 1) + rows[3:] + below


def as_text(tables, folder, rng):
    delimiter, decimal = rng.choice([",", ";", "\t", " "]), rng.choice(".,")
    thousands = rng.choice(["", {".": ",", ",": "."}[decimal], "\u202f", "'"])
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]
    if thousands != "\u202f":
        encodings.append("cp1252")
    missing_codes = ["NA", ".", "-", "-999"]
    if delimiter != " ":
        missing_codes.append("")
    encoding, missing = rng.choice(encodings), rng.choice(missing_codes)
    paths = {}
    for name, table in tables.items():
        rows = spelt(
            table,
            rng,
            lambda x: f"{x:,.2f}".translate({44: thousands, 46: decimal}),
            missing,
            False,
        )
        if delimiter == " ":
            if not rows[0][0]:  # R gives its row names no header at all.
                rows[0] = rows[0][1:]
        elif rng.random() < 0.3:
            rows = [["", *row, ""] for row in rows]
        text = io.StringIO()
        csv.writer(
            text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n", "\r"])
        ).writerows(decorated(rows, rng))
        paths[name] = folder / f"{name}{rng.choice(['.csv', '.TXT', '.dat', ''])}"
        paths[name].write_bytes(text.getvalue().encode(encoding))
    return paths.get("data", paths.get("cpue")), {"catch": paths.get("landings")}


def as_workbook(tables, folder, rng):
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "Read me", "The year's figures are on the other sheets."
    for name, table in tables.items():
        sheet, indent = book.create_sheet(name.title()), [None] * rng.randint(0, 2)
        for row in decorated(spelt(table, rng, float, rng.choice([None, "NA", -999]), True), rng):
            sheet.append(indent + [None if cell == "" else cell for cell in row])
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx", {}


def as_r(tables, folder, rng):
    frames = {
        name: table.rename(columns=str).reset_index(drop=True) for name, table in tables.items()
    }
    frames = {
        name: frame.astype(
            {
                column: rng.choice([object, "category"])
                for column in frame
                if column in (*NAMES, "series")
            }
        )
        for name, frame in frames.items()
    }
    packing = rng.choice(["gzip", "bzip2", "xz", None])
    if len(frames) == 1:
        rdata.write_rds(folder / "data.rds", frames["data"], compression=packing)
    else:
        rdata.write_rda(folder / "data.rda", frames, compression=packing)
    return next(folder.iterdir()), {}


@pytest.mark.slow
@pytest.mark.parametrize(("write", "count"), [(as_text, 18), (as_workbook, 6), (as_r, 3)])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_same_stock_comes_back(tmp_path, shape, write, count):
    for seed in range(count * EFFORT):
        rng = random.Random(f"{shape} {seed}")
        labels = SHAPES[shape][seed % len(SHAPES[shape])]
        frame = random_frame(rng, labels)
        (folder := tmp_path / str(seed)).mkdir()
        path, options = write(tables_of(frame, shape, labels), folder, rng)
        stock = sb.read_stock(path, **options)
        assert stock == sb.Stock.from_frame(frame), path
        assert np.nansum(stock.index) == pytest.approx(frame["index"].sum())
        once = frame.drop_duplicates(
            [name for name in ("time", "season", "stratum") if name in frame]
        )
        assert np.nansum(stock.catch_by_stratum) == pytest.approx(once["catch"].sum())
