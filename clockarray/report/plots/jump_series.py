"""Day-boundary jumps over time: the paper's figures 9 and 12."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colors, ticker
from matplotlib.axes import Axes

from clockarray.jumps.arguments import checked_jumps
from clockarray.jumps.statistics import root_mean_square
from clockarray.model.errors import ClockarrayError
from clockarray.model.names import match_names
from clockarray.report import wording
from clockarray.report.plots import canvas, thinning
from clockarray.report.plots.choosing import Clocks, chosen, largest_first, one_of, require, with_dimension

_MOST_AS_POINTS = 4
_MOST_CELLS = 400


def accepted_jumps(result: xr.Dataset, plot: str, clocks: Clocks = None) -> xr.DataArray:
    """The jumps of the chosen clocks that have any, in memory, the largest rms first."""
    require(result, plot, ["jump"], "scale.igs.day_boundary_jumps()")
    jump = checked_jumps(result[["jump"]])["jump"].reset_coords(drop=True).compute()
    names = chosen(largest_first(root_mean_square(jump).to_series()), clocks)
    jump = jump.sel(clock=names).dropna("clock", how="all")
    if not jump.size:
        whose = "any clock" if clocks is None else wording.listed(list(map(str, names)))
        raise ClockarrayError(f"No jump of {whose} was accepted. A jump needs two adjacent days of a steady clock.")
    return jump


def jumps(result: xr.Dataset, clocks: Clocks = None, *, mjd: bool = False, ax: Axes | None = None) -> Axes:
    """Day-boundary jumps over time: as points for up to four clocks (figure 9), otherwise as a map of their size.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `day_boundary_jumps`, `merge_jumps` or `temperature_regression`.
    clocks : str, iterable of str or int, optional
        Names, patterns, or a count of those with the largest rms; by default all that have jumps.
    mjd : bool, default False
        Label the time axis with modified Julian dates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The jumps are in ps.

    See Also
    --------
    jumps_beside : With temperature or other daily series.
    jump_histogram : Their distribution.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=3)
    >>> jump = xr.DataArray([[1e-10, -2e-10, 4e-10]], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> jumps.igs.plot.jumps().get_ylabel()
    'Day-boundary jump / ps'
    """
    jump = accepted_jumps(result, "jumps", clocks) * 1e12
    if jump.sizes["clock"] <= _MOST_AS_POINTS:
        ax = canvas.axes(ax, 3.4)
        _draw_points(ax, jump, mjd)
    else:
        ax = canvas.axes(ax, canvas.map_height(jump.sizes["clock"]))
        _draw_map(ax, jump, mjd)
    canvas.time_axis(ax, result, mjd)
    return ax


def jumps_beside(
    result: xr.Dataset,
    series: xr.Dataset | xr.DataArray,
    clock: str | None = None,
    *,
    mjd: bool = False,
    ax: Sequence[Axes] | None = None,
) -> list[Axes]:
    """One clock's jumps above daily series, such as temperature or TEQC's slips and multipath (figure 12).

    Parameters
    ----------
    result : xarray.Dataset
        A result of `day_boundary_jumps` or `merge_jumps`.
    series : xarray.Dataset or xarray.DataArray
        A result of `read_daily_series`, or any Dataset or DataArray along time and perhaps `clock`.
    clock : str, optional
        By default the one with the largest rms among those that the series covers.
    mjd : bool, default False
        Label the time axis with modified Julian dates.
    ax : sequence of matplotlib.axes.Axes, optional
        One axes for the jumps, and one for each variable of the series.

    Returns
    -------
    list of matplotlib.axes.Axes
        The jumps in ps, and then each series in its own units.

    See Also
    --------
    clockarray.correlate_jump_level : Tests whether they go together.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=3)
    >>> jump = xr.DataArray([[1e-10, -2e-10, 4e-10]], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> len(jumps.igs.plot.jumps_beside(xr.DataArray([3, 5, 9], {"day": days}, name="slips")))
    2
    """
    jump = accepted_jumps(result, "jumps_beside", clock) * 1e12
    name, variables = _series_of(series, jump.indexes["clock"], clock)
    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(canvas.SIZE[0], 2.6 + 1.7 * len(variables)), layout="constrained")
        ax = list(figure.subplots(1 + len(variables), sharex=True))
    if isinstance(ax, Axes) or len(ax) != 1 + len(variables):
        raise ClockarrayError(f"`ax` must hold {1 + len(variables)} axes: one for the jumps and one for each series.")
    panels = [canvas.axes(panel) for panel in ax]
    _draw_points(panels[0], jump.sel(clock=[name]), mjd)
    span = panels[0].get_xlim()
    for panel, values in zip(panels[1:], variables, strict=True):
        x = canvas.times(values[values.dims[0]].values, mjd)
        panel.plot(x, values.values, ".", color=canvas.RED, markersize=_point_size(x.size))
        units = str(values.attrs.get("units", "1"))
        units = "°C" if units in ("degC", "degree_Celsius", "degree_C") else units
        panel.set_ylabel(canvas.plain(values.name) + ("" if units == "1" else f" / {canvas.plain(units)}"))
    for panel in panels:
        canvas.time_axis(panel, result, mjd)
        panel.set_xlim(span)
        panel.label_outer()
    return panels


def _series_of(
    series: xr.Dataset | xr.DataArray, ranked: pd.Index, clock: str | None
) -> tuple[str, list[xr.DataArray]]:
    """The clock to show, and its variables along time."""
    if isinstance(series, xr.DataArray):
        series = series.to_dataset(name="series" if series.name is None else series.name)
    if not isinstance(series, xr.Dataset):
        raise ClockarrayError(f"`series` must be a result of read_daily_series, not a {type(series).__name__}.")
    series = with_dimension(series, "clock")
    name = one_of(ranked, clock)
    if "clock" in series.dims:
        held = [str(station).upper() for station in series["clock"].values]
        stations = match_names(held, list(map(str, ranked)))
        if not (covered := ranked[ranked.isin(stations)]).size:
            raise ClockarrayError(f"The series is for {wording.listed(held)}, not {wording.listed(list(ranked))}.")
        name = covered[0]
        series = series.isel(clock=list(stations).index(name))
    variables = [values.compute() for values in series.data_vars.values()]
    if any(values.ndim != 1 or values[values.dims[0]].dtype.kind != "M" for values in variables):
        raise ClockarrayError("Each variable of `series` must lie along one datetime64 coordinate and perhaps `clock`.")
    if not (variables := [values for values in variables if values.notnull().any()]):
        raise ClockarrayError(f"The series has no values for {name}.")
    return name, variables


def _point_size(count: int) -> float:
    return float(np.clip(60 / np.sqrt(count), 1.5, 5))


def _draw_points(ax: Axes, jump: xr.DataArray, mjd: bool) -> None:
    x = canvas.times(jump["boundary"].values, mjd)
    for name, values, rms in zip(jump["clock"].values, jump.values, root_mean_square(jump).values, strict=True):
        label = f"{canvas.plain(name)}, rms {rms:.0f} ps"
        ax.plot(x, values, linestyle="none", markersize=_point_size(x.size), label=label, **canvas.next_style(ax))
    ax.axhline(0, color=canvas.GREY, linewidth=0.8, zorder=1)
    if x.size == 1:
        ax.set_xlim(x[0] - 1, x[0] + 1)
    ax.set_ylabel("Day-boundary jump / ps")
    canvas.legend_above(ax, _MOST_AS_POINTS, markerscale=5 / _point_size(x.size), handletextpad=0.1)


def _draw_map(ax: Axes, jump: xr.DataArray, mjd: bool) -> None:
    midnights = jump["boundary"].values
    jump = jump.reindex(boundary=pd.date_range(midnights[0], midnights[-1]))
    width = -(-jump.sizes["boundary"] // _MOST_CELLS)
    rms = np.sqrt(thinning.cell_means(jump.values**2, width))
    edges = canvas.times(midnights[0], mjd) - 0.5 + width * np.arange(rms.shape[1] + 1)
    image = canvas.draw_cells(ax, edges, np.maximum(rms, 1), cmap="viridis_r", norm=colors.LogNorm(30, 3000))
    label = "Size of the jump / ps" if width == 1 else f"Rms over {width} days / ps"
    bar = ax.figure.colorbar(image, ax=ax, extend="both", aspect=35, pad=0.02, label=label)
    ax.set_title("White: no accepted jump", loc="left", fontsize="small")
    bar.set_ticks([30, 100, 300, 1000, 3000])
    bar.ax.yaxis.set_major_formatter(ticker.ScalarFormatter())
    canvas.name_rows(ax, list(jump["clock"].values), "largest rms first")
