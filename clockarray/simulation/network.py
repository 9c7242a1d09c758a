"""`simulate`: a clock Dataset with the truth beside it."""

import numbers
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats
from clockarray.model.schema import DIMS, describe
from clockarray.model.units import DAY
from clockarray.simulation import noise
from clockarray.simulation.catalogue import MODELS, NETWORKS, Model, Network, Range
from clockarray.simulation.faults import Faults, draw_faults

ORBIT = 43082.0
# Of a bias with the next day's. Consecutive jumps then correlate by -0.05, where independent biases give -0.5.
PERSISTENCE = 0.9

_TRUTH = {
    "true_time": ("true time less the reference", "s"),
    "true_gps_time": ("GPS time less true time", "s"),
    "true_noise": ("clock less true time, daily biases included, without offset, rate, drift and faults", "s"),
    "true_bias": ("the day's bias", "s"),
    "true_reset": ("planted phase step", "s"),
    "true_spike": ("planted outlier", "s"),
    "true_frequency_step": ("planted frequency step", "1"),
}


class _Receiver(NamedTuple):
    name: str
    model: Model
    oscillator: str  # the first receiver that its oscillator drives


def simulate(
    days: int = 7,
    *,
    network: Literal["2002", "today", "two-masers"] | Mapping[str, int] = "2002",
    seed: int = 0,
    faults: bool = True,
    absent_days: Sequence[int] = (),
    start: str = "2002-02-17",
    interval: float = 300.0,
    gps_time: xr.DataArray | None = None,
    persistent_biases: bool = False,
) -> xr.Dataset:
    """Simulate a network of clocks as the IGS saw it before it had a timescale: aligned to GPS time day by day.

    Parameters
    ----------
    days : int, default 7
        The length of the record.
    network : {"2002", "today", "two-masers"} or mapping, default "2002"
        ``"2002"`` (118 clocks), ``"today"`` (270), ``"two-masers"`` (90), or counts by kind, such as ``{"maser": 4,
        "caesium": 2}``. The kinds are maser, poor maser, caesium, rubidium, quartz, caesium satellite, rubidium
        satellite and new satellite.
    seed : int, default 0
        The same seed gives the same clocks.
    faults : bool, default True
        Plant resets, outliers, frequency steps, gaps, and days on which single clocks are absent. The noise is the same
        with and without them.
    absent_days : sequence of int, optional
        Days, counted from 0, on which no clock has data.
    start : str, default "2002-02-17"
        The first day.
    interval : float, default 300
        Seconds between epochs.
    gps_time : xarray.DataArray, optional
        GPS time minus true time, in s on `epoch`, in place of a random wander. With ``-read_c0(path)``, true time is
        UTC.
    persistent_biases : bool, default False
        Let each receiver's daily bias carry over to the next day, as real ones do. The jumps at midnight keep their
        size, but one no longer tends to undo the last.

    Returns
    -------
    xarray.Dataset
        A clock Dataset, and the truth in variables named ``true_*``. A timescale's error is ``result.scale -
        result.true_time``.

    See Also
    --------
    ensemble : Forms a timescale of the clocks.
    open_clocks : Reads real ones.

    Examples
    --------
    >>> dict(ca.simulate(days=2, network={"maser": 4, "caesium": 2}).sizes)
    {'clock': 6, 'epoch': 576}
    """
    if days < 1 or not isinstance(interval, numbers.Real) or not 0 < interval <= DAY / 2 or DAY % interval:
        raise ClockarrayError(f"Need at least 1 day and an interval in s that divides it, not {days} and {interval!r}.")
    if not all(0 <= day < days for day in absent_days):
        raise ClockarrayError(f"absent_days must lie from 0 to {days - 1}, not {list(absent_days)}.")
    spec = _network(network)._replace(bias_correlation=PERSISTENCE * persistent_biases)
    receivers = sorted(_receivers(spec))
    per_day = round(DAY / interval)
    epochs = pd.date_range(pd.Timestamp(start).normalize(), periods=days * per_day, freq=pd.Timedelta(seconds=interval))
    epochs = epochs.as_unit("ns")

    rng = _stream(seed, "reference")
    gps = _gps_time(rng, epochs, days, gps_time)
    true_time = -noise.aligned_daily(rng, gps.reshape(days, per_day)).ravel()

    arrays: dict[str, Floats] = {}
    for row, receiver in enumerate(receivers):
        for name, values in _one_clock(receiver, spec, seed, days, interval, faults).items():
            arrays.setdefault(name, np.empty((len(receivers), epochs.size)))[row] = values
    arrays["phase"] += true_time
    arrays["phase"].reshape(-1, days, per_day)[:, list(absent_days)] = np.nan
    arrays["sigma"][np.isnan(arrays["phase"])] = np.nan

    places = np.array([_place(receiver, seed) for receiver in receivers])
    ds = xr.Dataset(
        {name: (DIMS, values) for name, values in arrays.items()}
        | {"true_time": ("epoch", true_time), "true_gps_time": ("epoch", gps)},
        coords={
            "clock": [receiver.name for receiver in receivers],
            "epoch": epochs,
            "kind": ("clock", [receiver.model.kind for receiver in receivers]),
            "standard": ("clock", [receiver.model.standard for receiver in receivers]),
            "true_oscillator": ("clock", [receiver.oscillator for receiver in receivers]),
            "latitude": ("clock", places[:, 0], {"standard_name": "latitude", "units": "degrees_north"}),
            "longitude": ("clock", places[:, 1], {"standard_name": "longitude", "units": "degrees_east"}),
        },
        attrs={"time_system": "GPS", "reference": "GPS time", "product": "sim", "source": f"simulation, seed {seed}"},
    )
    for name, (long_name, units) in _TRUTH.items():
        ds[name].attrs = {"long_name": long_name, "units": units}
    ds["true_oscillator"].attrs = {"long_name": "first clock that the same oscillator drives"}
    return describe(ds)


