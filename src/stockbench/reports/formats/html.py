"""One HTML file, with its styles and images inside it."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from stockbench.reports.document import Document, printable


def render(document: Document) -> bytes:
    environment = Environment(
        loader=PackageLoader("stockbench.reports.formats"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    environment.filters["kind"] = lambda block: type(block).__name__
    return printable(environment.get_template("report.html").render(document=document)).encode()
