"""`ds.igs` and `ds.igs.plot`: each method is the public function of its name, with the Dataset as first argument."""

from collections.abc import Callable
from types import MethodType
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, overload

import xarray as xr

import clockarray as ca

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class _Accessor:
    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset


class _Method(Generic[_Arguments, _Result]):
    """A function as a method with the same types. It loads on first use, so `ensemble` does not wait for matplotlib."""

    def __init__(self, load: Callable[[], Callable[Concatenate[xr.Dataset, _Arguments], _Result]]) -> None:
        self._load = load

    @overload
    def __get__(self, accessor: None, owner: type) -> Callable[Concatenate[xr.Dataset, _Arguments], _Result]: ...
    @overload
    def __get__(self, accessor: _Accessor, owner: type) -> Callable[_Arguments, _Result]: ...
    def __get__(self, accessor: _Accessor | None, owner: type) -> Callable[..., _Result]:
        return self._load() if accessor is None else MethodType(self._load(), accessor._dataset)


class PlotAccessor(_Accessor):
    """`ds.igs.plot`: the functions of `clockarray.plots` as methods."""

    flags = _Method(lambda: ca.plots.flags)
    floor = _Method(lambda: ca.plots.floor)
    floor_fit = _Method(lambda: ca.plots.floor_fit)
    jump_histogram = _Method(lambda: ca.plots.jump_histogram)
    jumps = _Method(lambda: ca.plots.jumps)
    jumps_beside = _Method(lambda: ca.plots.jumps_beside)
    jumps_by_count = _Method(lambda: ca.plots.jumps_by_count)
    offset = _Method(lambda: ca.plots.offset)
    phase = _Method(lambda: ca.plots.phase)
    prediction = _Method(lambda: ca.plots.prediction)
    realignment = _Method(lambda: ca.plots.realignment)
    spectrum = _Method(lambda: ca.plots.spectrum)
    stability = _Method(lambda: ca.plots.stability)
    stations = _Method(lambda: ca.plots.stations)
    weights = _Method(lambda: ca.plots.weights)

    def __call__(self, *_: Any, **__: Any) -> None:
        raise TypeError(f"Name the plot, as in .igs.plot.stability(); choose from {', '.join(ca.plots.__all__)}.")


class IGSAccessor(_Accessor):
    """What `ds.igs` is: every function of clockarray that takes a Dataset first, as a method.

    A type checker cannot follow xarray's accessors. To have it check these methods, and an editor complete them, write
    ``ca.IGSAccessor(ds)`` for ``ds.igs``.

    Parameters
    ----------
    dataset : xarray.Dataset
        Clocks, or the result of an analysis.

    See Also
    --------
    open_clocks : Gives a Dataset of clocks.

    Examples
    --------
    >>> ca.IGSAccessor(ca.simulate(days=1, network={"maser": 3})).frequency().dims
    ('clock', 'epoch')
    """

    add_metadata = _Method(lambda: ca.add_metadata)
    allan_deviation = _Method(lambda: ca.allan_deviation)
    compare = _Method(lambda: ca.compare)
    concatenate_days = _Method(lambda: ca.concatenate_days)
    cornered_hat = _Method(lambda: ca.cornered_hat)
    correlate_jump_level = _Method(lambda: ca.correlate_jump_level)
    daily_deviation = _Method(lambda: ca.daily_deviation)
    day_boundary_jumps = _Method(lambda: ca.day_boundary_jumps)
    ensemble = _Method(lambda: ca.ensemble)
    events = _Method(lambda: ca.events)
    frequency = _Method(lambda: ca.frequency)
    jump_distribution = _Method(lambda: ca.jump_distribution)
    jump_level_changes = _Method(lambda: ca.jump_level_changes)
    jump_statistics = _Method(lambda: ca.jump_statistics)
    mean_by_group = _Method(lambda: ca.mean_by_group)
    merge_jumps = _Method(lambda: ca.merge_jumps)
    periodic_terms = _Method(lambda: ca.periodic_terms)
    predict = _Method(lambda: ca.predict)
    realign = _Method(lambda: ca.realign)
    remove_breaks = _Method(lambda: ca.remove_breaks)
    scale_stability = _Method(lambda: ca.scale_stability)
    stability_floor = _Method(lambda: ca.stability_floor)
    temperature_regression = _Method(lambda: ca.temperature_regression)
    timing_laboratories = _Method(lambda: ca.timing_laboratories)
    to_netcdf = _Method(lambda: ca.to_netcdf)
    to_rinex = _Method(lambda: ca.to_rinex)
    utc_offset = _Method(lambda: ca.utc_offset)
    write_report = _Method(lambda: ca.write_report)

    @property
    def plot(self) -> PlotAccessor:
        """The plots, as in ``ds.igs.plot.stability()``."""
        return PlotAccessor(self._dataset)
