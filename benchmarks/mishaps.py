"""How far one mishap moves a scale: the largest difference from the undisturbed scale in the days after it."""

from collections.abc import Callable

import numpy as np
import xarray as xr

import clockarray as ca

DAYS_BEFORE, DAYS_AFTER = 14, 3

# What each adds to a clock's phase, from the seconds since the mishap and a random walk that grows by 1 ps an epoch.
IN_ONE_CLOCK: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "frequency step of 3e-14": lambda t, _: 3e-14 * t,
    "frequency step of 1e-13": lambda t, _: 1e-13 * t,
    "frequency step of 1e-12": lambda t, _: 1e-12 * t,
    "reset of 80 ps": lambda t, _: 80e-12 * (t > 0),
    "reset of 1 ms": lambda t, _: 1e-3 * (t > 0),
    "drift of 3e-14 a day sets in": lambda t, _: 3e-14 / 86400 * t**2 / 2,
    "noise grows by 1e-13 a day": lambda t, steps: np.cumsum(30 * t / 86400 * steps),
}
HALF_LOST = "half the masers lost for a day"


def movements(method: str, seed: int) -> dict[str, float]:
    """In s, on a 2002-like network. A mishap in one clock strikes the one that is heaviest under this method."""
    ds = ca.simulate(DAYS_BEFORE + DAYS_AFTER + 1, seed=seed, faults=False)
    before = ds.isel(epoch=slice(DAYS_BEFORE * 288)).igs.ensemble(method)
    after = ds.isel(epoch=slice(DAYS_BEFORE * 288, None))[["phase", "sigma"]]
    undisturbed = after.igs.ensemble(previous=before)
    rng = np.random.default_rng(seed)
    onset = rng.integers(288)
    since = np.maximum(np.arange(after.sizes["epoch"]) - onset, 0) * 300.0
    steps = rng.normal(0, 1e-12, since.size)
    heaviest = after.clock == undisturbed.weight[:, 1:288].mean("epoch").idxmax()

    phases = {
        name: after.phase + heaviest * xr.DataArray(mishap(since, steps), dims="epoch")
        for name, mishap in IN_ONE_CLOCK.items()
    }
    lost = after.clock.isin(after.clock[after.standard == "H-maser"][::2])
    phases[HALF_LOST] = after.phase.where(~(lost & xr.DataArray((since > 0) & (since <= 86400), dims="epoch")))
    moved = {name: after.assign(phase=phase).igs.ensemble(previous=before).scale_free for name, phase in phases.items()}
    span = slice(onset + DAYS_AFTER * 288)
    return {name: float(abs(scale - undisturbed.scale_free)[span].max()) for name, scale in moved.items()}
