"""The scale against GPS time, UTC and another scale: the panels of the paper's figure 6."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from clockarray.model.errors import ClockarrayError
from clockarray.model.reference import GPS, UNDECLARED, followed_reference
from clockarray.model.segments import segment_of
from clockarray.report.plots import canvas, thinning
from clockarray.report.plots.choosing import require
from clockarray.timescale.conversion import target_name
from clockarray.timescale.core.settings import Recipe

_CALLS = "ds.igs.ensemble(), ds.igs.utc_offset(c0) or ds.igs.compare(other)"


def offset(result: xr.Dataset, *, label: str | None = None, mjd: bool = False, ax: Axes | None = None) -> Axes:
    """A timescale against GPS time, UTC or another scale, in ns (figure 6).

    Parameters
    ----------
    result : xarray.Dataset
        A result of `ensemble`, or any clocks with `gps_time`, for the scale minus GPS time and minus any other target
        of its steering; of `utc_offset`, for UTC minus the scale and minus GPS time; or of `compare`, for the second
        scale minus the first. Where the input did not give GPS time, the legend names what stood in for it.
    label : str, optional
        The legend's entry for the first line, for drawing several results in the same axes.
    mjd : bool, default False
        Label the time axis with modified Julian dates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The differences are in ns.

    See Also
    --------
    clockarray.utc_offset, clockarray.compare : Give the other differences to draw.

    Examples
    --------
    >>> scale = ca.simulate(days=1, network={"maser": 3}, faults=False).igs.ensemble()
    >>> scale.igs.plot.offset().lines[0].get_label()
    'the scale − GPS time'
    """
    lines = {name: values.compute() for name, values in _lines(result).items()}
    if not any(values.notnull().any() for values in lines.values()):
        raise ClockarrayError(f"There are no values of {next(iter(lines))} to draw.")
    ax = canvas.axes(ax, 3.4)
    x, segment = canvas.times(result["epoch"].values, mjd), segment_of(result, None)
    for place, (name, values) in enumerate(lines.items()):
        style = canvas.next_style(ax) | ({"markersize": 3} if x.size <= 100 else {"marker": None})
        name = canvas.plain(label) if label is not None and not place else name
        dashes = "--" if place else "-"
        points = thinning.line(x, np.asarray(values) * 1e9, segment)
        ax.plot(*points, linewidth=1.1, linestyle=dashes, label=name, **style)
    canvas.mark_restarts(ax, x, next(iter(lines.values())).values, segment)
    ax.set_ylabel("Time difference / ns")
    ax.margins(x=0.01)
    canvas.time_axis(ax, result, mjd)
    canvas.legend_above(ax, 2)
    return ax


def _lines(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    held = set(ds.data_vars) if isinstance(ds, xr.Dataset) else set()
    require(ds, "offset", ["epoch", "common_mode" if "common_mode" in held else "gps_time"], _CALLS)
    if "common_mode" in held:
        first, second = (canvas.plain(ds.attrs.get(f"{which}_product", "")) for which in ("first", "second"))
        first, second = (first, second) if first and second and first != second else ("the first", "the second")
        return {f"reference of {second} − reference of {first}": ds["common_mode"]}
    scale, followed = canvas.reference_of(ds), followed_reference(ds)
    if "utc_offset" in held:
        doubt = "" if followed in (GPS, UNDECLARED) else f",\ntaking {canvas.plain(followed)} for GPS time"
        return {f"UTC − {scale}{doubt}": ds["utc_offset"], "UTC − GPS time": ds["c0"]}
    lines = {f"{scale} − {canvas.plain(followed)}": -ds["gps_time"].broadcast_like(ds["epoch"])}
    if "target_offset" in held and "ensemble_settings" in ds.attrs:
        recipe = Recipe.from_json(ds.attrs["ensemble_settings"])
        if (target := target_name(recipe, followed)) != followed:
            lines[f"{scale} − {canvas.plain(target)}"] = ds["target_offset"]
    return lines
