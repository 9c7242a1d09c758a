"""What a Dataset's `gps_time` really stands for. On a day without a record of GPS time, that is the reference."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

FOLLOWED, INPUT_REFERENCE = "followed_reference", "input_reference"

GPS = "GPS time"
UNDECLARED = "the input's reference"  # of a Dataset without the attribute `reference`
UNKNOWN = "the input's unstated reference"
UNSTATED, REFERENCE_CLOCK = "not stated", "reference clock "
_JOINT = "each file's own reference ("

SOURCE_HEADERS = "source_headers"
PREDICTED_FROM = "predicted_from"  # the attribute that marks predictions: the last epoch that they can rest on

# What one day's source file said, as `io.rinex.source_headers` records it. What a header lacks is left out.
DayHeader = dict[str, Any]


def followed_reference(ds: xr.Dataset) -> str:
    """In words, what the ensemble takes or took for GPS time: `GPS` only if it is known to be that.

    Otherwise it is a name such as "reference clock BRUX". `ds` is a result of `ensemble`, or its input.
    """
    if FOLLOWED in ds.attrs:
        return str(ds.attrs[FOLLOWED])
    if "ensemble_method" in ds.attrs and {"scale", "gps_time"} <= set(ds.variables):
        return _of_version_1(ds)
    days = by_date(ds.attrs)
    has_gps_time = "gps_time" in ds
    if has_gps_time and not any(day.get("has_gps_time") for day in days.values()):  # it is the user's own
        return GPS
    sources = [days[date] for date in _dates(ds) if date in days] or [{"has_gps_time": has_gps_time}]
    return joint_reference([_followed_on(source, ds.attrs, has_gps_time) for source in sources])


def dates_without_gps_time(ds: xr.Dataset) -> set[str]:
    """The dates on which `gps_time` holds something else, since the ensemble's input did not give it."""
    if "ensemble_method" not in ds.attrs or (followed := followed_reference(ds)) == GPS:
        return set()
    days = by_date(ds.attrs) if is_joint(followed) else {}
    known = {date for date, day in days.items() if day.get("has_gps_time") or day.get("reference") == GPS}
    return set(_dates(ds)) - known


def joined_provenance(attributes: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """The attributes of this module and `source_headers` for parts joined in time. A later part's day prevails."""
    joined = {}
    for name in (FOLLOWED, INPUT_REFERENCE):
        if texts := [str(attrs[name]) for attrs in attributes if name in attrs]:
            joined[name] = joint_reference(texts)
    if days := {date: day for attrs in attributes for date, day in by_date(attrs).items()}:
        joined[SOURCE_HEADERS] = to_text(days)
    return joined


def joint_reference(references: list[str]) -> str:
    """One description for files that each have their own."""
    distinct = list(dict.fromkeys(references))
    if len(distinct) == 1:
        return distinct[0]
    parts = [part for text in distinct for part in (text[len(_JOINT) : -1].split("; ") if is_joint(text) else [text])]
    named = list(dict.fromkeys(part.removeprefix(REFERENCE_CLOCK) for part in parts))
    return f"{_JOINT}{'; '.join(named[:6])}{'; ...' if len(named) > 6 else ''})"


def is_joint(reference: str) -> bool:
    return reference.startswith(_JOINT)


def by_date(attrs: Mapping[str, Any]) -> dict[str, DayHeader]:
    days: dict[str, DayHeader] = json.loads(attrs.get(SOURCE_HEADERS, "{}"))
    return days


def to_text(days: Mapping[str, DayHeader]) -> str:
    return json.dumps(days, separators=(",", ":"), sort_keys=True)


def _dates(ds: xr.Dataset) -> list[str]:
    return [str(day) for day in np.unique(ds["epoch"].values.astype("M8[D]"))]


def _followed_on(source: DayHeader, attrs: Mapping[str, Any], has_gps_time: bool) -> str:
    if has_gps_time and source.get("has_gps_time"):
        return GPS
    reference = str(attrs.get("reference", UNDECLARED))
    if is_joint(reference):
        reference = source.get("reference", reference)
    if reference == UNSTATED or (reference in (GPS, UNDECLARED) and attrs.get("time_system", "GPS") != "GPS"):
        return UNKNOWN
    return reference


def _of_version_1(result: xr.Dataset) -> str:
    """Such a result does not name its input's reference. The IGS's products have always been aligned to GPS time."""
    is_gps = result.attrs.get("time_system", "GPS") == "GPS"
    if is_gps and set(str(result.attrs.get("product")).split(", ")) <= {"igs", "igr", "sim"}:
        return GPS
    if (abs(result["gps_time"] + result["scale"]) > 0).any():  # the input had a record of GPS time
        return GPS
    return UNDECLARED if is_gps and "product" not in result.attrs else UNKNOWN
