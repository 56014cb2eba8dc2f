"""The data frames of an .rds or .rda file as numbered lines of cells."""

import bz2
import gzip
import lzma
from collections.abc import Iterator, Mapping
from io import BytesIO
from typing import Any

import pandas as pd

from stockbench.data.cells import Line, as_cell
from stockbench.data.limits import LIMITS, require_within
from stockbench.errors import InputError

PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
SIGNATURES = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")
SECONDS = {"Date": 86400, "POSIXct": 1}


def unpacked(raw: bytes) -> bytes:
    """R compresses its files, and a text file may be compressed too."""
    for mark, module in PACKINGS.items():
        if raw.startswith(mark):
            try:
                with module.open(BytesIO(raw)) as file:
                    raw = file.read(LIMITS["bytes"] + 1)
            except Exception as error:  # Each library has its own errors.
                raise InputError(f"The file is compressed, and damaged ({error}).") from None
            require_within("bytes", len(raw))
    if raw.startswith(tuple(PACKINGS)):
        raise InputError("The file is compressed twice. Unpack it first.")
    return raw


def read_r(raw: bytes) -> dict[str, list[Line]]:
    """By name, such as "cpue" or, inside a list, "bet$cpue". A lone data frame has none."""
    from rdata import conversion, parser

    # Each string is an object, and they are slow to parse: 0x40009 begins one in ASCII.
    require_within("cells", 10 * raw.count(b"\0\x04\0\x09"))
    expanded = 0

    def counted(expand: Any) -> Any:
        def within_limits(state: Any) -> Any:
            nonlocal expanded
            require_within("cells", expanded := expanded + abs(state.value[0]))
            return expand(state)

        return within_limits

    sequences = {
        name: counted(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    frame = conversion.DEFAULT_CLASS_MAP["data.frame"]
    classes: dict[Any, Any] = {
        **conversion.DEFAULT_CLASS_MAP,
        **dict.fromkeys(["tbl_df", "spec_tbl_df", "grouped_df", "data.table"], frame),
        **dict.fromkeys(SECONDS, _dates),
    }
    try:
        ending = ".rda" if raw.startswith(b"RD") else ".rds"
        parsed = parser.parse_data(raw, altrep_constructor_dict=sequences, extension=ending)
        tables = dict(_frames("", conversion.convert(parsed, classes, default_encoding="utf_8")))
    except InputError:
        raise
    except Exception as error:  # A damaged file can raise anything.
        raise InputError(f"This R file cannot be read ({error!r:.100}). Save it again.") from None
    if not tables:
        raise InputError("This R file holds no data frame. Save one, with as.data.frame.")
    return tables


def _dates(values: Any, attributes: Mapping[str, Any]) -> Any:
    seconds = pd.Series(values, dtype=float) * SECONDS[attributes["class"][0]]
    moments = pd.to_datetime(seconds, unit="s", utc=True)
    zone = next(iter(attributes.get("tzone", ())), "")
    # Midnight in a zone that the file does not name is within half a day of midnight in UTC.
    local = moments.dt.tz_convert(str(zone)) if zone else moments.dt.round("D")
    return local.dt.strftime("%Y-%m-%d").to_numpy(object)


def _frames(name: str, value: Any) -> Iterator[tuple[str, list[Line]]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _frames(f"{name}${key}" if name else str(key), item)
    elif isinstance(value, pd.DataFrame):
        require_within("rows", len(value))
        require_within("columns", value.shape[1])
        require_within("cells", value.size)
        # Row names come first with no header, as write.csv has them. They may be the years.
        rows = value.astype(object).where(value.notna(), "").itertuples()
        lines = [(k, [as_cell(each) for each in row]) for k, row in enumerate(rows, start=1)]
        yield name, [(0, ["", *map(str, value.columns)]), *lines]
