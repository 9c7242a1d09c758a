"""One clock product or timescale against another, through the clocks that both hold."""

from typing import Any, Literal, get_args

import numpy as np
import xarray as xr

from clockarray.model import schema
from clockarray.model.choosing import Names, named
from clockarray.model.chunks import chunks_of_whole_days
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats
from clockarray.model.names import match_names
from clockarray.model.segments import mark_of, segment_of
from clockarray.model.selection import as_slice
from clockarray.model.series import clock_coordinates

Method = Literal["robust", "median", "mean"]
METHODS = get_args(Method)

_ROUNDING = 1e-15  # s; below any product's noise
_WILD = 5.0  # sigmas

_LONG_NAMES = {
    "difference": "phase in the first product less that in the second",
    "common_mode": "reference of the second product less that of the first",
    "residual": "difference less the common mode",
    "count": "number of clocks in the common mode",
    "mean": "mean residual",
    "std": "standard deviation of the residuals",
    "rms": "rms residual",
    "n": "number of residuals",
}


def compare(
    ds: xr.Dataset, other: xr.Dataset, *, method: Method = "robust", through: Names | None = None
) -> xr.Dataset:
    """`ds` minus `other` for the clocks and epochs of both, split into a common mode and each clock's own part.

    A phase is a clock less a reference, so the common mode is the reference of `other` minus that of `ds`:
    `compare(finals, rapids).common_mode` is IGRT - IGST. Chunked input gives a lazy result.

    Parameters
    ----------
    ds, other : xarray.Dataset
        Two sets of clocks in the same time system, with `phase` in seconds.
    method : {"robust", "median", "mean"}, default "robust"
        "mean" and "median" are those of the clocks at each epoch. "robust" is a weighted mean without outliers, once
        each clock's bias of the day is off, so that it stays smooth when clocks come and go.
    through : str or iterable of str, optional
        Names or patterns of the clocks that form the common mode; all by default.

    Returns
    -------
    xarray.Dataset
        `difference` and `residual` on `(clock, epoch)`; `common_mode` and `count` on `epoch`; the `mean`, `std`, `rms`
        and number `n` of each clock's residuals. All are in seconds. If either is a result of `ensemble`, `segment`
        changes wherever one of the two timescales restarts.

    See Also
    --------
    utc_offset : A scale against UTC.
    plots.offset : Draws the common mode.

    Examples
    --------
    >>> clocks = ca.simulate(days=1, network={"maser": 3}, faults=False)
    >>> other = clocks.assign(phase=clocks.phase - 5e-9)
    >>> print(f"{clocks.igs.compare(other).common_mode.mean().item():.1e}")
    5.0e-09
    """
    if method not in METHODS:
        raise ClockarrayError(f"`method` must be one of {', '.join(METHODS)}, not {method!r}.")
    ds, other = schema.checked(ds), schema.checked(other)
    first, second = _common(ds, other)
    difference = first.data - second.data
    chosen = difference if through is None else difference[np.flatnonzero(named(first["clock"], through, "through"))]
    common_mode = _by_day(chosen, first["epoch"].values, method)
    residual = difference - common_mode

    n = np.isfinite(residual).sum(axis=1)
    mean = np.nansum(residual, axis=1) / np.where(n > 0, n, np.nan)
    squares = np.nansum((residual - mean[:, None]) ** 2, axis=1)
    arrays = {
        "difference": (schema.DIMS, difference),
        "common_mode": ("epoch", common_mode),
        "residual": (schema.DIMS, residual),
        "count": ("epoch", np.isfinite(chosen).sum(axis=0)),
        "mean": ("clock", mean),
        "std": ("clock", np.sqrt(squares / np.where(n > 1, n - 1, np.nan))),
        "rms": ("clock", np.sqrt(mean**2 + squares / np.maximum(n, 1))),
        "n": ("clock", n),
    }
    variables = {
        name: (*array, {"long_name": _LONG_NAMES[name], "units": "1" if name in ("count", "n") else "s"})
        for name, array in arrays.items()
    }
    if (segment := _joint_segment(ds, other, first["epoch"].values, common_mode)) is not None:
        variables["segment"] = ("epoch", segment, schema.ATTRIBUTES["segment"])
        for name in ("difference", "common_mode"):
            variables[name][2].update(mark_of(first) | mark_of(second))
    attrs = {
        f"{which}_{name}": product.attrs[name]
        for which, product in (("first", ds), ("second", other))
        for name in ("product", "reference", "source")
        if name in product.attrs
    }
    if system := ds.attrs.get("time_system", other.attrs.get("time_system")):
        attrs["time_system"] = system
    coords = {**clock_coordinates(first), "epoch": first["epoch"].variable}
    return xr.Dataset(variables, coords, {**attrs, "result": "compare", "method": method}).unify_chunks()


