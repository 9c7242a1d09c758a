"""Steering over months, and over outages, against true time. The masers drift by 1e-15 a day."""

import warnings

import numpy as np
import xarray as xr

import clockarray as ca
from benchmarks.scores import METHODS, SEEDS, best_fixed_weighting, oadev, row, with_drifting_masers
from benchmarks.timing import DATA

TAUS = tuple(86400 * days for days in (1, 3, 10, 30))
# Hourly epochs would hide frequency steps; the crystals are left out, since they never carry weight.
INTERVAL, PER_DAY = 900, 96
OTHERS = {"caesium": 18, "rubidium": 12, "caesium satellite": 14, "rubidium satellite": 8, "new satellite": 6}
NETWORKS = {"2002": {"maser": 14, "poor maser": 16} | OTHERS, "two masers": {"maser": 2} | OTHERS}
SETTLED = {"epoch": slice(200 * PER_DAY, None)}
GAPS = (1, 3, 7, 14, 21, 30, 100, 730)


def network(name: str, days: int, seed: int, **more: object) -> xr.Dataset:
    ds = ca.simulate(days, network=NETWORKS[name], seed=seed, interval=INTERVAL, persistent_biases=True, **more)
    return with_drifting_masers(ds, seed)


def settled_scores(result: xr.Dataset, scale: str = "scale") -> list[float]:
    result = result.isel(SETTLED)
    return [*oadev(result[scale] - result.true_time, TAUS) * 1e15, abs(result.target_offset).max() * 1e9]


def steering(name: str) -> None:
    scores: dict[str, list[list[float]]] = {}
    for seed in SEEDS:
        ds = network(name, 400, seed)
        result = ds.igs.ensemble("adaptive")
        free = settled_scores(result, "scale_free")[:-1]
        yardstick = best_fixed_weighting(ds.isel(SETTLED), TAUS) * 1e15
        found = {"adaptive, free": free, "  over the best fixed weighting": free / yardstick}
        found |= {"adaptive": settled_scores(result), "igs": settled_scores(ds.igs.ensemble("igs"))}
        if name == "2002":
            found["adaptive, to true time"] = settled_scores(ds.assign(gps_time=ds.true_time).igs.ensemble("adaptive"))
        for label, values in found.items():
            scores.setdefault(label, []).append(values)
    for label, values in scores.items():
        row(f"{name}: {label}", np.mean(values, axis=0))
        row("  the worst seed", np.max(values, axis=0))


def steering_to_the_real_gps_time() -> None:
    """True time is UTC, and GPS time wanders as it did from MJD 51853 on, the span of the paper's figure 6."""
    c0 = ca.read_c0(DATA / "utc" / "gps2utc_cc.clk", repeated="last")
    networks = [network("2002", 476, seed, start="2000-11-05", gps_time=-c0) for seed in SEEDS[:4]]
    for method in METHODS:
        results = (ds.igs.ensemble(method) for ds in networks)
        scores = [[*settled_scores(each), abs(each.scale - each.true_time).max() * 1e9] for each in results]
        row(f"real C0: {method}", np.mean(scores, axis=0))
        row("  the worst seed; last: from UTC", np.max(scores, axis=0))


def outages() -> None:
    row("\ngap in days, after 60 days", GAPS, "d")
    furthest, restarts = np.zeros((2, len(METHODS), len(GAPS)))
    for seed in SEEDS[:4]:
        ds = network("2002", 120 + max(GAPS), seed)[["phase", "sigma"]]
        for i, method in enumerate(METHODS):
            begun = ds.isel(epoch=slice(60 * PER_DAY)).igs.ensemble(method)
            for j, gap in enumerate(GAPS):
                later = ds.isel(epoch=slice((60 + gap) * PER_DAY, (120 + gap) * PER_DAY)).igs.ensemble(previous=begun)
                furthest[i, j] = max(furthest[i, j], abs(later.target_offset).max() * 1e9)
                restarts[i, j] += later.segment[-1] != begun.segment[-1]
    for i, method in enumerate(METHODS):
        row(f"{method}: furthest in 60 days, ns", furthest[i], ".0f")
        row("  restarts in 4 seeds", restarts[i], ".0f")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ca.ClockarrayWarning)
    row("from day 200 on: 1e-15, and ns", ["1 d", "3 d", "10 d", "30 d", "furthest"], "s")
    for each in NETWORKS:
        steering(each)
    steering_to_the_real_gps_time()
    outages()
