"""The plots. `result.igs.plot.NAME(...)` is `clockarray.plots.NAME(result, ...)`."""

import functools
from typing import Any

import xarray as xr

from clockarray.report.plots.deviations import stability
from clockarray.report.plots.floor_plots import floor, floor_fit
from clockarray.report.plots.jump_series import jumps, jumps_beside
from clockarray.report.plots.jump_spread import jump_histogram, jumps_by_count
from clockarray.report.plots.offsets import offset
from clockarray.report.plots.participation import flags, weights
from clockarray.report.plots.phases import phase, realignment
from clockarray.report.plots.world import stations

__all__ = [
    "flags",
    "floor",
    "floor_fit",
    "jump_histogram",
    "jumps",
    "jumps_beside",
    "jumps_by_count",
    "offset",
    "phase",
    "realignment",
    "stability",
    "stations",
    "weights",
]


class PlotAccessor:
    """`ds.igs.plot`: each method forwards to the function of the same name, with the Dataset as its first argument."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def __getattr__(self, name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"There is no plot {name!r}; choose from {', '.join(__all__)}.")
        method = functools.partial(globals()[name], self._dataset)
        method.__doc__ = method.func.__doc__
        return method

    def __dir__(self) -> list[str]:
        return list(__all__)

    def __call__(self, *_: Any, **__: Any) -> None:
        raise TypeError(f"Name the plot, as in .igs.plot.stability(); choose from {', '.join(__all__)}.")
