"""Both methods on a laboratory's few clocks: the free scale's Allan deviation over that of the best fixed weighting."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

import clockarray as ca
from benchmarks.scores import METHODS, SEEDS, row, times_the_yardstick
from clockarray.simulation import noise

# White FM at 300 s, the flicker floor, and random-walk FM at 1 day.
LEVELS = {"H-maser": (3e-14, 1e-15, 5e-16), "caesium": (5e-13, 1e-14, 2e-15)}
LABORATORIES = {f"{count} masers": (count, 0) for count in (2, 3, 4, 5, 8)} | {
    "3 caesiums": (0, 3),
    "3 masers, 4 caesiums": (3, 4),
    "1 maser, 4 caesiums": (1, 4),
}
DAYS, TAUS = 60, (3600, 86400)


def laboratory(counts: tuple[int, int], days: int, seed: int) -> xr.Dataset:
    """So many equal masers and equal caesiums, measured against the first of them, with the truth beside them."""
    rng, size = np.random.default_rng(seed), days * 288
    standards = np.repeat(list(LEVELS), counts)
    kinds = (noise.white_fm, noise.flicker_fm, noise.random_walk_fm)
    true_noise = np.array(
        [
            sum(kind(rng, size, 300, level) for kind, level in zip(kinds, LEVELS[each], strict=True))
            for each in standards
        ]
    )
    phase = true_noise + rng.normal(0, 2e-13, (standards.size, 1)) * np.arange(size) * 300
    names, dims = [f"C{number}" for number in range(standards.size)], ("clock", "epoch")
    return xr.Dataset(
        {"phase": (dims, phase - phase[0]), "true_noise": (dims, true_noise), "true_time": ("epoch", -phase[0])},
        {
            "clock": names,
            "epoch": pd.date_range("2020-01-05", periods=size, freq="300s", unit="ns"),
            "standard": ("clock", standards),
            "true_oscillator": ("clock", names),
        },
    )


def score(label: str, networks: list[xr.Dataset]) -> None:
    for known in (True, False) if np.unique(networks[0].standard).size > 1 else (False,):
        given = [ds if known else ds.drop_vars("standard") for ds in networks]
        scores = [[times_the_yardstick(ds.igs.ensemble(method), TAUS) for method in METHODS] for ds in given]
        row(label + ", with standards" * known, np.mean(scores, axis=0))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ca.ClockarrayWarning)
    row(f"{DAYS} days, mean of {len(SEEDS)} seeds", ["igs 1 h", "1 d", "adapt. 1 h", "1 d"], "s")
    for name, counts in LABORATORIES.items():
        score(name, [laboratory(counts, DAYS, seed) for seed in SEEDS])
    for faults in (False, True):
        for masers in (3, 1):
            network = {"maser": masers, "caesium": 4}
            simulated = [ca.simulate(DAYS, network=network, seed=seed, faults=faults) for seed in SEEDS]
            score(f"GNSS {masers} + 4{', faults' * faults}", simulated)
