"""What all plots share: axes, colours, legends and the time axis. Nothing here changes matplotlib's own settings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.image import AxesImage

from clockarray.io.files.text import printable
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats
from clockarray.model.segments import restarts
from clockarray.model.units import MJD_ZERO

# Okabe and Ito's colours for colour-blind readers, with Paul Tol's wine for their yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#333333")
BLUE, RED, GREEN, PINK, ORANGE, SKY, WINE, BLACK = COLOURS
GREY, PALE = "#8c8c8c", "#d4d4d4"
_MARKERS = "os^DvPX"  # one fewer than the colours, so that 56 pairs differ

SIZE = (8.0, 4.2)  # inches
_LONGEST_LABEL = 48
# For ticks that are years, months, days, hours, minutes and seconds apart.
_DATE_FORMATS = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"],
    "offset_formats": ["", "%Y", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d"],
}


def axes(ax: Axes | None, height: float = SIZE[1]) -> Axes:
    """The given axes, or those of a new figure, with a faint grid."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(SIZE[0], height), layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise ClockarrayError(f"`ax` must be one matplotlib Axes, not a {type(ax).__name__}.")
    ax.grid(True, color=GREY, alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def next_style(ax: Axes) -> dict[str, Any]:
    """A colour and marker that go on from those in the axes, so that results can be drawn over each other."""
    taken = len(ax.get_legend_handles_labels()[1])
    return {"color": COLOURS[taken % len(COLOURS)], "marker": _MARKERS[taken % len(_MARKERS)]}


def plain(text: object) -> str:
    """A user's text as a label: never read as mathematics, hidden for its underscore, or wider than the figure."""
    label = printable(str(text))
    label = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def reference_of(ds: xr.Dataset) -> str:
    """What the phases are against, briefly."""
    reference = str(ds.attrs.get("reference", "the reference"))
    return "the scale" if "ensemble timescale" in reference else plain(reference)


def power_of_ten(value: float, digits: int = 1) -> str:
    """Such as 2.0 times 10 to the -13, as matplotlib's mathematics without the dollar signs."""
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return ("" if mantissa == "1" else rf"{mantissa}\times") + f"10^{{{int(exponent)}}}"


def legend(ax: Axes, title: str | None = None, **options: Any) -> None:
    """To the right of the axes, where it hides no data."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, "alignment": "left"}
    ax.legend(title=title, frameon=False, fontsize="small", title_fontsize="small", **(place | options))


def legend_above(ax: Axes, columns: int, title: str | None = None, **options: Any) -> None:
    """Between the axes and their title, for plots that need the full width."""
    legend(ax, title, loc="lower left", bbox_to_anchor=(0, 1.01), ncols=columns, columnspacing=1.2, **options)


def times(epochs: Any, mjd: bool) -> Floats:
    """The places of datetime64 values on a `time_axis`."""
    epochs = np.asarray(epochs)
    days = (epochs - np.datetime64(MJD_ZERO, "D")) / np.timedelta64(1, "D") if mjd else dates.date2num(epochs)  # type: ignore[no-untyped-call]
    return np.asarray(days, np.float64)


def time_axis(ax: Axes, ds: xr.Dataset, mjd: bool) -> None:
    system = f" ({plain(ds.attrs['time_system'])} time)" if "time_system" in ds.attrs else ""
    if ax.xaxis.get_major_ticks(1)[0].label1.get_visible():  # not above a panel that shares this axis
        ax.set_xlabel(("MJD" if mjd else "Date") + system.replace("UTC time", "UTC"))
    if mjd:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
        ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    else:
        ax.xaxis_date()
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, **_DATE_FORMATS))  # type: ignore[no-untyped-call]


def mark_restarts(ax: Axes, x: Floats, y: Floats, segment: Floats | None) -> None:
    """A dotted rule wherever the timescale restarts after the first of the values `y`."""
    places = restarts(segment)
    if (places := places[places > np.argmax(np.isfinite(y))]).size:
        style: dict[str, Any] = {"color": GREY, "linestyle": ":", "linewidth": 1, "label": "restart of the scale"}
        ax.vlines(x[places], 0, 1, transform=ax.get_xaxis_transform(), **style)


def draw_cells(ax: Axes, edges: Floats, values: Any, **colouring: Any) -> AxesImage:
    """A clock x time map, of cells that are as wide as the first; the last is cut off at its edge."""
    extent = (edges[0], edges[0] + (edges[1] - edges[0]) * (edges.size - 1), len(values) + 0.5, 0.5)
    image = ax.imshow(values, aspect="auto", interpolation="nearest", extent=extent, **colouring)
    ax.set_xlim(edges[0], edges[-1])
    return image


def name_ticks(axis: Axis, places: Sequence[float], labels: Sequence[str]) -> None:
    """Unlike `set_ticks`, this makes no tick before it is drawn."""
    axis.set_major_locator(ticker.FixedLocator(places))
    axis.set_major_formatter(ticker.FixedFormatter(labels))


def name_rows(ax: Axes, names: Sequence[str], order: str) -> None:
    """Label the rows of a clock x time map, counted from 1: by name where there is room, otherwise by number."""
    points = ax.get_position().height * ax.figure.bbox.height * 72 / ax.figure.dpi
    size = min(points / len(names), 9.0)
    if size >= 6:
        name_ticks(ax.yaxis, range(1, len(names) + 1), [plain(name) for name in names])
        ax.tick_params(axis="y", length=0, labelsize=size)
        rules = np.arange(1.5, len(names))
        ax.hlines(rules, 0, 1, transform=ax.get_yaxis_transform(), color=BLACK, alpha=0.15, linewidth=0.4)
    else:
        ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set_ylim(len(names) + 0.5, 0.5)
    ax.set_ylabel(f"Clocks, {order}" if order else "Clocks")
    ax.grid(False)


def map_height(rows: int) -> float:
    """Inches for a clock x time map, so that up to about 60 rows get their names."""
    return float(np.clip(1.6 + 0.13 * rows, 3.0, 8.0))


def name_points(ax: Axes, names: Sequence[str], x: Floats, y: Floats) -> None:
    """Label points in the given order, leaving out each label that would run into an earlier one."""
    ax.autoscale_view()
    places = (ax.transData + ax.transAxes.inverted()).transform(np.column_stack([x, y]))
    labelled: list[Floats] = []
    for name, point, place in zip(names, zip(x, y, strict=True), places, strict=True):
        if all(abs(place[0] - other[0]) > 0.025 * len(name) or abs(place[1] - other[1]) > 0.045 for other in labelled):
            labelled.append(place)
            side, shift = ("right", -5) if place[0] > 0.8 else ("left", 5)
            ax.annotate(plain(name), point, (shift, 2), textcoords="offset points", fontsize="x-small", ha=side)
