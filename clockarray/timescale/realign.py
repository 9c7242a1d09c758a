"""`realign`: any clocks on the ensemble's input reference, against its scale."""

import warnings
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from clockarray.model import schema
from clockarray.model.chunks import chunks_of_whole_days
from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.kernel import Floats, Ints
from clockarray.model.names import match_names
from clockarray.model.reference import FOLLOWED, GPS, INPUT_REFERENCE, UNSTATED, by_date, followed_reference, is_joint
from clockarray.model.selection import DAY, SECOND, time_text
from clockarray.model.units import NS
from clockarray.timescale.conversion import with_gps_time_named
from clockarray.timescale.interpolation import Nodes, scale_of_day

EPOCHS_COMPARED, SAME_REFERENCE = 500, 1 * NS
LONGEST_INTERVAL = 3600 * SECOND  # across which a scale is interpolated


def realign(ds: xr.Dataset, scale: xr.Dataset) -> xr.Dataset:
    """Give any clocks against a timescale that was formed on the same reference, at any epochs.

    One value is taken from all clocks at each epoch, so their differences do not change. It is interpolated between
    the scale's epochs, but never across midnight, a gap or a restart: up to these, the scale is carried on at its own
    rate for less than one interval. Where the reference steps between two epochs of the scale, the clocks show when.
    Lazy if either argument is chunked.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks against the reference that the ensemble's input had, such as the same files read at 30 s.
    scale : xarray.Dataset
        A result of `ensemble`, or an archive.

    Returns
    -------
    xarray.Dataset
        `ds` with `phase` and `gps_time` against the steered scale, and the `scale` that was taken off, in seconds.
        Where the scale is unknown they are NaN, with a warning.

    See Also
    --------
    ensemble : Forms the scale.
    to_rinex : Writes the result for positioning software.

    Examples
    --------
    >>> clocks = ca.simulate(days=1, interval=30)
    >>> scale = clocks.isel(epoch=slice(None, None, 10)).igs.ensemble()
    >>> clocks.igs.realign(scale).sizes["epoch"]
    2880
    """
    if not isinstance(scale, xr.Dataset) or "scale" not in scale.data_vars:
        raise ClockarrayError(
            "`scale` must be a result of `ensemble`, with its variable `scale`. The clocks come first, as in "
            "clocks.igs.realign(result)."
        )
    ds, scale = _in_order(schema.checked(ds)), _in_order(schema.checked(scale) if "phase" in scale else scale)
    _refuse_other_reference(ds, scale)
    _compare_common_clocks(ds, scale)
    offset, segment = _scale_at(ds, scale)

    taken = xr.Variable("epoch", offset)
    gps_time = ds["gps_time"].variable if "gps_time" in ds else 0.0
    added = {"phase": ds["phase"].variable - taken, "gps_time": gps_time - taken, "scale": taken}
    if "segment" in scale:
        added["segment"] = xr.Variable("epoch", segment)
    stale = {*schema.BY_CLOCK, *schema.BY_EPOCH, schema.STATE, schema.STATE_DIM} - {"phase", "sigma"}
    result = schema.describe(ds.drop_vars(stale, errors="ignore").assign(added))
    result.attrs = {name: value for name, value in ds.attrs.items() if name != "ensemble_settings"}
    result.attrs |= {name: scale.attrs[name] for name in ("reference", INPUT_REFERENCE) if name in scale.attrs}
    result.attrs["ensemble_method"] = scale.attrs.get("ensemble_method", "unknown")
    result.attrs[FOLLOWED] = followed_reference(ds)
    if result.attrs[FOLLOWED] != GPS and "gps_time" in scale and followed_reference(scale) == GPS:
        # The scale's input told where GPS time is, and these clocks do not: as the IGS's 5-minute and 30 s files.
        known = scale["gps_time"].reindex(epoch=ds["epoch"]).variable
        result = schema.describe(result.assign(gps_time=known)).assign_attrs({FOLLOWED: GPS})
    return schema.with_history(with_gps_time_named(result), "realign")


def _in_order(ds: xr.Dataset) -> xr.Dataset:
    if not ds.sizes.get("epoch"):
        raise ClockarrayError("The clocks and the scale must each have at least one epoch.")
    return ds if ds.indexes["epoch"].is_monotonic_increasing else ds.sortby("epoch")


def _nanoseconds(ds: xr.Dataset) -> Ints:
    return np.asarray(ds["epoch"].values.astype("M8[ns]").view(np.int64))