def _common(ds: xr.Dataset, other: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The phases of both at their common clocks and epochs, in the same order."""
    systems = [product.attrs.get("time_system") for product in (ds, other)]
    if all(systems) and systems[0] != systems[1]:
        raise ClockarrayError(f"The epochs are in {systems[0]} time in one product and {systems[1]} time in the other.")
    rows, other_rows = _same_clocks(*([str(name) for name in product["clock"].values] for product in (ds, other)))
    if not rows:
        raise ClockarrayError("The two products have no clock in common.")
    if not (ds.indexes["epoch"].is_unique and other.indexes["epoch"].is_unique):
        raise ClockarrayError("An epoch repeats in one of the products. Use drop_duplicates('epoch').")
    _, columns, other_columns = np.intersect1d(ds["epoch"].values, other["epoch"].values, return_indices=True)
    if not columns.size:
        spans = [
            " to ".join(np.datetime_as_string(product["epoch"].values[[0, -1]], "s"))
            if product["epoch"].size
            else "none"
            for product in (ds, other)
        ]
        raise ClockarrayError(f"The two products have no epoch in common: one has {spans[0]}, the other {spans[1]}.")
    return (
        ds["phase"].isel(clock=rows, epoch=as_slice(columns)),
        other["phase"].isel(clock=other_rows, epoch=as_slice(other_columns)),
    )


def _joint_segment(ds: xr.Dataset, other: xr.Dataset, epochs: Any, common_mode: Any) -> Any:
    """When the younger of the two segments began."""
    segments = [
        segment[as_slice(product.indexes["epoch"].get_indexer(epochs))]
        for product in (ds, other)
        if (segment := segment_of(product, common_mode)) is not None
    ]
    return np.where(np.isfinite(common_mode), np.fmax(segments[0], segments[-1]), np.nan) if segments else None


def _same_clocks(first: list[str], second: list[str]) -> tuple[list[int], list[int]]:
    """The places of each common clock in both lists, whether they have its short name or its long one."""
    places = {name: place for place, name in enumerate(match_names(second, first))}
    rows = [row for row, name in enumerate(first) if name in places]
    return rows, [places[first[row]] for row in rows]


def _by_day(difference: Any, epochs: Any, method: str) -> Any:
    days = epochs.astype("M8[D]").astype(np.int64)
    if not hasattr(difference, "dask"):
        return _common_mode(difference, days, method)

    import dask.array as da

    by_epoch, _ = chunks_of_whole_days(difference.chunks[1], np.unique(days, return_index=True)[1])
    arguments = (difference.rechunk((-1, by_epoch)), "ce", da.from_array(days, chunks=(by_epoch,)), "e")
    return da.blockwise(_common_mode, "e", *arguments, method=method, concatenate=True, meta=np.empty(0))


def _common_mode(difference: Floats, days: Any, method: str) -> Floats:
    of_day = {"robust": _robust_mean, "median": _median, "mean": _mean}[method]
    return np.concatenate([of_day(day) for day in np.split(difference, np.flatnonzero(np.diff(days)) + 1, axis=1)])


def _mean(values: Floats, weights: Floats | float = 1.0) -> Floats:
    """Down each column, over the values that are there."""
    weights = np.where(np.isfinite(values), weights, 0.0)
    total = weights.sum(axis=0)
    mean: Floats = np.nansum(values * weights, axis=0) / np.where(total > 0, total, np.nan)
    return mean


def _median(values: Floats) -> Floats:
    """Down each column, over the values that are there; unlike numpy's, quick and silent where there are none."""
    ordered, count = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    columns = np.arange(values.shape[1])
    median: Floats = (ordered[np.maximum(count - 1, 0) // 2, columns] + ordered[count // 2, columns]) / 2
    return median


def _robust_mean(day: Floats) -> Floats:
    """Each clock has its own bias for the day, so a plain mean or median steps as clocks come and go."""
    common = _median(day)
    for _ in range(2):
        biases = _median((day - common).T)[:, None]
        levelled = day - biases + _median(biases)
        common = _median(levelled)
    residuals = np.abs(levelled - common)
    scatter = 1.4826 * _median(residuals.T)[:, None]
    scatter = np.fmax(np.fmax(scatter, _median(scatter)), _ROUNDING)  # the better half weigh alike, so none can rule
    mean = _mean(np.where(residuals <= _WILD * scatter, levelled, np.nan), scatter**-2)
    return np.where(np.isnan(mean), common, mean)
