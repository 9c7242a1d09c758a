"""How a timescale is judged. The scoreboard and the tests share these; they use no code of the ensemble."""

import numpy as np
import xarray as xr

TAUS = (300, 1200, 3600, 21600, 86400, 259200)
METHODS = ("igs", "adaptive")
SEEDS = range(100, 108)  # the methods were tuned on seeds 0 to 7


def row(label: str, values: object, style: str = ".2f") -> None:
    print(f"{label:40}" + "".join(f"{value:>10{style}}" for value in np.ravel(values)), flush=True)


def oadev(phase: xr.DataArray, taus: tuple[int, ...] = TAUS) -> np.ndarray:
    """Overlapping Allan deviation along `epoch`, from the complete terms; the last axis is tau."""
    interval = (phase.epoch[1] - phase.epoch[0]).values / np.timedelta64(1, "s")
    x = phase.transpose(..., "epoch").values
    deviations = []
    for tau in taus:
        m = round(tau / interval)
        terms = x[..., 2 * m :] - 2 * x[..., m:-m] + x[..., : -2 * m]
        deviations.append(np.sqrt(np.nanmean(terms**2, axis=-1) / 2) / tau)
    return np.stack(deviations, axis=-1)


def best_fixed_weighting(simulated: xr.Dataset, taus: tuple[int, ...] = TAUS) -> np.ndarray:
    """The yardstick, (sum of ADEV^-2)^-1/2 of the true noise. Receivers on one maser count as the best of them."""
    precision = xr.DataArray(oadev(simulated.true_noise, taus) ** -2.0, dims=("clock", "tau"))
    by_oscillator = precision.assign_coords(oscillator=("clock", simulated.true_oscillator.values)).groupby(
        "oscillator"
    )
    return by_oscillator.max().sum("oscillator").values ** -0.5


def times_the_yardstick(result: xr.Dataset, taus: tuple[int, ...] = TAUS) -> np.ndarray:
    """The free scale's Allan deviation against true time over the yardstick, for a result on simulated clocks."""
    return oadev(result.scale_free - result.true_time, taus) / best_fixed_weighting(result, taus)


def with_drifting_masers(simulated: xr.Dataset, seed: int) -> xr.Dataset:
    """The good masers' drifts raised from 4e-16 to 1e-15 a day, rms."""
    days = (simulated.epoch - simulated.epoch[0]) / np.timedelta64(1, "D")
    drift = np.random.default_rng(seed).normal(0, 0.92e-15, simulated.sizes["clock"])
    return simulated.assign(phase=simulated.phase + simulated.clock.str.startswith("HM") * drift * 86400 * days**2 / 2)


def as_in_the_paper(finals: xr.Dataset, seed: int = 0) -> tuple[xr.Dataset, xr.DataArray]:
    """IGS clocks as they were before IGST: against GPS time with daily steps. And IGST less that reference."""
    rng = np.random.default_rng(seed)
    days = ((finals.epoch - finals.epoch[0]) / np.timedelta64(1, "D")).values
    day = days.astype(int)
    offset, rate = rng.normal(0, 2e-9, (2, day[-1] + 1))
    igst = offset[day] + rate[day] * (days - day - 0.5) - finals.gps_time
    return finals.drop_vars("gps_time").assign(phase=finals.phase + igst.variable), igst


def scale_difference(one: xr.Dataset, other: xr.Dataset) -> xr.DataArray:
    """The other's free scale less the one's, through the common clocks that weigh most in both.

    Each clock's bias differs between the products, and steps at midnight, so frequencies are averaged, not phases.
    """
    one, other = xr.align(one, other, exclude=["state_record"])
    free_one, free_other = (each.phase + each.scale - each.scale_free for each in (one, other))
    steps = (free_one - free_other).diff("epoch")
    weight = np.minimum(one.weight, other.weight).isel(epoch=slice(1, None))
    return steps.weighted(weight).mean("clock").cumsum("epoch")