def _refuse_other_reference(ds: xr.Dataset, scale: xr.Dataset) -> None:
    systems = [each.attrs.get("time_system") for each in (ds, scale)]
    if all(systems) and systems[0] != systems[1]:
        raise ClockarrayError(f"The clocks' epochs are in {systems[0]} time, and the scale's in {systems[1]} time.")
    ours, theirs = ds.attrs.get("reference"), scale.attrs.get(INPUT_REFERENCE)
    if "ensemble_method" in ds.attrs and ours != theirs:
        raise ClockarrayError("These clocks are against an ensemble timescale already. Realign the original ones.")
    our_days, their_days = by_date(ds.attrs), by_date(scale.attrs)
    for date in np.unique(ds["epoch"].values.astype("M8[D]")).astype(str).tolist():
        one, other = (
            days.get(date, {}).get("reference") if is_joint(str(text)) else text
            for text, days in ((ours, our_days), (theirs, their_days))
        )
        if one != other and not {one, other} & {None, UNSTATED}:
            raise ClockarrayError(
                f"On {date} the clocks are against {one}, but the scale was formed on {other}. Form the scale from "
                "the same product, or correct the clocks' attribute `reference` if the two are the same."
            )


def _compare_common_clocks(ds: xr.Dataset, scale: xr.Dataset) -> None:
    """Two solutions may name one reference and still differ. Lazy input is not computed for this."""
    if "phase" not in scale or ds["phase"].chunks or scale["phase"].chunks:
        return
    known = scale["clock"].values.tolist()
    _, here, there = np.intersect1d(match_names(ds["clock"].values.tolist(), known), known, return_indices=True)
    epochs, now, then = np.intersect1d(_nanoseconds(ds), _nanoseconds(scale), return_indices=True)
    some = slice(None, None, epochs.size // EPOCHS_COMPARED + 1)
    original = scale["phase"].values[np.ix_(there, then[some])] + scale["scale"].values[then[some]]
    difference = ds["phase"].values[np.ix_(here, now[some])] - original
    shared = np.nanmedian(difference[:, np.isfinite(difference).any(axis=0)], axis=0) if here.size else np.empty(0)
    if (largest := np.abs(shared).max(initial=0)) > SAME_REFERENCE:
        message = (
            f"The clocks differ by up to {largest / NS:.1f} ns from the same clocks in the scale's input, so they are "
            "not on its reference, and the result is off by as much."
        )
        warnings.warn(message, ClockarrayWarning, stacklevel=3)


def _scale_at(ds: xr.Dataset, scale: xr.Dataset) -> Any:
    """The scale and its segment at the epochs of `ds`, as two rows."""
    epochs, times = _nanoseconds(ds), _nanoseconds(scale)
    if not np.isin(epochs // DAY, times // DAY).any():
        raise ClockarrayError(
            f"The scale runs from {time_text(times[0])} to {time_text(times[-1])}, and so covers none of the clocks' "
            f"days, from {time_text(epochs[0])} to {time_text(epochs[-1])}."
        )
    interval = int(np.diff(times).min(initial=LONGEST_INTERVAL))
    series = [scale["scale"].data, scale["segment"].data if "segment" in scale else np.zeros(times.size)]
    phase = ds["phase"].data
    if not any(map(dask.is_dask_collection, [phase, *series])):
        return _of_days(epochs, phase, interval, times, *series)

    _, midnights = np.unique(epochs // DAY, return_index=True)
    chunks, _ = chunks_of_whole_days(ds["phase"].chunksizes.get("epoch", (epochs.size,)), midnights)
    blocks = da.asarray(phase).rechunk((-1, chunks)).to_delayed(optimize_graph=False).ravel()
    parts = []
    for own, block in zip(np.split(epochs, np.cumsum(chunks)[:-1]), blocks, strict=True):
        span = _whole_days(times, own)
        # Not optimised apart, so that a lazy ensemble runs only once.
        nodes = [da.asarray(each[span]).rechunk(-1).to_delayed(optimize_graph=False)[0] for each in series]
        part = dask.delayed(_of_days, pure=True)(own, block, interval, times[span], *nodes)
        parts.append(da.from_delayed(part, (2, own.size), float))
    return da.concatenate(parts, axis=1)


def _whole_days(times: Ints, epochs: Ints) -> slice:
    return slice(*np.searchsorted(times, [epochs[0] // DAY * DAY, (epochs[-1] // DAY + 1) * DAY]).tolist())


def _of_days(epochs: Ints, phase: Floats, interval: int, times: Ints, scale: Floats, segment: Floats) -> Floats:
    result = np.empty((2, epochs.size))
    _, starts = np.unique(epochs // DAY, return_index=True)
    for day in map(slice, starts, [*starts[1:], None]):
        span = _whole_days(times, epochs[day])
        known = span.start + np.flatnonzero(np.isfinite(scale[span]))
        nodes = Nodes(times[known], scale[known], segment[known], interval)
        result[:, day] = scale_of_day(epochs[day], phase[:, day], nodes)
    unknown = np.isnan(result[0])
    if (lost := epochs[unknown][np.isfinite(phase[:, unknown]).any(axis=0)]).size:
        message = (
            f"The scale is unknown at {lost.size:,} epochs that have clocks, from {time_text(lost[0])} to "
            f"{time_text(lost[-1])}. Their values are left out."
        )
        warnings.warn(message, ClockarrayWarning, stacklevel=4)
    return result
