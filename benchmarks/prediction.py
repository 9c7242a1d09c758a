"""`predict` against the IGS's own predictions, against plain fits on the IGS weeks, and against the ensemble's time."""

import sys
import warnings

import numpy as np
import xarray as xr

import clockarray as ca
from benchmarks.timing import DATA, best_times

HOURS = (3, 6, 12, 24)
WEEKS = {"1997": "igs-week-1997/igs*"} | {week: f"igs-early-weeks/igs{week}*" for week in ("1112", "1160", "1377")}
GPS_ORBIT, DAY = 43082.0, 86400.0


def last_hours(errors: np.ndarray) -> list[np.ndarray]:
    """Of a day's errors on (trial, clock, epoch), those in the last hour before each horizon."""
    hour = errors.shape[-1] // 24
    return [errors[..., (hours - 1) * hour : hours * hour] for hours in HOURS]


def rms_of_all(errors: np.ndarray) -> np.ndarray:
    return np.array([np.sqrt(np.nanmean(part**2)) for part in last_hours(errors)]) * 1e9


def rms_of_median(errors: np.ndarray) -> np.ndarray:
    return np.array([np.nanmedian(np.sqrt(np.nanmean(part**2, axis=(0, 2)))) for part in last_hours(errors)]) * 1e9


def coverage(errors: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    return np.array([(part <= 1).sum() / np.isfinite(part).sum() for part in last_hours(np.abs(errors) / sigma)])


def row(label: str, values: np.ndarray, note: str = "") -> None:
    print(f"  {label:34}" + "".join(f"{value:8.2f}" for value in values) + f"  {note}")


def ultra_rapid_errors(
    files: list, first: int = 1, realigned: bool = True
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The errors of `predict` and of the IGS, less each epoch's median, and sigma, from the `first` file on."""
    observed, trials = ca.open_clocks(files), []
    for file in files[first - 1 : -1]:
        official = ca.open_clocks(file, predicted=True).phase.reindex(clock=observed.clock)
        past = observed.sel(epoch=observed.epoch < official.epoch[0])
        ahead = (past.igs.ensemble("adaptive") if realigned else past).igs.predict("1D")
        truth = observed.phase.sel(epoch=official.epoch)
        trials.append([(ahead.phase - truth).values, (official - truth).values, ahead.sigma.values])
    ours, theirs, sigma = np.moveaxis(trials, 1, 0)
    both = np.where(np.isfinite(ours + theirs), [ours, theirs], np.nan)
    return *(both - np.nanmedian(both, axis=2, keepdims=True)), sigma


def against_the_igs() -> None:
    files = sorted(DATA.glob("ultra-rapids/igu*"))
    for realigned, firsts in ((True, (7, 3)), (False, (7,))):
        errors = ultra_rapid_errors(files, min(firsts), realigned)
        for first in firsts:
            ours, theirs, sigma = (each[first - min(firsts) :] for each in errors)
            what = "on the adaptive scale" if realigned else "as read"
            print(
                f"Ultra-rapids {what}, {len(ours)} days with {first} to {len(files) - 1} before them; ns at {HOURS} h"
            )
            for name, score in (("all satellites", rms_of_all), ("the median satellite", rms_of_median)):
                row(f"IGS, {name}", score(theirs))
                row("predict", score(ours), f"mean ratio {np.mean(score(ours) / score(theirs)):.3f} (target: 0.85)")
            row("within sigma", coverage(ours, sigma))


def plain_fit(past: xr.Dataset, degree: int) -> np.ndarray:
    """A polynomial and a sinusoid through the last two days, for the next day."""
    time = np.arange(-576, 288) * 300.0
    ahead = np.full((past.sizes["clock"], 288), np.nan)
    for out, values, kind in zip(ahead, past.phase.values[:, -576:], past.kind.values, strict=True):
        angle = 2 * np.pi * time / (GPS_ORBIT if kind == "satellite" else DAY)
        design = np.column_stack([np.vander(time / DAY, degree + 1), np.cos(angle), np.sin(angle)])
        if (present := np.isfinite(values)).sum() > 288:
            out[:] = design[576:] @ np.linalg.lstsq(design[:576][present], values[present])[0]
    return ahead


def against_plain_fits(label: str, ds: xr.Dataset, days: range) -> None:
    trials = []
    for day in days:
        past, truth = ds.isel(epoch=slice(288 * day)), ds.phase.values[:, 288 * day : 288 * (day + 1)]
        ahead = past.igs.predict("1D")
        predictions = [ahead.phase.values, plain_fit(past, 1), plain_fit(past, 2)]
        trials.append([*(each - truth for each in predictions), ahead.sigma.values])
    found = np.moveaxis(trials, 1, 0)
    found = np.where(np.isfinite(found).all(axis=0), found, np.nan)
    for kind in ("satellite", "station"):
        *errors, sigma = found[:, :, ds.kind.values == kind]
        print(f"{label}, the median {kind}; ns at {HOURS} h")
        for name, each in zip(("predict", "line and sinusoid", "parabola and sinusoid"), errors, strict=True):
            row(name, rms_of_median(each), f"all: {np.round(rms_of_all(each), 2)}" * (kind == "satellite"))
        row("within sigma", coverage(errors[0], sigma))


def on_weeks() -> None:
    for week, pattern in WEEKS.items():
        scale = ca.open_clocks(sorted(DATA.glob(pattern))).igs.ensemble("adaptive")
        against_plain_fits(f"Week {week}", scale, range(4, 7))
    ds = ca.simulate(18, seed=41)
    against_plain_fits("Simulation", ds.assign(phase=ds.phase - ds.true_time), range(14, 18))


def speed() -> None:
    week = ca.open_clocks(sorted(DATA.glob(WEEKS["1997"])))
    for label, ds in (("week 1997", week), ("a simulated week", ca.simulate(7, network="today")[["phase", "sigma"]])):
        scale = ds.igs.ensemble()
        ensemble, ahead, terms = best_times(ds.igs.ensemble, scale.igs.predict, scale.igs.periodic_terms, repeats=4)
        print(f"{label}, {ds.sizes['clock']} clocks: ensemble {ensemble:.3f} s, periodic_terms {terms:.2f} s")
        print(f"  predict {ahead:.2f} s, {ahead / ensemble:.1f} times the ensemble (target: under 10)")


def less_periodic_terms(ds: xr.Dataset, scale: xr.Dataset, hindsight: bool) -> xr.Dataset:
    """From the third day on, each day loses the terms of the days before it, or with `hindsight` those of all days."""
    steps, time = np.zeros(ds.phase.shape), (ds.epoch - ds.epoch[0]) / np.timedelta64(1, "s")
    for first in range(2 * 288, ds.sizes["epoch"], 288):
        terms = scale.isel(epoch=slice(None if hindsight else first)).igs.periodic_terms()
        angle = 2 * np.pi * terms.harmonic * time[first - 1 : first + 288] / terms.period + terms.phase_angle
        waves = (terms.amplitude.where(terms.amplitude > 2 * terms.error) * np.cos(angle)).sum("harmonic")
        steps[:, first : first + 288] = waves.diff("epoch").transpose("clock", "epoch")
    return ds.assign(phase=ds.phase - steps.cumsum(axis=1))


def satellites_alone() -> None:
    """Whether a scale of satellites is steadier without their periodic terms. A scale of the stations judges it."""
    taus = ["5min", "1h", "3h", "6h", "12h", "24h"]
    print(f"Allan deviation of the satellites' free scale against the stations', days 4 to 7, in 1e-15 at {taus}")
    for week, pattern in WEEKS.items():
        ds = ca.open_clocks(sorted(DATA.glob(pattern)))
        judge = ds.sel(clock=ds.kind == "station").igs.ensemble("adaptive").scale_free
        satellites = ds.sel(clock=ds.kind == "satellite")
        scale = satellites.igs.ensemble("adaptive")
        scales = {"as they are": scale} | {
            name: less_periodic_terms(satellites, scale, hindsight).igs.ensemble("adaptive")
            for name, hindsight in (("less past terms", False), ("less the week's terms", True))
        }
        for name, each in scales.items():
            difference = (each.scale_free - judge).isel(epoch=slice(3 * 288, None)).drop_attrs()
            row(f"{week}, {name}", ca.allan_deviation(difference, taus=taus).deviation.values * 1e15)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ca.ClockarrayWarning)
    warnings.simplefilter("ignore", RuntimeWarning)  # for clocks without values
    for part in (against_the_igs, on_weeks, satellites_alone, speed):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
