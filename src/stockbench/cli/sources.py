"""What the STUDY|DATA of a command is: a study, one stock's data, or a league's many stocks."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockbench.cli.flags import with_flags
from stockbench.cli.messages import plain_messages
from stockbench.errors import InputError

if TYPE_CHECKING:
    from stockbench import Study


def is_study(source: Path, flags: dict[str, Any]) -> bool:
    """Return whether the source is a study file, and if so refuse any flag that is for data."""
    if source.suffix.lower() != ".toml":
        return False
    if given := [name for name, value in flags.items() if value]:
        flag = given[0].replace("_", "-")
        raise InputError(f"--{flag} is for a data file. In a study, set it in [data].")
    return True


def study_or_data(
    source: Path, options: dict[str, Any], provisional_catch: list[float] | None
) -> Path | dict[str, Any]:
    """Return a study file's path, or a study made from a data file.

    The data are read first, so that bad ones are refused before the models' libraries load.
    """
    from stockbench.data import read_stock

    if is_study(source, options | {"provisional_catch": provisional_catch}):
        return source
    if is_league_folder(source):
        raise InputError(f"{source} is a folder of many stocks. Use: stockbench league {source}")
    # Only here are the options flags. A study gives them in its [data].
    with plain_messages(reword=with_flags):
        try:
            stock = read_stock(source, **options)
        except InputError as error:
            if not _may_hold_many_stocks(source, options):
                raise
            raise InputError(
                f"{error}\nIf {source} holds many stocks, use `stockbench league`, or "
                "`stockbench check --league`."
            ) from None
    if provisional_catch:
        one = len(provisional_catch) == 1
        stock = stock.with_provisional_catch(provisional_catch[0] if one else provisional_catch)
    return {"data": stock}


def with_official(study: "Study", official: Path | None) -> "Study":
    """Return the study with this file as its stock's official status."""
    from stockbench.data.reading.official import required_official

    if official is None:
        return study
    if study.many:
        raise InputError("--official is for one stock. Set `official` in each [stocks.NAME].")
    return replace(
        study, cases={"": replace(study.cases[""], official=required_official(official))}
    )


def is_league_folder(source: Path) -> bool:
    """Return whether this folder has a catalog or a subfolder of data, and is not one stock's."""
    if not source.is_dir():
        return False
    has_catalog = any(path.stem.casefold() == "catalog" for path in source.iterdir())
    return (has_catalog or (source / "data").is_dir()) and not _is_one_stocks(source)


def _is_one_stocks(folder: Path) -> bool:
    """Return whether the folder has Lowestoft files, or a file that JABBA's catch could be in."""
    from stockbench.data.reading.formats import jabba, lowestoft

    names = [path.stem.casefold() for path in folder.iterdir() if path.is_file()]
    has_catch = any(word in name for name in names for word in jabba.FILE_NAMES["catch"])
    return has_catch or lowestoft.recognises(folder)


def _may_hold_many_stocks(source: Path, options: dict[str, Any]) -> bool:
    from stockbench.data.reading.many_stocks import stocks_in_table

    if source.is_dir():
        return len(list(source.iterdir())) > 1 and not _is_one_stocks(source)
    try:
        # Any warning was given as the file was read for one stock.
        with warnings.catch_warnings(action="ignore"):
            stocks = stocks_in_table(source, None, options)
    except InputError:
        return False
    # A column that only numbers the rows would make a stock of each.
    return len(stocks) > 1 and any(len(rows.table.cells) > 1 for rows in stocks.values())
