"""Periodic terms: sinusoids fitted to each clock's rates, with errors from the noise at the frequencies beside them.

Rates make most clocks' noise nearly white, and turn a reset into one wild value that is simply left out.
"""

import functools
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import median_filter

from clockarray.model import schema
from clockarray.model.chunks import map_whole_clocks
from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.model.segments import restarts, segment_of
from clockarray.stability.orbits import HARMONICS, Periods, periods_of
from clockarray.stability.rates import midnights_of, quantile, rates_of

_FEWEST_RATES, _FEWEST_CYCLES = 24, 1.9
_STEP, _STEP_WINDOW = 8.0, 25  # a frequency step: standard deviations of the change between medians of so many rates
_NEIGHBOURS = 20  # frequencies that give the noise at a harmonic
_SLOPES = np.linspace(-2, 2, 9)  # that the rates' spectrum may have there
_INHERITED = ("time_system", "reference", "product", "source", "history")


class Usable(NamedTuple):
    """The rates of one clock that hold no break, in seconds an epoch."""

    start: Ints
    length: Ints
    rate: Floats
    stretch: Ints
    """Counts the frequency steps and restarts before each."""

    @property
    def span(self) -> int:
        return int(self.start[-1] + self.length[-1] - self.start[0])

    def without_trend(self, columns: Floats) -> Floats:
        """Each row less a drift, and less its mean in each stretch."""
        rows = np.vstack([columns, self.start + self.length / 2])
        stretch = np.unique(self.stretch, return_inverse=True)[1]
        means = np.array([np.bincount(stretch, row * self.length) for row in rows]) / np.bincount(stretch, self.length)
        rows -= means[:, stretch]
        time = rows[-1] * self.length
        left: Floats = rows[:-1] - np.outer(rows[:-1] @ time / max(rows[-1] @ time, 1e-9), rows[-1])
        return left

    def transform(self, rates: Floats, size: int) -> Floats:
        """The magnitude of the Fourier transform of rates, on a grid of `size` epochs with zeros in the gaps."""
        first = np.cumsum(self.length) - self.length
        epochs = np.arange(self.length.sum()) + (self.start - self.start[0] - first).repeat(self.length)
        return np.abs(rfft(np.bincount(epochs, rates.repeat(self.length), size)))


def periodic_terms(ds: xr.Dataset, *, period: Periods = None) -> xr.Dataset:
    """The amplitude and phase of each clock's variation at 1 to 4 cycles a revolution, or a day for a station.

    Each term is ``amplitude * cos(2 * pi * harmonic * t / period + phase_angle)``, with t counted from the first
    epoch. Gaps, resets, large frequency steps, jumps at midnight and restarts of the timescale are passed over. The
    reference's own terms show in every clock, so use a result of `ensemble` where you can. Lazy stays lazy.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks, with `phase` in seconds on a regular grid.
    period : str, float, timedelta or dict, optional
        The period of the first harmonic, such as "12h" or in seconds, or such periods by name or pattern. By default
        a satellite of GPS, GLONASS, Galileo, BeiDou, QZSS, NavIC or SBAS has its orbit's, and any other clock a day.

    Returns
    -------
    xarray.Dataset
        On (clock, harmonic): `amplitude` and its standard `error` in seconds, and `phase_angle` in radians, whose
        error is `error / amplitude`. `period` is on `clock`, in seconds. Noise alone gives an amplitude of about 1.25
        errors, so trust one from 3. A term is NaN if the clock has values for less than two periods, or has too few in
        each cycle.

    See Also
    --------
    plots.spectrum : Draws one clock's amplitude at every frequency.
    predict : Carries the terms forward.

    Examples
    --------
    >>> clocks = ca.simulate(days=4, network={"new satellite": 1}, faults=False)
    >>> cycles = 2 * (clocks.epoch - clocks.epoch[0]) / np.timedelta64(43082, "s")
    >>> clocks["phase"] = clocks.phase + 2e-9 * np.cos(2 * np.pi * cycles)
    >>> term = clocks.igs.periodic_terms().sel(clock="G01", harmonic=2)
    >>> round(float(term.amplitude) * 1e9)
    2
    """
    ds = schema.checked(ds)
    interval, periods, phase = schema.interval_of(ds), periods_of(ds, period), ds["phase"].data
    work = functools.partial(_of_rows, midnights=midnights_of(ds, ds["epoch"].values))
    found = map_whole_clocks(
        work, phase, periods[:, None] / interval, segment=segment_of(ds, phase), shape=(3, HARMONICS.size)
    )
    described = {
        "amplitude": {"long_name": "amplitude of the periodic term", "units": "s"},
        "error": {"long_name": "standard error of the amplitude", "units": "s"},
        "phase_angle": {"long_name": "phase of the cosine at the epoch in the attribute origin", "units": "radian"},
    }
    origin = str(np.datetime_as_string(ds["epoch"].values[0], unit="s"))
    result = xr.Dataset(
        {name: (("clock", "harmonic"), found[:, i], attrs) for i, (name, attrs) in enumerate(described.items())},
        {name: each.variable for name, each in ds.coords.items() if each.dims == ("clock",)}
        | {
            "harmonic": ("harmonic", HARMONICS, {"long_name": "cycles in a period"}),
            "period": ("clock", periods, {"long_name": "period of the first harmonic", "units": "s"}),
        },
        {name: ds.attrs[name] for name in _INHERITED if name in ds.attrs}
        | {"result": "periodic_terms", "origin": origin},
    )
    return schema.with_history(result, "periodic_terms")


