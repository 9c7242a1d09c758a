"""Checks of what the analyses of jumps are given, and the attributes that their results inherit."""

import numbers
from typing import Any

import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayError
from clockarray.model.series import inherited

DIMS = ("clock", "boundary")


def checked_jumps(jumps: xr.Dataset) -> xr.Dataset:
    """The Dataset in (clock, boundary) order. Raises `ClockarrayError` unless it holds `jump` on those."""
    if not isinstance(jumps, xr.Dataset) or "jump" not in jumps.data_vars:
        raise ClockarrayError("This needs a Dataset with the variable `jump`: call day_boundary_jumps first.")
    for dim in DIMS:
        if dim in jumps.coords and jumps[dim].ndim == 0:  # as left by jumps.sel(clock="WSRT")
            jumps = jumps.expand_dims(dim)
    if (
        set(jumps["jump"].dims) != set(DIMS)
        or not set(DIMS) <= set(jumps.indexes)
        or jumps["boundary"].dtype.kind != "M"
    ):
        raise ClockarrayError("`jump` must lie on the coordinates `clock` (names) and `boundary` (datetime64).")
    if not jumps.indexes["boundary"].is_unique:
        raise ClockarrayError("Each midnight must occur once in `boundary`. Use drop_duplicates('boundary').")
    if not jumps.indexes["boundary"].is_monotonic_increasing:
        jumps = jumps.sortby("boundary")
    return jumps.transpose(*DIMS, ...)


def result_attributes(source: xr.Dataset, function: str) -> dict[str, Any]:
    """The attributes of a function's result: its name, and what says where the input came from."""
    rules = {"jump_rules": source.attrs["jump_rules"]} if "jump_rules" in source.attrs else {}
    return {**inherited(source), **rules, "result": function}


def checked_count(name: str, value: int, least: int) -> int:
    if not isinstance(value, numbers.Integral) or value < least:
        raise ClockarrayError(f"`{name}` must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def checked_seconds(name: str, value: float | None, implausible: float = 1.0) -> float:
    """A positive number of seconds; None is infinite. From `implausible` up, the user must have meant another unit."""
    if value is None:
        return np.inf
    if not isinstance(value, numbers.Real) or isinstance(value, np.timedelta64) or not value > 0:
        raise ClockarrayError(f"`{name}` must be a positive number of seconds or None, not {value!r}.")
    if implausible <= value < np.inf:
        raise ClockarrayError(
            f"`{name}` is in seconds, so {value:g} is far too large. For {value:g} ps give {value:g}e-12."
        )
    return float(value)
