"""Both methods side by side: against true time in simulation, by halves on the real week, and under mishaps."""

import numpy as np
import xarray as xr

import clockarray as ca
from benchmarks.mishaps import movements
from benchmarks.scores import METHODS, SEEDS, TAUS, as_in_the_paper, best_fixed_weighting, oadev, row, scale_difference
from benchmarks.timing import DATA

NETWORKS = ("2002", "today", "two-masers")
PRODUCTS = {"igs": "igs-week-1997", "igr": "igs-week-1997"} | dict.fromkeys(("cod", "emr", "esa"), "centres-week-1997")
HALVES_TAUS = (300, 1200, 3600, 10800, 21600)
SETTLED = slice(60 * 288, None)


def with_true_weights(ds: xr.Dataset) -> np.ndarray:
    """The bound on any weighting: at each tau the true best weights within the day, and the true best at midnight."""
    steps = ds.true_noise.diff("epoch").values
    midnight = np.arange(1, steps.shape[1] + 1) % 288 == 0
    steps = steps - steps[:, ~midnight].mean(axis=1, keepdims=True)
    at_midnight = np.average(steps, axis=0, weights=1 / steps[:, midnight].var(axis=1))
    receivers = ds.true_oscillator.to_series().map(ds.true_oscillator.to_series().value_counts()).values
    bounds = []
    for tau, deviation in zip(TAUS, oadev(ds.true_noise - ds.true_bias).T, strict=True):
        # The simulator gives receivers on one maser three quarters of their white FM in common.
        within = np.average(steps, axis=0, weights=deviation**-2.0 / (1 + 0.75 * (receivers - 1)))
        bounds.append(oadev(ds.true_time[1:].copy(data=np.cumsum(np.where(midnight, at_midnight, within))), (tau,))[0])
    return np.array(bounds)


def simulated(network: str) -> None:
    scores: dict[str, list[np.ndarray]] = {}
    for seed in SEEDS:
        ds = ca.simulate(90, network=network, seed=seed, persistent_biases=True)
        yardstick = best_fixed_weighting(ds)
        scores.setdefault("true weights, no faults", []).append(with_true_weights(ds) / yardstick)
        for method in METHODS:
            result = ds.igs.ensemble(method)
            error = result.scale_free - result.true_time
            predicted = [np.sqrt((result[name] ** 2).mean()) for name in ("predicted_adev_1h", "predicted_adev_1d")]
            daily = [oadev(x[SETTLED], (86400,))[0] for x in (ds.true_time, error, result.scale - ds.true_time)]
            from_gps = abs(result.scale - ds.true_time - ds.true_gps_time)[SETTLED].max() * 1e9
            scores.setdefault(method, []).append(oadev(error) / yardstick)
            scores.setdefault(f"{method}: predicted/true, 1 h, 1 d", []).append(predicted / oadev(error, (3600, 86400)))
            scores.setdefault(f"{method}: input, free, steered (a)", []).append(np.array(daily) * 1e15)
            scores.setdefault(f"{method}: from GPS time (b)", []).append(from_gps.values)
    row(f"\n{network}, tau in s", TAUS, "d")
    for label in sorted(scores, key=lambda label: ":" in label):
        mean = np.mean(scores[label], axis=0)
        row(label, [mean, np.max(scores[label])] if "(b)" in label else mean)


def real() -> None:
    weeks = {name: ca.open_clocks(DATA / folder / f"{name}*.Z") for name, folder in PRODUCTS.items()}
    taus = (300, 3600, 21600, 86400)
    before, igst = as_in_the_paper(weeks["igs"])
    for method in METHODS:
        row(f"\n{method} on the real week, tau in s", taus, "d")
        row("free scale less IGST", oadev(before.igs.ensemble(method).scale_free - igst, taus), ".1e")
        finals, *others = (week.igs.ensemble(method) for week in weeks.values())
        for name, other in zip(list(weeks)[1:], others, strict=True):
            row(f"{name} less finals", oadev(scale_difference(finals, other), taus), ".1e")
    row("\nby halves, tau in s", HALVES_TAUS, "d")
    for name, week in weeks.items():
        paper, adaptive = (week.igs.scale_stability(HALVES_TAUS, method=method).deviation for method in METHODS)
        row(f"{name}: igs", paper, ".1e")
        row(f"{name}: adaptive over igs", adaptive / paper)


def circular_t() -> None:
    ds, taus = ca.open_clocks(DATA / "utc" / "cirt-section1-2011-2024.txt.gz"), (432000, 2592000)
    row("\nCircular T against UTC, tau in s", taus, "d")
    row("PTB", oadev(ds.phase.sel(clock="PTB"), taus), ".1e")
    for method in METHODS:
        result = ds.igs.ensemble(method)
        row(f"{method}: free, steered", [oadev(result[name], taus) for name in ("scale_free", "scale")], ".1e")


def mishaps() -> None:
    moved = {method: [movements(method, seed) for seed in SEEDS] for method in METHODS}
    row("\nrms movement of the scale, ps", METHODS, "s")
    for name in moved["igs"][0]:
        row(name, [1e12 * np.sqrt(np.mean([each[name] ** 2 for each in moved[method]])) for method in METHODS], ".1f")


if __name__ == "__main__":
    print("Free scale against true time over the best fixed weighting: 90 days, faults on, mean of 8 seeds.")
    print("From day 60 on: (a) Allan deviation at 1 day, 1e-15; (b) largest offset, ns: mean and worst of the seeds.")
    for each in NETWORKS:
        simulated(each)
    real()
    circular_t()
    mishaps()
