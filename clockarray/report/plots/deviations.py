"""Sigma-tau plots: the paper's figures 5 and 7."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from clockarray.model.errors import ClockarrayError
from clockarray.report import wording
from clockarray.report.plots import canvas
from clockarray.report.plots.choosing import Clocks, chosen, largest_first, require, with_dimension

_CALLS = "ds.igs.allan_deviation(), or of scale_stability, cornered_hat, daily_deviation or mean_by_group"
_MOST_NAMED, _PICKED_OUT = 16, 6
_MOST_MARKERS = 40
_MOST_BANDS = 3
_OTHERWISE = ", unless the legend says otherwise"
_LANDMARKS = (1, 60, 300, 3600, 21600, 86400, 7 * 86400, 30 * 86400, 365 * 86400)
_LANDMARK_AXIS = "landmarks of tau"


def stability(
    result: xr.Dataset, clocks: Clocks = None, *, label: str | None = None, limits: bool = True, ax: Axes | None = None
) -> Axes:
    """Deviation against averaging time, by clock or by group (figures 5 and 7).

    Parameters
    ----------
    result : xarray.Dataset
        A result of `allan_deviation`, `scale_stability`, `cornered_hat`, `daily_deviation` or `mean_by_group`.
    clocks : str, iterable of str or int, optional
        Names or patterns of clocks or groups, or a count of the most stable; by default all. Of more than 16, the 6
        most stable are named and the rest drawn in grey.
    label : str, optional
        What follows each name in the legend, to tell several results in the same axes apart.
    limits : bool, default True
        Show the confidence limits as bars and, for up to three groups, their ranges as bands.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Both axes are logarithmic, with tau in seconds. A deviation of time is in ns.

    See Also
    --------
    clockarray.allan_deviation : Gives the deviations.

    Examples
    --------
    >>> clocks = ca.simulate(days=1, network={"maser": 3}, faults=False)
    >>> clocks.igs.allan_deviation().igs.plot.stability().get_ylabel()
    'Overlapping Allan deviation'
    """
    table, quantity = _table(result)
    ranked = largest_first(_steadiness(table["deviation"]))
    names = chosen(ranked, clocks)
    if len(names) > _MOST_BANDS:
        table = table.drop_vars(["least", "greatest"], errors="ignore")
    ax = canvas.axes(ax, 4.8)
    picked = names[:_PICKED_OUT]
    if len(names) <= _MOST_NAMED:  # in the result's order, so that the caller decides which gets which colour
        picked = [name for name in table.indexes["line"] if name in names]
    title, against = _title(result, table, limits, ax.get_title("left"))
    for name in picked:
        _draw(ax, table.sel(line=name), " ".join(filter(None, [str(name), label, against])), limits)
    if rest := names[len(picked) :]:
        others = table["deviation"].sel(line=rest).values.T
        lines = ax.plot(table["tau"].values, others, color=canvas.GREY, alpha=0.35, linewidth=0.5, zorder=1)
        lines[0].set_label(f"{wording.counted(len(rest), 'other')} {against}".strip())

    sigma_tau_axes(ax, quantity)
    ax.set_title(title, loc="left", fontsize="small")
    if any(text.strip() for text in ax.get_legend_handles_labels()[1]):
        canvas.legend(ax)
    return ax


def _title(result: xr.Dataset, table: xr.Dataset, limits: bool, earlier: str) -> tuple[str, str]:
    """The title with this result's notes, and what its legend must add because the title names another reference."""
    against = f"against {canvas.reference_of(result)}" if "reference" in result.attrs else ""
    notes = [against]
    if result.attrs.get("result") == "scale_stability":
        against, notes = "", ["the free scale, from two halves of the network"] * (not earlier)
    if limits and "lower" in table:
        level = f"{100 * result.attrs['confidence']:.0f} % " if "confidence" in result.attrs else ""
        notes.append(f"{level}confidence limits")
    notes += ["bands: least to greatest"] if limits and "least" in table else []
    kept = [note[:1].lower() + note[1:] for note in earlier.split("; ") if note]
    if kept and against and kept[0].removesuffix(_OTHERWISE) != against:
        kept[0] = kept[0].removesuffix(_OTHERWISE) + _OTHERWISE * kept[0].startswith(("against", "the free"))
        return canvas.capitalised("; ".join(dict.fromkeys(kept + notes[1:]))), against
    return canvas.capitalised("; ".join(filter(None, dict.fromkeys(kept + notes[bool(kept and against) :])))), ""


