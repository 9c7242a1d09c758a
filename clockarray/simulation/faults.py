"""What goes wrong with one simulated clock."""

from typing import NamedTuple

import numpy as np

from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.model.units import DAY

# Mean days between faults in one clock.
RESET_EVERY, SPIKE_EVERY, STEP_EVERY, GAP_EVERY, ABSENT_EVERY = 30, 10, 60, 10, 40


class Faults(NamedTuple):
    reset: Floats  # s, added from its epoch on
    spike: Floats  # s, added at its epoch alone
    frequency_step: Floats  # first seen in the interval that ends at its epoch
    missing: Bools

    @classmethod
    def none(cls, size: int) -> "Faults":
        return cls(np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size, bool))

    def phase(self, interval: float) -> Floats:
        total = np.cumsum(self.reset) + self.spike + np.cumsum(np.cumsum(self.frequency_step)) * interval
        return np.where(self.missing, np.nan, total)


def draw_faults(rng: np.random.Generator, days: int, interval: float, adev_at_300_s: float) -> Faults:
    """Faults at random times. Their sizes start near the limit of what the clock's noise lets one see."""
    per_day = round(DAY / interval)
    faults = Faults.none(days * per_day)

    def times(every: float) -> Ints:
        return rng.integers(1, days * per_day, rng.poisson(days / every))

    def plant(where: Floats, every: float, least: float, most: float) -> None:
        at = times(every)
        where[at] = rng.choice([-1, 1], at.size) * least * (most / least) ** rng.random(at.size)

    scatter = adev_at_300_s * 300
    plant(faults.reset, RESET_EVERY, 30 * scatter, 1e-3)
    plant(faults.spike, SPIKE_EVERY, 10 * scatter, 1000 * scatter)
    plant(faults.frequency_step, STEP_EVERY, 2 * adev_at_300_s, 30 * adev_at_300_s)
    for start in times(GAP_EVERY):
        faults.missing[start : start + 1 + int(rng.exponential(7200 / interval))] = True
    faults.missing.reshape(days, per_day)[rng.random(days) < 1 / ABSENT_EVERY] = True
    return faults
