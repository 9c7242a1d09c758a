"""Speed of `allan_deviation` beside allantools, the cost of the daily calls, and memory on chunked years."""

import tracemalloc

import allantools
import dask.array as da
import numpy as np
import xarray as xr

import clockarray as ca
from benchmarks.timing import best_times

INTERVAL = 300.0
PER_DAY = 288


def clocks(phase: np.ndarray | da.Array) -> xr.Dataset:
    epochs = np.datetime64("2002-01-01", "ns") + np.arange(phase.shape[1]) * np.timedelta64(int(INTERVAL), "s")
    names = [f"C{row:03}" for row in range(len(phase))]
    return xr.Dataset({"phase": (("clock", "epoch"), phase)}, {"clock": names, "epoch": epochs})


def against_allantools() -> None:
    rng = np.random.default_rng(0)
    phase = np.cumsum(rng.normal(size=(118, 30 * PER_DAY)), axis=1) * 1e-11
    holed = np.where(rng.random(phase.shape) < 0.01, np.nan, phase)
    print("118 clocks x 30 days, octave taus; ours with noise types and limits, allantools without")
    print(f"{'':22}{'ours':>10}{'allantools':>13}{'ratio':>8}")
    cases = [("oadev", phase, "oadev"), ("oadev, 1 % missing", holed, "gradev")]
    for label, values, peer in cases + [(kind, phase, kind) for kind in ("adev", "mdev", "ohdev")]:
        ds, kind, function = clocks(values), label.partition(",")[0], getattr(allantools, peer)
        taus = ca.allan_deviation(ds, kind=kind)["tau"].values
        ours, theirs = best_times(
            lambda ds=ds, kind=kind: ca.allan_deviation(ds, kind=kind),
            lambda values=values, taus=taus, f=function: [f(row, rate=1 / INTERVAL, taus=taus) for row in values],
            repeats=15 if peer == "oadev" else 3,
        )
        print(f"{label:22}{ours * 1e3:7.1f} ms{theirs * 1e3:10.1f} ms{theirs / ours:8.1f}")


def daily_calls() -> None:
    result = ca.ensemble(ca.simulate(3, network="today"))
    print(f"\n{result.sizes['clock']} clocks")
    for days in (1, 3):
        ds = result.isel(epoch=slice(-days * PER_DAY, None))
        daily, events = best_times(lambda ds=ds: ca.daily_deviation(ds), lambda ds=ds: ca.events(ds))
        print(f"{days} x 24 h: daily_deviation {daily * 1e3:.1f} ms, events {events * 1e3:.1f} ms")


def memory() -> None:
    print("\nPeak memory of oadev on 118 clocks, two threads")
    for days in (365, 3 * 365):
        for label, chunks in (("a week", (-1, 7 * PER_DAY)), ("4 clocks", (4, -1))):
            ds = clocks(da.random.default_rng(0).random((118, days * PER_DAY), chunks=chunks))
            tracemalloc.start()
            ca.allan_deviation(ds).compute(num_workers=2)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{days:5} days ({ds['phase'].nbytes / 1e6:.0f} MB) in chunks of {label}: {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    against_allantools()
    memory()
    daily_calls()
