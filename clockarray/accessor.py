"""`ds.igs`: each method forwards to the function of the same name, with the Dataset as its first argument."""

import functools
from typing import Any

import xarray as xr

import clockarray


class IGSAccessor:
    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def __getattr__(self, name: str) -> Any:
        if name == "plot":
            from clockarray.report.plots import PlotAccessor

            return PlotAccessor(self._dataset)
        return functools.partial(getattr(clockarray, name), self._dataset)
