"""How large the day-boundary jumps are: the paper's figures 10 and 11."""

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from clockarray.jumps.distribution import histogram
from clockarray.jumps.statistics import jump_statistics
from clockarray.model.errors import ClockarrayError
from clockarray.report import wording
from clockarray.report.plots import canvas
from clockarray.report.plots.choosing import Clocks, chosen, largest_first, require, with_dimension
from clockarray.report.plots.jump_series import accepted_jumps

_MOST_NAMED = 8


def jumps_by_count(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Each clock's mean and rms jump against its number of jumps (figure 10).

    Parameters
    ----------
    result : xarray.Dataset
        A result of `jump_statistics`, or the jumps themselves.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The jumps are in ps.

    See Also
    --------
    clockarray.jump_statistics : The same as numbers.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=3)
    >>> jump = xr.DataArray([[1e-10, -2e-10, 4e-10]], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> jumps.igs.plot.jumps_by_count().get_xlabel()
    'Number of jumps'
    """
    if isinstance(result, xr.Dataset) and "jump" in result:
        result = jump_statistics(result)
    require(result, "jumps_by_count", ["mean", "rms", "count", "accuracy"], "scale.igs.day_boundary_jumps()")
    table = with_dimension(result[["mean", "rms", "count"]], "clock").reset_coords(drop=True).to_dataframe()
    table = table[table["count"] > 0].sort_values("rms", ascending=False)
    if table.empty:
        raise ClockarrayError("No jump of any clock was accepted. A jump needs two adjacent days of a steady clock.")
    count, mean, rms = (table[name].to_numpy(float) for name in ("count", "mean", "rms"))
    names = [f"{name[0]} ({name[1]})" if isinstance(name, tuple) else str(name) for name in table.index]

    ax = canvas.axes(ax)
    size = 5 if len(table) <= 100 else 3
    ax.plot(count, rms * 1e12, "o", color=canvas.BLUE, markersize=size, label="rms")
    ax.plot(count, mean * 1e12, "^", color=canvas.RED, markersize=size, fillstyle="none", label="mean")
    ax.axhline(0, color=canvas.GREY, linewidth=0.8, zorder=1)
    ax.set(xlabel="Number of jumps", ylabel="Day-boundary jump / ps", xlim=(0, 1.05 * count.max()))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    canvas.name_points(ax, names[:_MOST_NAMED], count[:_MOST_NAMED], rms[:_MOST_NAMED] * 1e12)
    canvas.legend_above(ax, 2)
    return ax


def jump_histogram(result: xr.Dataset, clocks: Clocks = None, *, ax: Axes | None = None) -> Axes:
    """A histogram of jumps beside a Gaussian of the same mean and standard deviation (figure 11).

    Parameters
    ----------
    result : xarray.Dataset
        A result of `day_boundary_jumps`; or of `jump_distribution`, which lets you choose the bins.
    clocks : str, iterable of str or int, optional
        The jumps of these clocks are pooled; by default those of all. From a result of `jump_distribution`, one clock;
        by default that with the most jumps.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The jumps are in ps.

    See Also
    --------
    clockarray.jump_distribution : The same as numbers, with a test of normality.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=3)
    >>> jump = xr.DataArray([[1e-10, -2e-10, 4e-10]], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> int(sum(bar.get_height() for bar in jumps.igs.plot.jump_histogram().patches))
    3
    """
    if isinstance(result, xr.Dataset) and "observed" in result:
        result = with_dimension(result, "clock").compute()
        names = chosen(largest_first(result["count"].to_series()), clocks, 1)
        if len(names) > 1:
            raise ClockarrayError("Each clock has bins of its own here. Name one, or pool from day_boundary_jumps.")
        bars = {str(name): values.values for name, values in result.sel(clock=names[0]).items()}
    else:
        jump = accepted_jumps(result, "jump_histogram", clocks)
        names, pooled = list(jump["clock"].values), jump.values[np.isfinite(jump.values)]
        bars = histogram(pooled, bins=2 * int(np.clip(np.sqrt(pooled.size) / 2, 5, 25)) + 1)
    whose = canvas.plain(names[0]) if len(names) == 1 else wording.counted(len(names), "clock")
    count = int(bars["count"])
    if np.isnan(bars["expected"]).all():
        raise ClockarrayError(f"A histogram needs two different jumps, but there are {count} of {whose}.")

    ax = canvas.axes(ax, 3.6)
    centres = bars["centre"] * 1e12
    label = f"{whose}, {wording.counted(count, 'jump')}"
    ax.bar(centres, bars["observed"], 0.92 * (centres[1] - centres[0]), color=canvas.SKY, label=label)
    label = f"Gaussian, mean {round(float(bars['mean']) * 1e12)} ps, σ {float(bars['std']) * 1e12:.0f} ps"
    ax.plot(centres, bars["expected"], "o-", color=canvas.BLACK, linewidth=1.1, markersize=3, label=label)
    ax.set(xlabel="Day-boundary jump / ps (the end bins include all beyond)", ylabel="Number of jumps")
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    canvas.legend_above(ax, 2, reverse=True)
    return ax
