"""`ds.igs` and `ds.igs.plot`: each method forwards to the function of its name, with the Dataset as first argument."""

from collections.abc import Sequence
from types import MethodType, ModuleType
from typing import Any

import xarray as xr

import clockarray

METHODS = (
    "add_metadata",
    "allan_deviation",
    "compare",
    "concatenate_days",
    "cornered_hat",
    "correlate_jump_level",
    "daily_deviation",
    "day_boundary_jumps",
    "ensemble",
    "events",
    "frequency",
    "jump_distribution",
    "jump_level_changes",
    "jump_statistics",
    "mean_by_group",
    "merge_jumps",
    "realign",
    "remove_breaks",
    "scale_stability",
    "stability_floor",
    "temperature_regression",
    "timing_laboratories",
    "to_netcdf",
    "to_rinex",
    "utc_offset",
    "write_report",
)


class _Forwarder:
    """Functions are looked up on use, so that `ds.igs.ensemble()` does not wait for matplotlib to load."""

    def __init__(self, dataset: xr.Dataset, module: ModuleType, names: Sequence[str]) -> None:
        self._dataset, self._module, self._names = dataset, module, names

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._names:
            raise AttributeError(f"There is no {name!r} here; choose from {', '.join(dir(self))}.")
        return MethodType(getattr(self._module, name), self._dataset)

    def __dir__(self) -> list[str]:
        return list(self._names)

    def __reduce__(self) -> tuple[Any, ...]:
        """A Dataset keeps its accessor, and is pickled with it."""
        return type(self), (self._dataset,)


class PlotAccessor(_Forwarder):
    def __init__(self, dataset: xr.Dataset) -> None:
        super().__init__(dataset, clockarray.plots, clockarray.plots.__all__)

    def __call__(self, *_: Any, **__: Any) -> None:
        raise TypeError(f"Name the plot, as in .igs.plot.stability(); choose from {', '.join(dir(self))}.")


class IGSAccessor(_Forwarder):
    def __init__(self, dataset: xr.Dataset) -> None:
        super().__init__(dataset, clockarray, (*METHODS, "plot"))

    @property
    def plot(self) -> PlotAccessor:
        return PlotAccessor(self._dataset)
