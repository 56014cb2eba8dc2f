"""Tables as JSON and arrays as NetCDF, exactly, and in forms that R reads."""

import json
import math
from collections.abc import Mapping
from io import BytesIO
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

NOT_FINITE = {"NaN": np.nan, "Inf": np.inf, "-Inf": -np.inf}
ONLY_A_DIMENSION = b"This is a netCDF dimension but not a netCDF variable."
"""How the NetCDF-4 format marks a dataset that has no values."""
Variable = tuple[tuple[str, ...], np.ndarray]
"""The names of the dimensions, and the values."""


def json_bytes(document: Any, indent: int | None = None) -> bytes:
    return json.dumps(_strict(document), allow_nan=False, indent=indent).encode()


def _strict(value: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, by R's spelling of them."""
    if type(value) is float and math.isfinite(value):  # Nearly every value, so it is asked first.
        return value
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and np.isnan(value):
        return "NaN"
    if isinstance(value, float) and np.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    return value


def number(value: float | str) -> float:
    return NOT_FINITE[value] if isinstance(value, str) else value


def with_numbers(value: Any) -> Any:
    """Turn R's spellings of NaN and infinity back into numbers, at any depth."""
    if isinstance(value, dict):
        return {key: with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_numbers(item) for item in value]
    return NOT_FINITE.get(value, value) if isinstance(value, str) else value


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_cell(item) for item in value]
    if isinstance(value, Real | str | np.bool_):
        return None if pd.isna(value) else value
    return None if value is None or value is pd.NA else str(value)


def from_table(table: pd.DataFrame) -> dict[str, Any]:
    """Return a table as JSON can hold it. `data` has the index and then the columns."""
    index = table.index
    parts = [index.get_level_values(k) for k in range(index.nlevels)]
    parts += [column for _, column in table.items()]
    labels, data, types = [_cell(name) for name in [*index.names, *table.columns]], {}, []
    for label, values in zip(labels, parts, strict=True):
        name = "row" if label is None else str(label)
        while name in data:
            name += "_"
        kind = values.dtype.kind if isinstance(values.dtype, np.dtype) else "O"
        types.append(
            {"f": "number", "i": "integer", "u": "integer", "b": "logical"}.get(kind, "any")
        )
        data[name] = values.tolist() if types[-1] != "any" else [_cell(cell) for cell in values]
    names = [_cell(name) for name in table.columns.names]
    return {"index": index.nlevels, "labels": labels, "types": types, "data": data, "across": names}


def to_table(stored: Mapping[str, Any]) -> pd.DataFrame:
    parts = []
    for kind, values in zip(stored["types"], stored["data"].values(), strict=True):
        if kind == "number":
            values = [number(value) for value in values]
        dtype = {"number": float, "integer": np.int64, "logical": bool}.get(kind)
        parts.append(np.array(values, dtype) if dtype else pd.Series(values))
    levels, labels, across = stored["index"], stored["labels"], stored["across"]
    table = pd.DataFrame(dict(enumerate(parts[levels:])), pd.RangeIndex(len(parts[0])))
    if levels > 1:
        table.index = pd.MultiIndex.from_arrays(parts[:levels], names=labels[:levels])
    else:
        table.index = pd.Index(parts[0], name=labels[0])
    if len(across) > 1:
        table.columns = pd.MultiIndex.from_tuples(map(tuple, labels[levels:]), names=across)
    else:
        table.columns = pd.Index(labels[levels:], name=across[0])
    return table


def plain_time(time: float) -> float:
    return int(time) if isinstance(time, Integral) else float(time)


def netcdf_bytes(variables: Mapping[str, Variable]) -> bytes:
    """Return the variables as a NetCDF file. It is made in memory: HDF5 crashes on a full disk."""
    import h5netcdf
    import h5py

    with h5netcdf.File(buffer := BytesIO(), "w") as file:
        for name, (dimensions, values) in variables.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.dimensions[dimension] = size
            kind = values.dtype.kind
            dtype = {"b": np.int8, "U": h5py.string_dtype()}.get(kind, values.dtype)
            variable = file.create_variable(name, dimensions, dtype)
            if values.size:
                variable[...] = values.astype(dtype)
            if kind == "b":
                variable.attrs["dtype"] = "bool"
    return buffer.getvalue()


def netcdf_arrays(content: bytes) -> dict[str, np.ndarray]:
    """Return a NetCDF file's variables. Reading it as plain HDF5 takes a quarter of the time."""
    import h5py

    arrays = {}
    with h5py.File(BytesIO(content), "r") as file:
        for name, dataset in file.items():
            if dataset.attrs.get("NAME", b"").startswith(ONLY_A_DIMENSION):
                continue
            values = (dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset)[...]
            arrays[name] = values.astype(bool) if dataset.attrs.get("dtype") == "bool" else values
    return arrays
