"""A prediction after its past, and the errors of a backtest."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clockarray.model import schema
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats
from clockarray.model.reference import PREDICTED_FROM, UNSTATED
from clockarray.model.segments import segment_of, stretches
from clockarray.model.units import DAY, NS
from clockarray.report.plots import canvas, thinning
from clockarray.report.plots.choosing import clock_dataset, one_of
from clockarray.stability.rates import rates_of

_HORIZONS_SHOWN = 3


def prediction(
    ahead: xr.Dataset,
    past: xr.Dataset | None = None,
    clock: str | None = None,
    *,
    mjd: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """One clock's prediction with its bands of 1 and 2 sigma, after the last three horizons of its past.

    A clock's offset and rate would hide all else, so the line from the first predicted value to the last is removed.
    Resets in the past are removed too, and the title says so.

    Parameters
    ----------
    ahead : xarray.Dataset
        A result of `predict`.
    past : xarray.Dataset, optional
        The clocks that were predicted. Values that it has at the predicted epochs are drawn too.
    clock : str, optional
        By default the first that has a prediction.
    mjd : bool, default False
        Label the time axis with modified Julian dates.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With phases in ns.

    See Also
    --------
    clockarray.predict : Makes the prediction.

    Examples
    --------
    >>> clocks = ca.simulate(days=3, network={"new satellite": 1})
    >>> ax = clocks.igs.predict("12h").igs.plot.prediction(clocks, "G01")
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['past', 'prediction', '± 1σ', '± 2σ']
    """
    ahead = clock_dataset(ahead, "prediction")
    if PREDICTED_FROM not in ahead.attrs:
        raise ClockarrayError("plot.prediction draws a result of predict: ds.igs.predict().igs.plot.prediction(ds).")
    ahead = ahead.compute()
    name = one_of(ahead.indexes["clock"][np.argsort(ahead["phase"].isnull().all("epoch").values, kind="stable")], clock)
    one = ahead.sel(clock=name).dropna("epoch", subset=["phase"])
    if not one.sizes["epoch"]:
        raise ClockarrayError(f"{name} has no prediction" + (f": {one['reason'].item()}." if "reason" in one else "."))
    epochs, x, phase = one["epoch"].values, canvas.times(one["epoch"].values, mjd), one["phase"].values
    before, after, mended = (None, None, False) if past is None else _observed(past, name, epochs, mjd)
    through = np.stack([x, phase])[:, [0, -1]]
    if x.size == 1 and before is not None:
        through[:, 0] = before[:, np.isfinite(before[1])][:, -1]

    def detrended(x: Floats, values: Floats) -> Floats:
        (start, end), (first, last) = through
        return np.asarray((values - first - (last - first) * (x - start) / ((end - start) or 1)) / NS)

    ax = canvas.axes(ax)
    marker = "." if x.size < 30 else None

    def draw(points: Floats | None, colour: str, label: str) -> None:
        if points is not None:
            line = thinning.line(points[0], detrended(*points))
            ax.plot(*line, color=colour, linewidth=0.9, marker=marker, label=label)

    draw(before, canvas.BLACK, "past")
    middle = detrended(x, phase)
    ax.plot(x, middle, color=canvas.BLUE, linewidth=1.4, marker=marker, label="prediction")
    for width, alpha in ((1, 0.3), (2, 0.13)) if "sigma" in one else ():
        band = width * one["sigma"].values / NS
        style = {"color": canvas.BLUE, "alpha": alpha, "linewidth": 0 if x.size > 1 else 6, "label": f"± {width}σ"}
        ax.fill_between(x, middle - band, middle + band, **style)  # type: ignore[arg-type]
    low, high = ax.get_ylim()
    draw(after, canvas.RED, "observed later")
    if np.ptp(ax.get_ylim()) > 10 * (high - low):  # a later reset would flatten all else
        ax.set_ylim(low, high)
    ax.set_title("Line" + " and resets" * mended + " removed", loc="left", fontsize="small")
    reference = canvas.reference_of(ahead)
    is_short = len(reference) < 25 and reference != UNSTATED
    ax.set_ylabel(f"{canvas.plain(name)} − {reference if is_short else 'the reference'} / ns")
    ax.margins(x=0.01)
    canvas.time_axis(ax, ahead, mjd)
    canvas.legend(ax)
    return ax


def _observed(past: xr.Dataset, name: str, epochs: np.ndarray, mjd: bool) -> tuple[Floats | None, Floats | None, bool]:
    """Rows of times and phases before the predicted `epochs` and at them, and whether resets were removed."""
    if not isinstance(past, xr.Dataset):
        raise ClockarrayError(f"`past` must be the Dataset that was predicted. To choose a clock, say clock={past!r}.")
    past = clock_dataset(past, "prediction")
    if name not in past.indexes["clock"]:
        raise ClockarrayError(f"`past` has no clock {name}. Give the Dataset that was predicted.")
    origin, end = np.searchsorted(past["epoch"].values, epochs[0]), np.searchsorted(past["epoch"], epochs[-1], "right")
    horizon = (epochs[-1] - epochs[0]) / np.timedelta64(1, "s") / schema.interval_of(past) + 1
    first = max(int(origin) - max(int(_HORIZONS_SHOWN * horizon), 24), 0)
    shown, origin = past.sel(clock=name).isel(epoch=slice(first, end)), origin - first
    part = [each for each in stretches(segment_of(shown, None)) if each.start < max(origin, 1)][-1]
    points = np.stack([canvas.times(shown["epoch"].values, mjd), shown["phase"].values])
    before, after, mended = points[:, part.start : origin], points[:, origin : part.stop], False
    if np.isfinite(before[1]).sum() > 2 and (rates := rates_of(before[1], np.empty(0, np.int64))).wild[:-1].any():
        steps = rates.wild * rates.excess * rates.lengths
        steps[-1], steps[np.abs(steps) < 5 * NS] = 0, 0  # small ones hide nothing
        before[1, rates.epochs[:-1]] += np.cumsum(steps[::-1])[::-1]
        mended = bool(steps.any())
    return before if np.isfinite(before[1]).any() else None, after if np.isfinite(after[1]).any() else None, mended


def backtest_figure(scores: xr.Dataset) -> Figure:
    """A panel for each kind of clock in a result of `backtest`."""
    figure = Figure(figsize=canvas.SIZE, layout="constrained")
    longest = float(scores["lead"][-1])
    size, unit = (DAY, "days") if longest > 3 * DAY else (3600, "h") if longest >= 3600 else (1, "s")
    for ax, kind in zip(figure.subplots(1, scores.sizes["kind"], squeeze=False)[0], scores["kind"].values, strict=True):
        of_kind = scores.sel(kind=kind)
        canvas.axes(ax)
        for name, label in (("typical", "predict"), ("typical_line", "straight line")):
            ax.plot(scores["lead"] / size, of_kind[name] / NS, label=label, markersize=4, **canvas.next_style(ax))
        count = int(of_kind["clocks"])
        ax.set_title(f"{count} {canvas.plain(kind)}{'s' * (count != 1)}", loc="left", fontsize="medium")
        ax.set(xlabel=f"Horizon / {unit}", ylabel="Rms error of the median clock / ns", xlim=(0, None), ylim=(0, None))
        canvas.legend(ax, loc="lower right", bbox_to_anchor=(0.99, 0.01))
    return figure
