"""Running a plain function on each clock's whole series of jumps, lazily where they are chunked."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr


class Output(NamedTuple):
    long_name: str
    units: str
    dims: tuple[str, ...] = ()
    dtype: type = np.float64


def for_each_clock(
    function: Callable[..., tuple[Any, ...]],
    series: Sequence[xr.DataArray],
    outputs: Mapping[str, Output],
    new_sizes: Mapping[str, int] | None = None,
) -> dict[str, xr.DataArray]:
    """The function gets each series as a vector along `boundary`, and returns a value for each of `outputs`."""
    # A clock has one jump a day, so even decades of them make a small chunk.
    whole = [array.chunk(boundary=-1) if array.chunks else array for array in series]
    sizes = {"boundary": series[0].sizes["boundary"], **(new_sizes or {})}

    def on_block(*blocks: np.ndarray[Any, Any]) -> tuple[np.ndarray[Any, Any], ...]:
        arrays = np.broadcast_arrays(*blocks)
        shape = arrays[0].shape[:-1]
        results: list[np.ndarray[Any, Any]]
        results = [np.empty(shape + tuple(sizes[dim] for dim in out.dims), out.dtype) for out in outputs.values()]
        for index in np.ndindex(shape):
            for result, value in zip(results, function(*(array[index] for array in arrays)), strict=True):
                result[index] = value
        return tuple(results)

    results = xr.apply_ufunc(
        on_block,
        *whole,
        input_core_dims=[["boundary"]] * len(whole),
        output_core_dims=[output.dims for output in outputs.values()],
        dask="parallelized",
        output_dtypes=[output.dtype for output in outputs.values()],
        dask_gufunc_kwargs={"output_sizes": dict(new_sizes or {})},
        keep_attrs=True,
    )
    return {
        name: described(result, output.long_name, output.units)
        for (name, output), result in zip(outputs.items(), results, strict=True)
    }


def described(values: xr.DataArray, long_name: str, units: str) -> xr.DataArray:
    values = values.copy(deep=False)
    values.attrs = {"long_name": long_name, "units": units}
    return values
