"""The data that ship with the package."""

from importlib.resources import as_file, files

from stockbench.data.reading.reader import read_stock
from stockbench.data.stock import Stock
from stockbench.data.units import Units


def white_shrimp() -> Stock:
    """Return the data of SEDAR 87 for Gulf white shrimp, 1980 to 2022.

    Returns
    -------
    Stock
        The survey index and the landings, each in three size classes.

    Examples
    --------
    >>> import stockbench as sb
    >>> sb.white_shrimp()
    <Stock 'Gulf white shrimp': 1980 to 2022; series Large, Medium, Small; with catch>
    """
    with as_file(files("stockbench.data") / "white_shrimp.csv") as path:
        return read_stock(
            path,
            name="Gulf white shrimp",
            units=Units(index="shrimp per 10-minute tow", catch="10 million lb of tails"),
            source=(
                "SEDAR 87 (2025), Gulf White Shrimp Assessment Process Report, Tables 1 and 2: "
                "Louisiana Department of Wildlife and Fisheries survey, and commercial landings"
            ),
        )
