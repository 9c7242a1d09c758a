"""The floor of time-transfer stability: the paper's figures 13 and 14."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from clockarray.model.errors import ClockarrayError
from clockarray.model.units import DAY
from clockarray.report import wording
from clockarray.report.plots import canvas
from clockarray.report.plots.choosing import Clocks, chosen, largest_first, require
from clockarray.report.plots.deviations import sigma_tau_axes
from clockarray.stability.taus import Duration, seconds

_MOST_NAMED = 15


def floor_fit(result: xr.Dataset, tau: Duration | None = None, *, ax: Axes | None = None) -> Axes:
    """Each station's mean daily deviation against its rms jump, and the line through them (figure 13).

    Parameters
    ----------
    result : xarray.Dataset
        A result of `stability_floor`.
    tau : float, str or timedelta, optional
        One of the result's taus; by default the shortest.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The jumps are in ps.

    See Also
    --------
    floor : The lines' intercepts against tau.

    Examples
    --------
    >>> scale = ca.simulate(days=5, network={"maser": 8}, faults=False).igs.ensemble()
    >>> scale.igs.stability_floor().igs.plot.floor_fit().get_xlabel()
    'Rms day-boundary jump / ps'
    """
    result = _checked(result, "floor_fit")
    taus = result["tau"].values
    wanted = taus.min() if tau is None else seconds(tau)
    if wanted not in taus:
        raise ClockarrayError(f"The result has no tau of {wanted:g} s, only {', '.join(f'{t:g}' for t in taus)}.")
    result = result.sel(tau=wanted).dropna("clock", subset=["deviation", "rms_jump"])
    exponent = int(np.floor(np.log10(float(result["deviation"].median()))))
    names, fitted = result.indexes["clock"].astype(str), result["fitted"].values == 1
    x, y = result["rms_jump"].values * 1e12, result["deviation"].values / 10.0**exponent

    ax = canvas.axes(ax)
    ax.plot(
        x[fitted], y[fitted], "o", color=canvas.BLUE, markersize=4.5, label=wording.counted(fitted.sum(), "station")
    )
    if not fitted.all():
        ax.plot(x[~fitted], y[~fitted], "o", color=canvas.RED, fillstyle="none", label="not in the fit")
    stations = names.str.partition(" (").get_level_values(0)
    for station in stations[stations.duplicated()].unique():  # the periods of a station that was split
        ax.plot(x[stations == station], y[stations == station], color=canvas.GREY, linewidth=0.8, zorder=1)
    intercept, error, slope = (
        float(result[name]) / 10.0**exponent for name in ("intercept", "intercept_error", "slope")
    )
    ends = np.array([0, 1.05 * x.max()])
    label = rf"fit: $({intercept:.1f}\pm{error:.1f})\times10^{{{exponent}}}$ at zero"
    ax.plot(ends, intercept + slope * ends * 1e-12, color=canvas.BLACK, linewidth=1.1, label=label)
    ax.set_xlabel("Rms day-boundary jump / ps")
    ax.set_ylabel(f"Mean daily deviation at {wording.duration(wanted)} / $10^{{{exponent}}}$")
    ax.set(xlim=tuple(ends), ylim=(min(0, intercept), 1.08 * y.max()))
    furthest = np.argsort(-np.hypot(x / x.max(), y / y.max()))[:_MOST_NAMED]
    canvas.name_points(ax, list(names[furthest]), x[furthest], y[furthest])
    canvas.legend_above(ax, 3)
    return ax


def floor(result: xr.Dataset, clocks: Clocks = None, *, ax: Axes | None = None) -> Axes:
    """The floor's power law out to one day, beside the best station and white noise of the formal error (figure 14).

    Parameters
    ----------
    result : xarray.Dataset
        A result of `stability_floor`.
    clocks : str, iterable of str or int, optional
        The stations to show: names, patterns or a count of the most stable; by default 1.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Both axes are logarithmic, with tau in seconds.

    See Also
    --------
    floor_fit : The fit behind one of the points.

    Examples
    --------
    >>> scale = ca.simulate(days=5, network={"maser": 8}, faults=False).igs.ensemble()
    >>> scale.igs.stability_floor().igs.plot.floor().get_ylabel()
    'Mean daily deviation'
    """
    result = _checked(result, "floor")
    tau, intercept, error = (result[name].values for name in ("tau", "intercept", "intercept_error"))
    ends = np.array([tau.min(), max(tau.max(), DAY)])
    levels = np.log(result["deviation"].where(result["deviation"] > 0)).mean("tau", skipna=False)  # type: ignore[call-overload]
    names = chosen(largest_first(-levels.to_series()), clocks, 1)

    ax = canvas.axes(ax, 4.8)
    positive = intercept > 0
    ax.plot(tau[positive], intercept[positive], "o", color=canvas.BLUE, markersize=5, label=r"intercepts, $\pm1\sigma$")
    for name in names:
        values = result["deviation"].sel(clock=name).values
        ax.plot(tau, values, markersize=4, linewidth=1, label=canvas.plain(name), **canvas.next_style(ax))
    coefficient, exponent, spread = (float(result[name]) for name in ("coefficient", "exponent", "exponent_error"))
    if np.isfinite(exponent):
        law = f"floor: ${canvas.power_of_ten(coefficient)}$ at 1 s,\n" + rf"slope ${exponent:.2f}\pm{spread:.2f}$"
        ax.plot(ends, coefficient * ends**exponent, color=canvas.BLUE, label=law)
    formal_error = float(result["white_noise"][0]) * tau[0]
    white = rf"white noise, {wording.phase(formal_error)} / $\tau$"
    ax.plot(ends, formal_error / ends, "--", color=canvas.BLACK, linewidth=1.1, label=white)
    sigma_tau_axes(ax, "Mean daily deviation")
    # A bar that reaches zero runs off the axes, and must not stretch them.
    ax.set_ylim(min(ax.get_ylim()[0], 0.5 * intercept[positive].min(initial=np.inf)), ax.get_ylim()[1])
    ax.vlines(tau[positive], (intercept - error)[positive], (intercept + error)[positive], color=canvas.BLUE)
    canvas.legend(ax)
    return ax


def _checked(result: xr.Dataset, plot: str) -> xr.Dataset:
    require(
        result, plot, ["deviation", "rms_jump", "fitted", "intercept", "white_noise"], "scale.igs.stability_floor()"
    )
    if set(result["deviation"].dims) != {"clock", "tau"}:
        raise ClockarrayError(f"plot.{plot} needs the whole result of stability_floor; choose through its arguments.")
    return result.compute()
