"""Clocks over time: the paper's figures 1, 3, 4 and 8."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from clockarray import schema
from clockarray.analysis import breaks
from clockarray.analysis.trend import degree_of, detrended
from clockarray.analysis.whole_clocks import computed_groups
from clockarray.errors import ClockarrayError
from clockarray.kernel import Floats
from clockarray.report import wording
from clockarray.report.plots import canvas, thinning
from clockarray.report.plots.choosing import Clocks, chosen, clock_dataset, largest_first, mean_weights, one_of

_MOST_STACKED = 20
_REMOVED = ("mean", "line", "quadratic")
_MENDED = "resets or steps removed"


def phase(
    ds: xr.Dataset,
    clocks: Clocks = None,
    *,
    detrend: str | None = "quadratic",
    remove_breaks: bool = True,
    mjd: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Clocks over time, one below the other, with their mean weights in the legend (figures 4 and 8).

    :param clocks: names, patterns, or a count of the heaviest; by default 8. Over 20 are drawn over each other.
    :param detrend: "quadratic", "linear", or None to take off only each clock's mean.
    :param remove_breaks: on a result of `ensemble`, leave out spikes, and mend the clocks that have resets or
        frequency steps. The legend marks those.
    """
    ds = clock_dataset(ds, "phase")
    weights = mean_weights(ds)
    names = chosen(ds.indexes["clock"] if weights is None else largest_first(weights), clocks, 8)
    degree, x = degree_of(detrend), canvas.times(ds["epoch"].values, mjd)
    traces, mended = {}, set()
    for name, values, had_breaks in _series(ds.sel(clock=names), remove_breaks):
        if np.isfinite(values).any():
            traces[name] = thinning.line(x, detrended(values[None], degree)[0])
            mended |= {name} if had_breaks else set()
    if not traces:
        raise ClockarrayError(f"There are no values of {wording.listed(list(map(str, names)))} to draw.")

    stacked = len(traces) <= _MOST_STACKED
    ax = canvas.axes(ax, max(canvas.SIZE[1], 0.3 * len(traces)) if stacked else canvas.SIZE[1])
    ranges = np.array([np.nanmax(y) - np.nanmin(y) for _, y in traces.values()])
    size, unit = _unit(float(ranges.max()))
    spacing = _round_up(float(np.percentile(ranges, 75)) / size) if stacked and len(traces) > 1 else 0.0
    for place, (name, (times, y)) in enumerate(traces.items()):
        if stacked:
            label = canvas.plain(name) + "*" * (name in mended)
            label += "" if weights is None else f"  {100 * weights[name]:.1f} %"
            shift = spacing * (len(traces) - 1 - place)
            ax.plot(times, y / size + shift, color=canvas.next_style(ax)["color"], linewidth=0.9, label=label)
        else:
            ax.plot(times, y / size, color=canvas.BLUE, linewidth=0.5, alpha=0.3)

    notes = [f"{_REMOVED[degree]} removed", *([f"offset by {spacing:g} {unit}"] if spacing else [])]
    if stacked:
        notes += [f"* {_MENDED}"] if mended else []
        canvas.legend(ax, None if weights is None else "Mean weight")
    else:
        notes = [wording.counted(len(traces), "clock"), *notes, *([_MENDED] if mended else [])]
        _fit_in_the_quiet_ones(ax, ranges / size)
    ax.set_title(canvas.capitalised("; ".join(notes)), loc="left", fontsize="small")
    ax.set_ylabel(f"Clock − {canvas.reference_of(ds)} / {unit}", wrap=True)
    ax.margins(x=0)
    canvas.time_axis(ax, ds, mjd)
    return ax


def realignment(
    result: xr.Dataset,
    clock: str | None = None,
    *,
    detrend: str | None = "quadratic",
    remove_breaks: bool = True,
    mjd: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """One clock against the input's reference and against the new scale (figures 1 and 3).

    :param clock: by default the heaviest. The other options are those of :func:`phase`.
    """
    ds = clock_dataset(result, "realignment", "scale", "weight")
    weights = mean_weights(ds)
    assert weights is not None
    name = one_of(largest_first(weights), clock)
    ((_, after, had_breaks),) = _series(ds.sel(clock=[name]), remove_breaks)
    if np.isnan(after).all():
        raise ClockarrayError(f"There are no values of {name} to draw.")
    degree, x = degree_of(detrend), canvas.times(ds["epoch"].values, mjd)
    before, after = detrended(np.stack([after + ds["scale"].values, after]), degree)
    size, unit = _unit(float(np.nanmax(np.abs([before, after]))))

    ax = canvas.axes(ax, 3.6)
    ax.plot(*thinning.line(x, before / size), color=canvas.ORANGE, linewidth=0.9, label="against the input's reference")
    ax.plot(*thinning.line(x, after / size), color=canvas.BLUE, linewidth=1.4, label="against the scale")
    removed = f"{_REMOVED[degree]}{', resets and steps' if had_breaks else ''} removed"
    ax.set_ylabel(f"{canvas.plain(name)} / {unit}\n({removed})")
    ax.margins(x=0)
    canvas.time_axis(ax, ds, mjd)
    canvas.legend_above(ax, 2)
    return ax


def _series(ds: xr.Dataset, remove_breaks: bool) -> Iterator[tuple[str, Floats, bool]]:
    """Each clock's name, its phases, and whether breaks were taken out; a group of clocks in memory at a time."""
    names = ["phase", "flag"] if remove_breaks and "flag" in ds and ds.sizes["epoch"] > 1 else ["phase"]
    for first, arrays in computed_groups(*(ds[name].data for name in names)):
        clocks = ds.indexes["clock"][first : first + len(arrays[0])]
        phases, broken = arrays[0], np.zeros(len(clocks), bool)
        if "flag" in names:
            variables = {name: (schema.DIMS, array) for name, array in zip(names, arrays, strict=True)}
            group = xr.Dataset(variables, {"clock": clocks, "epoch": ds["epoch"].values})
            broken = clocks.isin(breaks.events(group).query("event != 'hold-out'")["clock"])
            # Mending also takes out large day-boundary jumps, which the other clocks are to show.
            mended = breaks.remove_breaks(group)["phase"].values
            phases = np.where(broken[:, None] | np.isnan(mended), mended, phases)
        yield from zip(clocks, phases, broken, strict=True)


def _unit(seconds: float) -> tuple[float, str]:
    """Nanoseconds, unless the numbers would be unwieldy."""
    return wording.phase_unit(seconds if seconds > 1e-5 else 1e-9)


def _round_up(value: float) -> float:
    return float(ticker.MaxNLocator(1, steps=[1, 2, 3, 5, 10], min_n_ticks=1).tick_values(0, value or 1.0)[-1])


def _fit_in_the_quiet_ones(ax: Axes, ranges: Floats) -> None:
    """Crystals wander a million times further than masers: a logarithmic axis beyond the quiet clocks shows both."""
    quiet = np.percentile(ranges, 10)
    if 0 < 30 * quiet < ranges.max():
        ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(quiet)), linscale=2)
