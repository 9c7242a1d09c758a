"""A clock's amplitude spectrum, with its periodic terms."""

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from clockarray.model.errors import ClockarrayError
from clockarray.model.units import DAY, NS
from clockarray.report.plots import canvas, thinning
from clockarray.report.plots.choosing import clock_dataset, one_of
from clockarray.stability.orbits import HARMONICS, Periods, periods_of
from clockarray.stability.periodic import amplitude_spectrum, periodic_terms


def spectrum(ds: xr.Dataset, clock: str | None = None, *, period: Periods = None, ax: Axes | None = None) -> Axes:
    """One clock's amplitude against frequency, with the harmonics of its orbit or of the day marked.

    A sinusoid shows as a peak as high as its amplitude. The points are those of `periodic_terms`, with their errors.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks, with `phase` in seconds.
    clock : str, optional
        By default the first satellite, or else the first clock.
    period : str, float, timedelta or dict, optional
        The period of the first harmonic, as in `periodic_terms`.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With amplitudes in ns against cycles a day.

    See Also
    --------
    clockarray.periodic_terms : The terms of all clocks, as numbers.

    Examples
    --------
    >>> ax = ca.simulate(days=4, network={"new satellite": 1}).igs.plot.spectrum("G01")
    >>> ax.get_xlabel()
    'Frequency / cycles a day'
    """
    ds = clock_dataset(ds, "spectrum")
    name = one_of(ds.indexes["clock"][np.argsort(periods_of(ds) == DAY, kind="stable")], clock)
    seconds = float(periods_of(ds, period)[ds.indexes["clock"] == name][0])
    ds = ds[[each for each in ("phase", "segment") if each in ds.variables]].sel(clock=[name]).compute()
    if (found := amplitude_spectrum(ds)) is None:
        raise ClockarrayError(f"{name} has too few values for a spectrum.")
    frequencies, amplitudes = found[0] * DAY, found[1] / NS
    harmonics = HARMONICS * DAY / seconds
    limit = min(frequencies[-1], max(1.4 * harmonics[-1], 20 * frequencies[0]))
    shown = frequencies <= limit
    terms = periodic_terms(ds, period=seconds).isel(clock=0)

    ax = canvas.axes(ax)
    colour = canvas.next_style(ax)["color"]
    line = thinning.envelope(frequencies[shown], amplitudes[shown])
    ax.semilogy(*line, color=colour, linewidth=0.9, label=canvas.plain(name))
    if terms["amplitude"].notnull().any():
        values, errors = terms["amplitude"].values / NS, terms["error"].values / NS
        ax.errorbar(harmonics, values, errors, fmt="o", color=canvas.RED, markersize=4, label="fitted terms ± 1σ")
    ax.vlines(harmonics, 0, 1, transform=ax.get_xaxis_transform(), color=canvas.GREY, linestyle=":", linewidth=1)
    if harmonics[0] <= limit:
        above = ax.secondary_xaxis("top", functions=(lambda x: x / harmonics[0], lambda x: x * harmonics[0]))
        above.xaxis.set_major_locator(ticker.FixedLocator(HARMONICS.tolist()))
        above.set_xlabel(f"Cycles in {seconds / 3600:.4g} h")
    if (low := float(np.percentile(amplitudes[shown], 5))) > 0:
        ax.set_ylim(bottom=low / 3)
    ax.set(xlim=(0, limit), xlabel="Frequency / cycles a day", ylabel="Amplitude / ns")
    canvas.legend(ax, loc="upper right", bbox_to_anchor=(0.99, 0.99))
    return ax
