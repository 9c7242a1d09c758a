"""Who takes part in the scale, and when: weights over time, and a map of gaps and flags."""

from typing import Any

import dask.base
import numpy as np
import xarray as xr
from matplotlib import colors, patches
from matplotlib.axes import Axes

from clockarray.model.errors import ClockarrayError
from clockarray.model.flags import Flag
from clockarray.report import wording
from clockarray.report.plots import canvas, thinning
from clockarray.report.plots.choosing import Clocks, chosen, clock_dataset, largest_first, mean_weights
from clockarray.report.summary import is_formed

_MOST_MARKS = 500
_MOST_NAMED = 16
_STATES = {
    "no data": "#ffffff",
    "has data": "#a9d3ee",
    "carries weight": "#a9d3ee",
    "no weight": "#e2e2e2",
    "too noisy": "#a8a8a8",
    "held out or settling": canvas.ORANGE,
}
_MARKS = {"outlier": (Flag.OUTLIER, "|", canvas.BLACK), "frequency step": (Flag.FREQUENCY_STEP, "D", canvas.WINE)}


def weights(result: xr.Dataset, clocks: Clocks = None, *, mjd: bool = False, ax: Axes | None = None) -> Axes:
    """The clocks' shares of the scale over time, stacked with the heaviest at the bottom.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `ensemble`.
    clocks : str, iterable of str or int, optional
        Names, patterns, or a count of the heaviest; by default 12, and at most 16. The rest are summed.
    mjd : bool, default False
        Label the time axis with modified Julian dates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The weights are in per cent.

    See Also
    --------
    flags : Why a clock has no weight.

    Examples
    --------
    >>> scale = ca.simulate(days=1, network={"maser": 3}, faults=False).igs.ensemble()
    >>> scale.igs.plot.weights().get_ylabel()
    'Weight / %'
    """
    ds = clock_dataset(result, "weights", "weight")
    means = mean_weights(ds)
    if not (means > 0).any():
        raise ClockarrayError("None of these clocks has any weight.")
    names = chosen(largest_first(means if clocks is not None else means[means > 0]), clocks, 12)[:_MOST_NAMED]
    x, width = thinning.cells(ds, mjd, 350)
    layers = ds["weight"].fillna(0).data, is_formed(ds).data[None]
    sums, epochs = dask.base.compute(*(thinning.cell_sums(rows, width) for rows in layers))
    shares = 100 * sums / np.where(epochs > 0, epochs, np.nan)

    ax = canvas.axes(ax)
    rows = ds.indexes["clock"].get_indexer(names)  # type: ignore[arg-type]
    bands = {
        f"{canvas.plain(name)}  {100 * means[name]:.1f} %": shares[row] for name, row in zip(names, rows, strict=True)
    }
    others = means.drop(names)
    if count := int((others > 0).sum()):
        bands[f"{wording.counted(count, 'other')}  {100 * others.sum():.1f} %"] = np.delete(shares, rows, 0).sum(axis=0)
    bottom = np.zeros(x.size)
    for place, (label, share) in enumerate(bands.items()):
        top = bottom + np.append(share, share[-1])
        turn, colour = divmod(place, len(canvas.COLOURS))
        style: dict[str, Any] = {"facecolor": canvas.COLOURS[colour], "hatch": "////" if turn else None}
        style = style if place < len(names) else {"facecolor": canvas.PALE}
        ax.fill_between(x, bottom, top, step="post", edgecolor="white", linewidth=0, label=label, **style)
        bottom = top
    ax.set(ylabel="Weight / %", xlim=(x[0], x[-1]), ylim=(0, 100 if means.sum() > 0.5 else None))
    canvas.time_axis(ax, ds, mjd)
    canvas.legend(ax, "Mean weight", reverse=True)
    return ax


def flags(ds: xr.Dataset, clocks: Clocks = None, *, mjd: bool = False, ax: Axes | None = None) -> Axes:
    """A clock x time map of gaps and, on a result of `ensemble`, of what became of each clock.

    A cell that spans several epochs shows the state that most of them have. Marks show outliers and frequency steps;
    where they would crowd the map, only the cells with the most get one, and the legend says from how many.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks, or a result of `ensemble`.
    clocks : str, iterable of str or int, optional
        Names, patterns, or a count of the heaviest; by default all.
    mjd : bool, default False
        Label the time axis with modified Julian dates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The rows are counted from 1, at the top.

    See Also
    --------
    clockarray.Flag : What each flag means.
    clockarray.events : The breaks as a table.

    Examples
    --------
    >>> scale = ca.simulate(days=1, network={"maser": 3}, faults=False).igs.ensemble()
    >>> scale.igs.plot.flags().get_ylabel()
    'Clocks, heaviest first'
    """
    ds = clock_dataset(ds, "flags")
    means = mean_weights(ds) if "weight" in ds else None
    names = chosen(ds.indexes["clock"] if means is None else largest_first(means), clocks)
    ds = ds.isel(clock=ds.indexes["clock"].isin(names))
    x, width = thinning.cells(ds, mjd)
    layers = {name: thinning.cell_sums(layer, width) for name, layer in _layers(ds).items()}
    rows = ds.indexes["clock"].get_indexer(names)  # type: ignore[arg-type]
    counts = {name: layer[rows] for name, layer in dask.base.compute(layers)[0].items()}

    ax = canvas.axes(ax, canvas.map_height(len(names)))
    states = [name for name in _STATES if name in counts]
    commonest = np.argmax([counts[name] for name in states], axis=0)
    palette = colors.to_rgba_array([_STATES[name] for name in states])
    canvas.draw_cells(ax, x, palette[commonest])
    handles: list[Any] = [
        patches.Patch(facecolor=_STATES[states[state]], edgecolor=canvas.GREY, linewidth=0.5, label=states[state])
        for state in np.unique(commonest)
    ]
    for name, (_, marker, colour) in _MARKS.items():
        if name in counts and counts[name].any():
            ordered = np.sort(counts[name], axis=None)
            least = min(ordered[-_MOST_MARKS - 1] + 1, ordered[-1]) if ordered.size > _MOST_MARKS else 1
            row, cell = np.nonzero(counts[name] >= least)
            label = name if least == 1 else f"≥ {least:.0f} {name}s in {x[1] - x[0]:.2g} d"
            size = (6 if len(names) <= 60 else 3.5) * (1 if marker == "|" else 0.7)
            handles += ax.plot((x[cell] + x[cell + 1]) / 2, row + 1, marker, color=colour, markersize=size, label=label)
    canvas.name_rows(ax, names, "" if means is None else "heaviest first")
    canvas.time_axis(ax, ds, mjd)
    canvas.legend_above(ax, 4, handles=handles)
    return ax


def _layers(ds: xr.Dataset) -> dict[str, Any]:
    """Where each state holds and each mark belongs, on `(clock, epoch)`."""
    present = ds["phase"].notnull().data
    if "flag" not in ds or "weight" not in ds:
        return {"no data": ~present, "has data": present}
    flag = ds["flag"].data
    weighted = (ds["weight"] > 0).data
    noisy = present & ((flag & Flag.TOO_NOISY.value) > 0)
    waiting = present & ~noisy & ~weighted & ((flag & (Flag.HELD_OUT | Flag.SETTLING).value) > 0)
    return {
        "no data": ~present,
        "carries weight": weighted,
        "no weight": present & ~(weighted | noisy | waiting),
        "too noisy": noisy,
        "held out or settling": waiting,
        **{name: (flag & bit.value) > 0 for name, (bit, _, _) in _MARKS.items()},
    }
