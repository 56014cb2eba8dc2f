"""Each format is read back by an independent reader, and compared with the result."""

import html
import re
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import ODD

import stockbench as sb

NUMBER = re.compile(r"-?\d[\d,]*(?:\.(\d+))?(?:e([-+]\d+))?%?")


def from_html(folder):
    page = (folder / "report.html").read_text("utf-8")
    for number, body in re.findall(
        r'<table aria-labelledby="table(\d+)[^>]*>(.*?)</table>', page, re.DOTALL
    ):
        rows = [
            re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row, re.DOTALL)
            for row in body.split("<tr>")[1:]
        ]
        yield (
            int(number),
            [[html.unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in rows],
        )


def from_word(folder):
    for table in docx.Document(folder / "report.docx").tables:
        number = table._tbl.getprevious().xpath("./w:fldSimple//w:t")[0].text
        yield (
            int(number),
            [
                ["".join(cell.xpath(".//w:t/text()")) for cell in row.tc_lst]
                for row in table._tbl.tr_lst
            ],
        )


def from_markdown(folder):
    for path in folder.glob("tables/*.md"):
        head, _, *rows = path.read_text("utf-8").splitlines()[2:]
        cells = [re.split(r"(?<!\\)\|", row)[1:-1] for row in [head, *rows]]
        yield (
            int(path.name.split("_")[1]),
            [[re.sub(r"\\(.)", r"\1", cell.strip()) for cell in row] for row in cells],
        )


def from_latex(folder):
    commands = {
        r"\textless{}": "<",
        r"\textgreater{}": ">",
        r"\allowbreak{}": "",
        "${-}$": "-",
        "-{}": "-",
        "{[}": "[",
        "{]}": "]",
    }
    for path in folder.glob("tables/*.tex"):
        for part in path.read_text("utf-8").split(r"\midrule\endfirsthead")[1:]:
            for command, letter in commands.items():
                part = part.replace(command, letter)
            rows = [
                line.removesuffix(r" \\").split(" & ")
                for line in part.split(r"\end{longtable}")[0].splitlines()
                if line.endswith(r"\\")
            ]
            yield (
                int(path.name.split("_")[1]),
                [[re.sub(r"\\([%$&_])", r"\1", cell) for cell in row] for row in rows],
            )


def columns_by_table(parts):
    by_number = {}
    for number, (headers, *rows) in parts:
        by_number.setdefault(number, {}).update(zip(headers, zip(*rows, strict=True), strict=True))
    return [by_number[number] for number in sorted(by_number)]


def shows(text, values):
    """Return whether a cell shows these values, rounded correctly and to enough digits."""
    text, values = text.replace("−", "-"), [value for value in values if not np.isnan(value)]
    if text in ("<1%", ">99%"):
        return values[0] < 0.01 if text == "<1%" else values[0] > 0.99
    values, matches = [value for value in values if np.isfinite(value)], list(NUMBER.finditer(text))
    for match, value in zip(matches, values, strict=True):
        scale = 0.01 if match[0].endswith("%") else 1
        shown = float(match[0].replace(",", "").rstrip("%")) * scale
        step = scale * 10.0 ** (int(match[2] or 0) - len(match[1] or ""))
        if abs(shown - value) > (
            0.5001 * step if match[1] or scale < 1 else max(0.5001, 0.05 * abs(value))
        ):
            return False
    return True


@pytest.mark.slow
@pytest.mark.parametrize("reader", [from_html, from_word, from_markdown, from_latex])
def test_every_number_shown_is_the_tables(odd_result, odd_report, reader):
    compared, read = 0, columns_by_table(reader(odd_report))
    for (name, table), shown in zip(sb.report_tables(odd_result).items(), read, strict=True):
        for header in [
            header
            for header in table
            if not header.endswith((" lower", " upper")) or header[:-6] not in table
        ]:
            with_interval = table[
                [
                    column
                    for column in (header, f"{header} lower", f"{header} upper")
                    if column in table
                ]
            ]
            texts = shown["Catch" if header == "Landings" else header]
            for text, values in zip(texts, with_interval.to_numpy(object), strict=True):
                if not isinstance(values[0], str):
                    assert shows(text, values), (name, header, text, values)
                    compared += 1
    assert compared > 1500
    indices = read[list(sb.report_tables(odd_result)).index("indices")]
    assert ODD in indices and "../é/ü" in indices


def test_csv_and_excel_hold_every_digit_and_no_formula(odd_result, odd_report):
    book = openpyxl.load_workbook(odd_report / "report.xlsx")
    files = sorted(odd_report.glob("tables/table_*.csv"))
    for table, sheet, path in zip(
        sb.report_tables(odd_result).values(), book.worksheets[1:], files, strict=True
    ):
        caption, _, headers, *rows = sheet.iter_rows(values_only=True, max_col=table.shape[1])
        assert (caption[0].split(". ", 1)[1], list(headers)) == (
            table.attrs["caption"],
            list(table),
        )
        numeric = [k for k, kind in enumerate(table.dtypes) if kind.kind in "if"]
        expected = table.iloc[:, numeric].to_numpy(float)
        np.testing.assert_equal(
            pd.read_csv(path, dtype=object).iloc[:, numeric].to_numpy().astype(float),
            expected,
        )
        cells, finite = np.array(rows, object)[:, numeric], np.isfinite(expected)
        assert not any(isinstance(cell, str) for cell in cells[finite])
        np.testing.assert_allclose(cells[finite].astype(float), expected[finite], rtol=1e-14)
    with zipfile.ZipFile(odd_report / "report.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    for path in odd_report.glob("tables/*.csv"):
        cells = pd.read_csv(path, header=None, dtype=str).stack().dropna()
        risky = cells[cells.str.match(r"[=+@-]")]
        assert pd.to_numeric(risky, errors="coerce").notna().all(), path.name
    stored = pd.read_csv(odd_report / "tables" / "scores.csv", index_col="model")
    pd.testing.assert_frame_equal(stored.rename(index={"'=age": "=age"}), odd_result.scores)


def test_the_page_needs_nothing_else_and_names_stay_text(odd_result, odd_report):
    page = (odd_report / "report.html").read_text("utf-8")
    images = re.findall(r'<img alt="([^"]*)" src="data:image/png;base64,', page)
    assert len(images) == len(list(odd_report.glob("figures/*.svg"))) > 20
    listed = pd.read_csv(odd_report / "captions_alt_text.csv").query("type == 'figure'")
    assert list(map(html.unescape, images)) == listed["alt_text"].tolist()
    assert all(len(alt) > 30 for alt in images)
    page = re.sub(r'src="data:[^"]*"', "", page)
    assert not re.search(r"<b>|<i>|\bnan\b|https?:|src=|<script|url\(", page)
    first_screen = html.unescape(page.split("<nav>")[0])
    assert odd_result.verdict in first_screen
    assert "Level needs 99 years" in first_screen
    assert set(re.findall(r'href="#(\w+)"', page)) <= set(re.findall(r'id="(\w+)"', page))


def test_no_name_steers_a_path_or_turns_into_mathematics(odd_report):
    assert list(odd_report.parent.iterdir()) == [odd_report]
    assert {path.name for path in odd_report.rglob("*") if path.is_dir()} == {"figures", "tables"}
    labels = {
        path.stem: set(ElementTree.parse(path).getroot().itertext())
        for path in odd_report.glob("figures/*.svg")
    }
    assert {ODD, "../é/ü"} <= labels["forecast_age"]
    assert "_edm/$1$" in labels["kobe"] & labels["differences"]


def test_word_has_its_own_structure(odd_report):
    document = docx.Document(odd_report / "report.docx")
    assert {"Title", "Heading 1", "Heading 2", "Caption"} <= {
        paragraph.style.name for paragraph in document.paragraphs
    }
    assert all(table._tbl.tr_lst[0].xpath("./w:trPr/w:tblHeader") for table in document.tables)
    widths = [sum(column.width for column in table.columns) for table in document.tables]
    assert max(widths) <= 6.51 * 914400
    figures = document.element.xpath('//w:fldSimple[contains(@w:instr, "SEQ Figure")]//w:t/text()')
    assert figures == [str(k + 1) for k in range(len(document.inline_shapes))]
    assert all(shape._inline.docPr.get("descr") for shape in document.inline_shapes)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles_with_nothing_off_the_page(odd_report, tmp_path):
    command = [
        "pdflatex",
        "-halt-on-error",
        "-draftmode",
        "-output-directory",
        tmp_path,
        "report.tex",
    ]
    done = subprocess.run(command, cwd=odd_report, capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout[-1500:]
    assert b"Overfull \\hbox" not in done.stdout
