"""The stations on a map: the paper's figure 2."""

import functools
from importlib import resources

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from clockarray.io.stations.laboratories import timing_laboratories
from clockarray.model import schema
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Bools, Floats
from clockarray.model.schema import POSITION
from clockarray.model.units import DAY
from clockarray.report import wording
from clockarray.report.plots import canvas
from clockarray.report.plots.choosing import require, with_dimension
from clockarray.stability.daily_deviation import daily_deviation

_FLATTENING = 1 / 298.257222101  # GRS 80
# Marker, colour and size for each of `schema.STANDARDS`, and for the measured classes in the same order.
_STYLES = (
    ("o", canvas.RED, 6.0),
    ("s", canvas.GREEN, 4.8),
    ("^", canvas.BLUE, 5.2),
    ("o", canvas.BLACK, 2.8),
    ("x", canvas.GREY, 3.5),
)
_CLASS_EDGES = (2e-13, 2e-12, 2e-11)  # Allan deviation at 300 s


def stations(ds: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The stations on a world map, by frequency standard, with stars for timing laboratories (figure 2).

    Clock RINEX names no standards: without `add_metadata`, the stations are classed by their measured stability.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks with positions, from Clock RINEX headers, from `add_metadata`, or as `latitude` and `longitude`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Longitude and latitude are in degrees.

    See Also
    --------
    clockarray.add_metadata : Gives the standards and positions.

    Examples
    --------
    >>> clocks = ca.simulate(days=1, network={"maser": 3}, faults=False)
    >>> clocks.igs.plot.stations().lines[0].get_label()
    'H-maser (3)'
    """
    require(ds, "stations", ["clock"], "open_clocks or ensemble")
    ds = with_dimension(ds.drop_vars(schema.STATE, errors="ignore"), "clock")
    longitude, latitude = _places(ds)
    placed = np.isfinite(longitude + latitude)
    if not placed.any():
        raise ClockarrayError(
            "No station has a position. Positions come from the Clock RINEX header, from add_metadata, or from "
            "coordinates named latitude and longitude."
        )
    ds, longitude, latitude = ds.isel(clock=placed), longitude[placed], latitude[placed]
    title, classes = _by_standard(ds) or _by_stability(ds)

    ax = canvas.axes(ax, 4.9)
    ax.add_artist(PathPatch(_land(), facecolor="#00000013", edgecolor="#b8b8b8", linewidth=0.4, zorder=0.4))
    for place, ((name, rows), (marker, colour, size)) in enumerate(zip(classes.items(), _STYLES, strict=True)):
        if rows.any():
            edge = {"markeredgecolor": "white", "markeredgewidth": 0.4} if marker != "x" else {}
            style = {"color": colour, "markersize": size, "zorder": 8 - place, **edge}
            ax.plot(longitude[rows], latitude[rows], marker, label=f"{name} ({rows.sum()})", **style)  # type: ignore[arg-type]
    name, rows = _laboratories(ds)
    if rows.any():
        star = {"color": canvas.BLACK, "fillstyle": "none", "markersize": 12, "markeredgewidth": 0.6, "zorder": 9}
        ax.plot(longitude[rows], latitude[rows], "*", label=f"{name} ({rows.sum()})", **star)  # type: ignore[arg-type]
    ax.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    canvas.name_ticks(ax.xaxis, range(-120, 121, 60), ["120° W", "60° W", "0°", "60° E", "120° E"])
    canvas.name_ticks(ax.yaxis, range(-60, 61, 30), ["60° S", "30° S", "0°", "30° N", "60° N"])
    canvas.legend_above(ax, 3, title)
    return ax


def has_positions(ds: xr.Dataset) -> bool:
    return bool(np.isfinite(np.add(*_places(ds))).any())


def has_standards(ds: xr.Dataset) -> bool:
    """Whether the standard of any station is known."""
    if "standard" not in ds.variables:
        return False
    is_station = ds["kind"].values != "satellite" if "kind" in ds.variables else True
    return bool((np.isin(ds["standard"].values, schema.STANDARDS[:-1]) & is_station).any())


def _places(ds: xr.Dataset) -> tuple[Floats, Floats]:
    """Longitude and geodetic latitude in degrees; NaN where unknown."""
    if "latitude" in ds.variables and "longitude" in ds.variables:
        return (ds["longitude"].values + 180) % 360 - 180, ds["latitude"].values
    if not set(POSITION) <= set(ds.variables):
        return np.full(ds.sizes["clock"], np.nan), np.full(ds.sizes["clock"], np.nan)
    x, y, z = (ds[name].values for name in POSITION)
    on_earth = np.abs(np.sqrt(x**2 + y**2 + z**2) - 6.37e6) < 1e5  # headers give zeros for an unknown position
    latitude = np.degrees(np.arctan2(z, np.hypot(x, y) * (1 - _FLATTENING) ** 2))
    return np.degrees(np.arctan2(y, x)), np.where(on_earth, latitude, np.nan)


def _by_standard(ds: xr.Dataset) -> tuple[str, dict[str, Bools]] | None:
    if not has_standards(ds):
        return None
    classes = {name: ds["standard"].values == name for name in schema.STANDARDS[:-1]}
    return "Frequency standard", {**classes, "unknown": ~np.any(list(classes.values()), axis=0)}


def _by_stability(ds: xr.Dataset) -> tuple[str, dict[str, Bools]]:
    title, deviation, edges = "No standards are known", np.full(ds.sizes["clock"], np.nan), np.array(_CLASS_EDGES)
    if "phase" in ds and ds.sizes.get("epoch", 0) > 2 and (interval := schema.interval_of(ds)) <= DAY / 4:
        tau = max(round(300 / interval), 1) * interval
        daily = daily_deviation(ds, [tau], reject=None)["deviation"].values[..., 0]
        deviation = pd.DataFrame(daily).median(axis=1).to_numpy()  # a reset spoils one day, not the clock
        edges = np.array([float(f"{edge:.0e}") for edge in edges * np.sqrt(300 / tau)])  # as white FM falls
        title += f", so by measured Allan deviation at {wording.duration(tau)}"
    limits = [f"${canvas.power_of_ten(edge, 0)}$" for edge in edges]
    names = [f"below {limits[0]}, like masers", f"up to {limits[1]}", f"up to {limits[2]}", f"above {limits[2]}"]
    found = np.where(np.isnan(deviation), len(names), np.searchsorted(edges, deviation))
    return title, {name: found == place for place, name in enumerate([*names, "not measured"])}


def _laboratories(ds: xr.Dataset) -> tuple[str, Bools]:
    if "laboratory" in ds.variables:
        return "timing laboratory", pd.Series(ds["laboratory"].values).fillna("").to_numpy() != ""
    return "timing laboratory in 2002", np.isin(ds["clock"].values, timing_laboratories(ds)["clock"].values)


@functools.cache
def _land() -> Path:
    lines = resources.files(__package__).joinpath("land.txt").read_text().splitlines()
    rings = [np.array(line.split(), float).reshape(-1, 2) for line in lines if not line.startswith("#")]
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
