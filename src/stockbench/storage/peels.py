"""A Peel as a record, and back."""

import numpy as np

from stockbench.diagnostics.hindcast import Peel
from stockbench.engine.encoding import (
    Variable,
    from_table,
    netcdf_arrays,
    netcdf_bytes,
    number,
    plain_time,
    to_table,
)
from stockbench.engine.store import Record
from stockbench.storage.fits import from_peak, to_peak

TABLES = ("status", "estimated_index", "next_status", "next_index")
DIMENSIONS = ("survey", "draw", "step")


def peel_record(peel: Peel) -> Record:
    with_recorded_catch = np.array(list(peel.log_forecast.values()))
    with_last_catch = np.array(list(peel.held_forecast.values()))
    variables: dict[str, Variable] = {
        "survey": (("survey",), np.array(list(peel.log_forecast))),
        "log_forecast": (DIMENSIONS, with_recorded_catch),
    }
    if not np.array_equal(with_recorded_catch, with_last_catch):
        variables["held_forecast"] = (DIMENSIONS, with_last_catch)
    record = Record()
    record.document = {
        "origin": plain_time(peel.origin),
        "draws": record.attach("forecast", "nc", netcdf_bytes(variables)),
        "msy": peel.msy,
        "peak": from_peak(peel.peak),
        "faults": peel.faults,
        "near_miss": peel.near_miss,
        "catch_lag": peel.catch_lag,
        **{name: from_table(getattr(peel, name)) for name in TABLES},
    }
    return record


def peel_of(record: Record) -> Peel:
    stored = record.document
    arrays = netcdf_arrays(record.files[stored["draws"]])
    with_recorded_catch, surveys = arrays["log_forecast"], arrays["survey"]
    return Peel(
        origin=stored["origin"],
        log_forecast=dict(zip(surveys, with_recorded_catch, strict=True)),
        held_forecast=dict(
            zip(surveys, arrays.get("held_forecast", with_recorded_catch), strict=True)
        ),
        msy=number(stored["msy"]),
        peak=to_peak(stored["peak"]),
        faults=stored["faults"],
        near_miss=stored.get("near_miss", False),
        catch_lag=stored.get("catch_lag", 0),
        **{name: to_table(stored[name]) for name in TABLES},
    )
