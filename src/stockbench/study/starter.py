"""A first study to edit."""

from importlib.resources import files
from os import PathLike
from pathlib import Path

from stockbench.errors import InputError
from stockbench.files import write_whole

SOURCES = {"study.toml": __package__, "white_shrimp.csv": "stockbench.data"}


def init_study(folder: str | PathLike[str]) -> Path:
    """Write a commented study file and example data, to edit.

    Parameters
    ----------
    folder : str or path
        It is made if need be. No file in it is overwritten.

    Returns
    -------
    Path
        The study file, `study.toml`.
    """
    root = Path(folder)
    if present := [name for name in SOURCES if (root / name).exists()]:
        raise InputError(f"{root / present[0]} already exists. Choose another folder.")
    try:
        for name, package in SOURCES.items():
            write_whole(root / name, (files(package) / name).read_bytes())
    except OSError as error:
        raise InputError(f"The study cannot be written to {root}: {error.strerror}.") from None
    return root / "study.toml"