def _network(network: str | Mapping[str, int]) -> Network:
    if isinstance(network, str):
        if network not in NETWORKS:
            raise ClockarrayError(f"There is no network {network!r}; choose from {', '.join(NETWORKS)}.")
        return NETWORKS[network]
    if not set(network) <= set(MODELS) or not any(network.values()) or min(network.values()) < 0:
        raise ClockarrayError(f"A network gives counts of {', '.join(MODELS)}; not {dict(network)}.")
    return Network(dict(network))


def _receivers(spec: Network) -> Iterator[_Receiver]:
    taken: Counter[str] = Counter()
    for kind, model in MODELS.items():
        for index in range(spec.counts.get(kind, 0)):
            taken[model.prefix] += 1
            number = taken[model.prefix]
            # Clock RINEX has four characters for a station's name.
            name = f"{model.prefix}{number:02}" if number < 100 else f"{model.prefix[0]}{number}"
            yield _Receiver(name, model, name)
            if kind == "maser" and index < spec.shared_masers:
                yield _Receiver(f"HS{number:02}", model, name)


def _stream(seed: int, *labels: str) -> np.random.Generator:
    """Random numbers of its own for each purpose, so that one option leaves the rest of the simulation alone."""
    return np.random.default_rng([seed, *"/".join(labels).encode()])


def _draw(rng: np.random.Generator, limits: Range) -> float:
    return float(np.exp(rng.uniform(*np.log(limits))))


def _gps_time(rng: np.random.Generator, epochs: pd.DatetimeIndex, days: int, given: xr.DataArray | None) -> Floats:
    if given is None:
        return np.interp(np.arange(epochs.size) * days / epochs.size, np.arange(days + 1), noise.gps_wander(rng, days))
    values = given.dropna("epoch").interp(epoch=epochs).values
    if np.isnan(values).any():
        raise ClockarrayError(f"gps_time must cover the simulated span, {epochs[0]} to {epochs[-1]}.")
    return np.asarray(values, float)


def _one_clock(
    receiver: _Receiver, spec: Network, seed: int, days: int, interval: float, with_faults: bool
) -> dict[str, Floats]:
    model, size = receiver.model, days * round(DAY / interval)
    time = np.arange(size) * interval
    oscillator, own = _stream(seed, receiver.oscillator, "oscillator"), _stream(seed, receiver.name, "receiver")
    white, flicker, walk = (
        _draw(oscillator, level) for level in (model.white_fm, model.flicker_fm, model.random_walk_fm)
    )
    rate, drift = oscillator.normal(0, [model.rate, model.drift / DAY])
    bias_level, formal_error, white_pm = (
        _draw(own, level) for level in (spec.daily_bias, spec.formal_error, spec.white_pm)
    )
    offset, amplitude, angle = own.normal(0, 1e-4), own.normal(0, model.periodic), own.uniform(0, 2 * np.pi)

    bias = np.repeat(noise.daily_biases(own, days, bias_level, spec.bias_correlation), size // days)
    # Receivers on one maser also share a site, and with it most of the time-transfer noise.
    clock_noise = (
        noise.white_fm(oscillator, size, interval, white * np.sqrt(0.75))
        + noise.white_fm(own, size, interval, white * np.sqrt(0.25))
        + noise.flicker_fm(oscillator, size, interval, flicker)
        + noise.random_walk_fm(oscillator, size, interval, walk)
        + own.normal(0, white_pm, size)
        + amplitude * np.sin(2 * np.pi * time / (ORBIT if model.kind == "satellite" else DAY) + angle)
        + bias
    )
    faults = Faults.none(size)
    if with_faults:
        steps = draw_faults(_stream(seed, receiver.oscillator, "steps"), days, interval, white).frequency_step
        faults = draw_faults(_stream(seed, receiver.name, "faults"), days, interval, white)._replace(
            frequency_step=steps
        )
    return {
        "phase": offset + rate * time + drift * time**2 / 2 + clock_noise + faults.phase(interval),
        "sigma": formal_error * own.lognormal(0, 0.3, size),
        "true_noise": clock_noise,
        "true_bias": bias,
        "true_reset": faults.reset,
        "true_spike": faults.spike,
        "true_frequency_step": faults.frequency_step,
    }


def _place(receiver: _Receiver, seed: int) -> tuple[float, float]:
    if receiver.model.kind == "satellite":
        return np.nan, np.nan
    rng = _stream(seed, receiver.oscillator, "place")
    return float(np.degrees(np.arcsin(rng.uniform(-0.8, 0.95)))), rng.uniform(-180, 180)