def amplitude_spectrum(ds: xr.Dataset) -> tuple[Floats, Floats] | None:
    """Frequencies in Hz and amplitudes of phase in s, of a Dataset's first clock. None if it has too few values."""
    usable = _usable(ds["phase"].values[0], midnights_of(ds, ds["epoch"].values), segment_of(ds, None))
    if usable is None:
        return None
    size = next_fast_len(8 * usable.span, real=True)  # finely enough to show the top of each line
    magnitude = usable.transform(usable.without_trend(usable.rate[None])[0], size)
    cycles = np.arange(magnitude.size) / size
    kept = (cycles >= 1 / usable.span) & (cycles <= 0.5 / quantile(usable.length, 0.5))
    return cycles[kept] / schema.interval_of(ds), magnitude[kept] / usable.length.sum() / np.sin(np.pi * cycles[kept])


def _of_rows(phase: Floats, periods: Floats, segment: Floats | None = None, *, midnights: Ints) -> Floats:
    found = np.full((len(phase), 3, HARMONICS.size), np.nan)
    for terms, values, (period,) in zip(found, phase, periods, strict=True):
        usable = _usable(values, midnights, segment)
        if usable is not None and usable.length.sum() >= _FEWEST_CYCLES * period:
            seen = period > 2.2 * HARMONICS * quantile(usable.length, 0.5)
            if seen.any():
                terms[:, seen] = _terms(usable, HARMONICS[seen] / period)
    return found


def _usable(phase: Floats, midnights: Ints, segment: Floats | None) -> Usable | None:
    if np.isfinite(phase).sum() <= _FEWEST_RATES:
        return None
    rates = rates_of(phase, midnights)
    stretch = np.searchsorted(restarts(segment), rates.epochs, side="right")
    kept = ~rates.wild & (rates.lengths <= 3 * rates.spacing) & (stretch[1:] == stretch[:-1])
    kept[rates.midnights] = False
    if kept.sum() < _FEWEST_RATES:
        return None
    start, length, rate = rates.epochs[:-1][kept], rates.lengths[kept], rates.rate[kept]
    stepping = _near_steps(rate, float(rates.noise.min()))
    usable = Usable(*(each[~stepping] for each in (start, length, rate, stretch[1:][kept] + np.cumsum(stepping))))
    return usable if usable.rate.size >= _FEWEST_RATES else None


def _near_steps(rate: Floats, noise: float) -> Bools:
    """A running median keeps a step sharp, so its change over a few rates shows it."""
    level = median_filter(rate, _STEP_WINDOW, mode="mirror")
    change = level[6:] - level[:-6]
    change = np.abs(change - quantile(change, 0.5))
    return np.pad(change > _STEP * max(quantile(change, 0.8) / 1.28, noise / 6), 3)


def _terms(usable: Usable, cycles: Floats) -> Floats:
    """Rows of amplitude, error and phase angle, for frequencies in cycles an epoch."""
    turned = [np.exp(2j * np.pi * np.outer(cycles, epochs)) for epochs in (usable.start, usable.start + usable.length)]
    waves = (turned[1] - turned[0]) / usable.length
    rows = usable.without_trend(np.vstack([waves.real, -waves.imag, usable.rate]))
    design, rate = rows[:-1], rows[-1]
    normal = (design * usable.length) @ design.T
    if np.linalg.cond(normal) > 1e6:  # the gaps hide a part of every cycle
        return np.full((3, cycles.size), np.nan)
    inverse = np.linalg.inv(normal)
    parts = inverse @ (design @ (rate * usable.length))
    power = usable.transform(rate - parts @ design, usable.span) ** 2 / usable.length.sum()
    noise = _noise_at(power[: int(usable.span / 2 / quantile(usable.length, 0.5)) + 1], cycles * usable.span)
    terms = parts[: cycles.size] + 1j * parts[cycles.size :]
    return np.array([np.abs(terms), np.sqrt(noise * np.diagonal(inverse).reshape(2, -1).mean(axis=0)), np.angle(terms)])


def _noise_at(power: Floats, places: Floats) -> Floats:
    """A periodogram's level at these fractional indices, from a power law through the values around each."""
    indices = np.arange(1, power.size)
    indices = indices[np.abs(indices - places[:, None]).min(axis=0) > 0.6]  # the fit has emptied the others
    levels = []
    for place in places:
        near = indices[np.argsort(np.abs(np.log(indices / place)))[: max(_NEIGHBOURS, int(place / 10))]]
        shapes = (near / place) ** _SLOPES[:, None]
        by_slope = np.maximum((power[near] / shapes).mean(axis=1), 1e-80)
        likelihood = -near.size * np.log(by_slope) - np.log(shapes).sum(axis=1)
        levels.append(np.average(by_slope, weights=np.exp(likelihood - likelihood.max())))
    return np.array(levels)
