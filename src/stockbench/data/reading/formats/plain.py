"""Plain tables in a text file, a workbook or an R file. The catch may be in a second file."""

from pathlib import Path

from stockbench.data.reading.format import Request
from stockbench.data.reading.stock_data import StockData
from stockbench.data.reading.tables.assembling import read_tables
from stockbench.data.reading.tables.layout.contents import (
    one_table_in_file,
    tables_by_content,
    tables_named,
)
from stockbench.data.reading.tables.layout.finding import tables_in_file
from stockbench.data.reading.tables.layout.series_tables import mark_series_tables
from stockbench.data.reading.tables.table import Table
from stockbench.errors import InputError, reading


def recognises(path: Path) -> bool:
    """Accept any path, so that the reader can say what is wrong with one that holds no table."""
    return True


def read(request: Request) -> StockData:
    tables = _find_tables(request)
    with reading(request.path):
        if "se" in tables:
            tables = mark_series_tables(tables, request.options)
        return read_tables(tables, request.options)


def _find_tables(request: Request) -> dict[str, Table]:
    """Return the tables by what each holds: the "index", its "se", or the "catch"."""
    path, options, catch = request.path, request.options, request.catch
    catch_table = None
    with reading(path):
        candidates = tables_in_file(path, request.encoding, options.time_headers)
        catch_file = _catch_file(request)
        if catch and not catch_file:
            if len(candidates) == 1:
                raise InputError(
                    f"There is no such file as {catch}, for the catch. Check the path."
                )
            catch_table = tables_named(candidates, str(catch))[0]
        if request.sheet:
            candidates = tables_named(candidates, request.sheet)
        else:
            candidates = [table for table in candidates if table is not catch_table]
        tables = tables_by_content(candidates, options.headers, options.needed)
    if catch_file:
        catch_table = one_table_in_file(catch_file, "catch", options, request.encoding)
        catch_table.where = str(catch_file)
    if catch_table:
        tables["catch"] = catch_table
    return tables


def _catch_file(request: Request) -> Path | None:
    """Return the file that `catch` names, looking also beside the file of the index."""
    if not request.catch:
        return None
    places = (Path(request.catch), request.path.parent / request.catch)
    return next((place for place in places if place.is_file()), None)
