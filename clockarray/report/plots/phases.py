"""Clocks over time: the paper's figures 1, 3, 4 and 8."""

import numbers
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes

from clockarray.model import schema
from clockarray.model.chunks import computed_groups
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats
from clockarray.model.segments import numbered, segment_of
from clockarray.report import wording
from clockarray.report.plots import canvas, thinning
from clockarray.report.plots.choosing import Clocks, chosen, clock_dataset, largest_first, mean_weights, one_of
from clockarray.report.summary import is_coarse
from clockarray.stability import breaks
from clockarray.stability.trend import Detrend, degree_of, detrended

_MOST_STACKED = 20
_REMOVED = ("mean", "line", "quadratic")


class _Series(NamedTuple):
    clock: str
    values: Floats
    had_breaks: bool


def phase(
    ds: xr.Dataset,
    clocks: Clocks = None,
    *,
    detrend: Detrend = "quadratic",
    remove_breaks: bool = True,
    mjd: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Clocks over time, one below the other, with their mean weights in the legend (figures 4 and 8).

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks, or a result of `ensemble`.
    clocks : str, iterable of str or int, optional
        Names, patterns, or a count of the heaviest (without weights, the steadiest); by default 8. More than 20 are
        drawn as a clock x time map.
    detrend : {"quadratic", "linear"} or None, default "quadratic"
        The polynomial to take off. None takes off only the mean.
    remove_breaks : bool, default True
        On a result of `ensemble`, leave out spikes, and mend the clocks that have resets or frequency steps. The legend
        marks those.
        At intervals over an hour the frequency steps stay.
    mjd : bool, default False
        Label the time axis with modified Julian dates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The phases are in ns, or in the larger unit that the label gives.

    See Also
    --------
    realignment : One clock before and after the ensemble.

    Examples
    --------
    >>> scale = ca.simulate(days=1, network={"maser": 3}, faults=False).igs.ensemble()
    >>> scale.igs.plot.phase().get_ylabel()
    'Clock − the scale / ns'
    """
    ds = _with_segment_loaded(clock_dataset(ds, "phase"))
    weights = mean_weights(ds) if "weight" in ds else None
    is_ranked = weights is not None or clocks is None or isinstance(clocks, numbers.Integral)
    merits = _steadiness(ds) if weights is None and is_ranked else weights
    names = chosen(ds.indexes["clock"] if merits is None else largest_first(merits), clocks, 8)
    degree = degree_of(detrend)
    series = (
        each._replace(values=_detrended(each.values, degree, ds))
        for each in _series(ds.sel(clock=names), remove_breaks)
    )
    if len(names) <= _MOST_STACKED:
        ax = canvas.axes(ax, max(canvas.SIZE[1], 0.3 * len(names)))
        notes = _draw_stack(ax, ds, series, weights, mjd)
    else:
        ax = canvas.axes(ax, canvas.map_height(len(names)))
        notes = _draw_map(ax, ds, series, mjd)
        canvas.name_rows(ax, names, "heaviest first" if weights is not None else "steadiest first" * is_ranked)
    ax.set_title("; ".join([f"{_REMOVED[degree].capitalize()} removed", *notes]), loc="left", fontsize="small")
    canvas.time_axis(ax, ds, mjd)
    return ax


def _with_segment_loaded(ds: xr.Dataset) -> xr.Dataset:
    segment = segment_of(ds, None)
    return ds if segment is None else ds.assign(segment=("epoch", segment))


def _detrended(values: Floats, degree: int, ds: xr.Dataset) -> Floats:
    residuals: Floats = detrended(values[None], degree, numbered(values[None], segment_of(ds, None)))[0]
    return residuals


def _steadiness(ds: xr.Dataset) -> "pd.Series[float]":
    """Higher for a clock that keeps close to a quadratic. A short record does so easily, and gets NaN."""
    residuals = (_detrended(each.values, 2, ds) for each in _series(ds, remove_breaks=False))
    count, squares = np.transpose([(np.isfinite(row).sum(), np.nansum(row**2)) for row in residuals])
    return pd.Series(-squares / np.where(2 * count > count.max(), count, np.nan), ds.indexes["clock"])


def _draw_stack(
    ax: Axes, ds: xr.Dataset, series: Iterable[_Series], weights: "pd.Series[float] | None", mjd: bool
) -> list[str]:
    x, traces, any_mended = canvas.times(ds["epoch"].values, mjd), [], False
    segment, drawn = segment_of(ds, None), np.full(x.size, np.nan)
    for name, values, had_breaks in series:
        if np.isfinite(values).any():
            label = (
                canvas.plain(name) + "*" * had_breaks + ("" if weights is None else f"  {100 * weights[name]:.1f} %")
            )
            traces.append((label, *thinning.line(x, values, segment)))
            drawn = np.fmax(drawn, values)
            any_mended |= had_breaks
    if not traces:
        raise ClockarrayError("The chosen clocks have no values to draw.")
    ranges = np.array([np.nanmax(y) - np.nanmin(y) for *_, y in traces])
    size, unit = _unit(float(ranges.max()))
    # A few wide traces may cross their neighbours, so that the rest do not come out flat.
    spacing = _round_up(float(max(np.percentile(ranges, 75), ranges.max() / 3)) / size)
    for below, (label, times, y) in zip(reversed(range(len(traces))), traces, strict=True):
        ax.plot(times, y / size + spacing * below, color=canvas.next_style(ax)["color"], linewidth=0.9, label=label)
    canvas.mark_restarts(ax, x, drawn, segment)
    ax.set_ylabel(f"Clock − {canvas.reference_of(ds)} / {unit}")
    ax.margins(x=0)
    canvas.legend(ax, None if weights is None else "Mean weight")
    return [f"offset by {spacing:g} {unit}"] * (len(traces) > 1) + [f"* {_mended(ds)} removed"] * any_mended


def _draw_map(ax: Axes, ds: xr.Dataset, series: Iterable[_Series], mjd: bool) -> list[str]:
    """Crystals wander a million times further than masers, so each row has its own scale."""
    x, width = thinning.cells(ds, mjd)
    rows, any_mended = [], False
    for _, values, had_breaks in series:
        means = thinning.cell_means(values[None], width)[0]
        rows.append(means / (np.nanmax(np.abs(means), initial=0) or 1.0))
        any_mended |= had_breaks
    palette = colormaps["RdBu_r"].with_extremes(bad=canvas.GREY)
    image = canvas.draw_cells(ax, x, np.array(rows), cmap=palette, vmin=-1, vmax=1)
    ax.figure.colorbar(image, ax=ax, aspect=35, pad=0.02, label="Phase over the clock's largest")
    return [f"{_mended(ds)} removed"] * any_mended + [f"against {canvas.reference_of(ds)}", "grey: no data"]


def realignment(
    result: xr.Dataset,
    clock: str | None = None,
    *,
    detrend: Detrend = "quadratic",
    remove_breaks: bool = True,
    mjd: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """One clock against the input's reference and against the new scale (figures 1 and 3).

    Parameters
    ----------
    result : xarray.Dataset
        A result of `ensemble`.
    clock : str, optional
        The clock to show; by default the heaviest.
    detrend : {"quadratic", "linear"} or None, default "quadratic"
        The polynomial to take off. None takes off only the mean.
    remove_breaks : bool, default True
        Leave out spikes, and mend the clock if it has resets or frequency steps.
    mjd : bool, default False
        Label the time axis with modified Julian dates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The phases are in ns, or in the larger unit that the label gives.

    See Also
    --------
    phase : Several clocks against the scale.

    Examples
    --------
    >>> scale = ca.simulate(days=1, network={"maser": 3}, faults=False).igs.ensemble()
    >>> [line.get_label() for line in scale.igs.plot.realignment().lines]
    ["against the input's reference", 'against the scale']
    """
    ds = _with_segment_loaded(clock_dataset(result, "realignment", "scale", "weight"))
    name = one_of(largest_first(mean_weights(ds)), clock)
    ((_, after, had_breaks),) = _series(ds.sel(clock=[name]), remove_breaks)
    if np.isnan(after).all():
        raise ClockarrayError(f"There are no values of {name} to draw.")
    degree, x = degree_of(detrend), canvas.times(ds["epoch"].values, mjd)
    before, after = (_detrended(values, degree, ds) for values in (after + ds["scale"].values, after))
    size, unit = _unit(float(np.nanmax(np.abs([before, after]))))

    ax, segment = canvas.axes(ax, 3.6), segment_of(ds, None)
    ax.plot(
        *thinning.line(x, before / size, segment),
        color=canvas.ORANGE,
        linewidth=0.9,
        label="against the input's reference",
    )
    ax.plot(*thinning.line(x, after / size, segment), color=canvas.BLUE, linewidth=1.4, label="against the scale")
    canvas.mark_restarts(ax, x, after, segment)
    removed = f"{_REMOVED[degree]}{f' and {_mended(ds)}' * had_breaks} removed"
    ax.set_ylabel(f"{canvas.plain(name)} / {unit}\n({removed})")
    ax.margins(x=0)
    canvas.time_axis(ax, ds, mjd)
    canvas.legend_above(ax, 2)
    return ax


def _series(ds: xr.Dataset, remove_breaks: bool) -> Iterator[_Series]:
    """Each clock's phases, with a group of clocks in memory at a time."""
    names = ["phase", "flag"] if remove_breaks and "flag" in ds and ds.sizes["epoch"] > 1 else ["phase"]
    for first, arrays in computed_groups(*(ds[name].data for name in names)):
        clocks = ds.indexes["clock"][first : first + len(arrays[0])]
        phases, broken = arrays[0], np.zeros(len(clocks), bool)
        if "flag" in names:
            variables = {name: (schema.DIMS, array) for name, array in zip(names, arrays, strict=True)}
            group = xr.Dataset(variables, {"clock": clocks, "epoch": ds["epoch"].values}, ds.attrs)
            if "segment" in ds.variables:
                group["segment"] = ds.variables["segment"]
            events = breaks.events(group)
            broken = clocks.isin(
                events["clock"][events["event"].isin(["reset"] + ["frequency step"] * (not is_coarse(ds)))]
            )
            # Mending also takes out large day-boundary jumps, which the other clocks are to show.
            mended = breaks.mended(group, keep_steps=is_coarse(ds))["phase"].values
            phases = np.where(broken[:, None] | np.isnan(mended), mended, phases)
        yield from map(_Series, clocks, phases, broken.tolist())


def _mended(ds: xr.Dataset) -> str:
    return "resets" if is_coarse(ds) else "resets or steps"


def _unit(seconds: float) -> tuple[float, str]:
    """Nanoseconds, unless the numbers would be unwieldy."""
    return wording.phase_unit(seconds if seconds > 1e-5 else 1e-9)


def _round_up(value: float) -> float:
    return float(ticker.MaxNLocator(1, steps=[1, 2, 3, 5, 10], min_n_ticks=1).tick_values(0, value or 1.0)[-1])
