"""UTC minus a timescale, through GPS time and the BIPM's C0: the paper's figure 6."""

import os
import warnings
from collections.abc import Iterable

import numpy as np
import xarray as xr

from clockarray.io.bipm.c0 import read_c0
from clockarray.io.files.text import PathLike
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.reference import FOLLOWED, GPS, UNDECLARED, followed_reference
from clockarray.model.series import inherited


def utc_offset(ds: xr.Dataset, c0: xr.DataArray | PathLike | Iterable[PathLike]) -> xr.Dataset:
    """UTC minus the reference of `ds`, without whole seconds, at each midnight: `c0 + gps_time`.

    This takes the GPS time that the BIPM tracks and that of the clock product for the same, which the paper trusts to
    about 10 ns. A date without C0 or without `gps_time` is NaN.

    Data that are whole days apart keep their own epochs. If those lie at another hour, such as noon, C0 is
    interpolated between the two midnights.

    Parameters
    ----------
    ds : xarray.Dataset
        A result of `ensemble`, or any clock Dataset. Without `gps_time` in the input, its reference counts as GPS time.
        That warns if the attribute `reference` names anything else, and is refused for another time system.
    c0 : xarray.DataArray, path or paths
        A result of `read_c0`, or what that function takes.

    Returns
    -------
    xarray.Dataset
        `utc_offset`, `c0` and `gps_time`, in seconds on a daily `epoch`, and `segment` if `ds` has it.

    See Also
    --------
    read_c0 : Reads the BIPM's C0.
    plots.offset : Draws the result.

    Examples
    --------
    >>> clocks = ca.simulate(days=2, network={"maser": 3}, faults=False)
    >>> c0 = xr.DataArray([2e-9, 3e-9], {"epoch": pd.date_range("2002-02-17", periods=2)})
    >>> clocks.igs.utc_offset(c0).utc_offset.values.tolist()
    [2e-09, 3e-09]
    """
    ds = schema.checked(ds)
    system = ds.attrs.get("time_system", "GPS")
    followed = followed_reference(ds)
    if followed != GPS and system != "GPS":
        raise ClockarrayError(
            f"C0 links UTC to GPS time, but these clocks are in {system} time, and their source has no `gps_time`."
        )
    dates = _dates(ds["epoch"].values)
    offset = _c0_at(c0, dates)
    if followed not in (GPS, UNDECLARED):
        message = (
            f"C0 links UTC to GPS time, but these clocks give only {followed}. That is taken for GPS time, so the "
            "result is wrong by their difference, which is unknown."
        )
        warnings.warn(message, ClockarrayWarning, stacklevel=2)
    gps_time = ds["gps_time"].reindex(epoch=dates).data if "gps_time" in ds else np.zeros(dates.size)
    long_name = "UTC less the reference, without whole seconds"
    variables = {
        "utc_offset": ("epoch", offset + gps_time, {"long_name": long_name, "units": "s"}),
        "c0": ("epoch", offset, {"long_name": "UTC less GPS time, without whole seconds", "units": "s"}),
        "gps_time": ("epoch", gps_time),
    }
    if "segment" in ds:
        variables["segment"] = ("epoch", ds["segment"].reindex(epoch=dates).data)
    attrs = {**inherited(ds), FOLLOWED: followed, "result": "utc_offset"}
    return schema.describe(xr.Dataset(variables, {"epoch": dates}, attrs))


def _dates(epochs: np.ndarray) -> np.ndarray:
    """Every midnight, or the epochs themselves if they are whole days apart."""
    day = np.timedelta64(1, "D")
    if epochs.size > 1 and not ((steps := np.diff(epochs)) % day).any() and (steps == steps[0]).all():
        return epochs
    if not (midnights := epochs[epochs == epochs.astype("M8[D]")]).size:
        raise ClockarrayError("C0 is given at 0 h, but no epoch of the Dataset lies at midnight.")
    return np.arange(midnights.min(), midnights.max() + day, day)


def _c0_at(c0: xr.DataArray | PathLike | Iterable[PathLike], dates: np.ndarray) -> np.ndarray:
    conflicting = []
    if isinstance(c0, xr.Dataset) or not isinstance(c0, xr.DataArray | os.PathLike | Iterable):
        raise ClockarrayError(f"`c0` must be a result of read_c0 or a file, not a {type(c0).__name__}.")
    if not isinstance(c0, xr.DataArray):
        c0 = read_c0(c0, repeated="last")
        conflicting = sorted(set(c0.attrs["conflicting_dates"].split()) & set(np.datetime_as_string(dates, "D")))
    if c0.dims != ("epoch",) or c0["epoch"].dtype.kind != "M" or not c0.indexes["epoch"].is_unique or not c0.size:
        raise ClockarrayError("`c0` must have one value for each date, on a datetime64 `epoch`, as read_c0 gives it.")
    if c0.attrs.get("units", "s") != "s" or (abs(c0) > 1e-4).any():
        raise ClockarrayError("`c0` must be in seconds, without the whole seconds between UTC and GPS time.")
    midnights, day = dates.astype("M8[D]").astype(dates.dtype), np.timedelta64(1, "D")
    values, share = c0.reindex(epoch=midnights).values, (dates - midnights) / day
    if share.any():
        values = values + share * (c0.reindex(epoch=midnights + day).values - values)
    missing = int(np.isnan(values).sum())
    if missing == dates.size:
        given, needed = (
            " to ".join(np.datetime_as_string(np.sort(days)[[0, -1]], "D")) for days in (c0["epoch"], dates)
        )
        raise ClockarrayError(f"C0, given from {given}, has no value at 0 h from {needed}, which the clocks span.")
    if missing:
        warnings.warn(f"C0 is missing on {missing} of {dates.size} dates.", ClockarrayWarning, stacklevel=3)
    if conflicting:
        message = f"C0 has several values on {', '.join(conflicting)}. The last is used; read_c0 offers the others."
        warnings.warn(message, ClockarrayWarning, stacklevel=3)
    return values