def sigma_tau_axes(ax: Axes, quantity: str) -> None:
    """Logarithmic axes with tau in seconds below, and in minutes, hours and days above."""
    ax.set(xscale="log", yscale="log", xlabel=r"Averaging time $\tau$ / s", ylabel=quantity)
    ax.grid(True, which="minor", color=canvas.GREY, alpha=0.1, linewidth=0.5)
    if not any(child.get_label() == _LANDMARK_AXIS for child in ax.child_axes):
        top = ax.secondary_xaxis("top", label=_LANDMARK_AXIS)
        canvas.name_ticks(top.xaxis, _LANDMARKS, [wording.duration(tau) for tau in _LANDMARKS])
        top.tick_params(labelsize="small")
        top.xaxis.set_minor_locator(ticker.NullLocator())


def _table(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """The values to draw on `(line, tau)`, in the units of the axis, and that axis's label."""
    require(result, "stability", ["deviation", "tau"], _CALLS)
    if "rms_jump" in result:
        raise ClockarrayError("Draw a result of stability_floor with plot.floor or plot.floor_fit.")
    if "day" in result.dims:
        daily = result["deviation"].where(result["accepted"] == 1) if "accepted" in result else result["deviation"]
        name = f"mean {result['deviation'].attrs.get('long_name', 'deviation')}"
        result = daily.mean("day").assign_attrs(daily.attrs, long_name=name).to_dataset()
    attrs = result["deviation"].attrs
    dim = "group" if "group" in result.coords else "clock"
    table = result[[name for name in ("deviation", "lower", "upper", "least", "greatest") if name in result]]
    table = with_dimension(with_dimension(table, "tau"), dim)
    if dim not in table.dims:
        table = table.expand_dims({dim: [""]})
    if set(table["deviation"].dims) != {dim, "tau"}:
        raise ClockarrayError(f"Select down to ({dim}, tau) first: `deviation` lies on {table['deviation'].dims}.")
    table = table.reset_coords(drop=True).rename({dim: "line"}).transpose("line", "tau").sortby("tau").compute()
    table = table.where(table["deviation"] > 0).dropna("line", how="all", subset=["deviation"])
    if not table.sizes["line"]:
        raise ClockarrayError("There is no deviation to draw: the clocks have too few values for these taus.")
    quantity = canvas.capitalised(str(attrs.get("long_name", "deviation")))
    return (table * 1e9, f"{quantity} / ns") if attrs.get("units") == "s" else (table, quantity)


def _steadiness(deviation: xr.DataArray) -> "pd.Series[float]":
    """The mean over tau of how far each line lies below the others. At a tau that it lacks, it counts as middling."""
    logarithms = pd.DataFrame(np.log(deviation.values), deviation.indexes["line"])
    return (logarithms.median() - logarithms).fillna(0).mean(axis=1)


def _draw(ax: Axes, line: xr.Dataset, label: str, limits: bool) -> None:
    line = line.dropna("tau", subset=["deviation"])
    tau, deviation = line["tau"].values, line["deviation"].values
    style, dense = canvas.next_style(ax), tau.size > _MOST_MARKERS
    colour = style["color"]
    label = canvas.plain(label) or " "  # an empty label would not count as a style that is taken
    ax.plot(tau, deviation, linewidth=1.2, markersize=0 if dense else 4, label=label, **style)
    if limits and "lower" in line and not dense:
        ax.vlines(tau, line["lower"].values, line["upper"].values, color=colour, linewidth=0.9, alpha=0.7)
    elif limits and ("lower" in line or "least" in line):
        low, high = (line[name].values for name in (("lower", "upper") if "lower" in line else ("least", "greatest")))
        ax.fill_between(tau, low, high, color=colour, alpha=0.15, linewidth=0)
