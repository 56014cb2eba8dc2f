"""From a DataFrame to a stock's data."""

from dataclasses import replace
from typing import Any

import pandas as pd

from stockbench.data.reading.options import Options
from stockbench.data.reading.recorded_warnings import recorded_warnings
from stockbench.data.reading.stock_data import StockData
from stockbench.data.reading.tables.assembling import read_tables
from stockbench.data.reading.tables.table import table_of_frame


def read_frame(frame: pd.DataFrame, **arguments: Any) -> tuple[StockData, tuple[str, ...]]:
    """Read a table with the options of `Stock.from_frame`. Return its data and any warnings."""
    with recorded_warnings() as warnings:
        options = Options.from_arguments(**arguments)
        data = read_tables({options.needed: table_of_frame(frame)}, options)
    return data, tuple(warnings)


def read_long_table(frame: pd.DataFrame, *, catch_only: bool, description: str) -> StockData:
    """Read a long table that a format has built, and in which nothing is left to guess.

    Parameters
    ----------
    frame : DataFrame
        It has the column time, and any of season, survey, stratum, fleet, index, se (of the log
        index), cv, catch (of the row's stratum), catch_cv and covariate_NAME. NaN is missing.
    catch_only : bool
        Whether to read the catch alone.
    description : str
        A sentence that says what was read, for `stockbench check` to show.
    """
    options = Options(
        columns={role: role for role in ("survey", "stratum", "fleet") if role in frame},
        catch_by="stratum",
        catch_only=catch_only,
        se_scale="log",
        missing=(),
    )
    data = read_tables({options.needed: table_of_frame(frame)}, options)
    return replace(data, account=(description,))
