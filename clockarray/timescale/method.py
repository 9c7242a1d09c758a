"""The socket that a method plugs into: it tunes the filter's two passes over a day, and keeps what it needs."""

from typing import NamedTuple, Protocol

import numpy as np

from clockarray.flags import Flag
from clockarray.kernel import Bools, Floats, Ints
from clockarray.timescale.filter import Pass, Tuning
from clockarray.timescale.kalman import Clocks
from clockarray.timescale.screen import Screening
from clockarray.timescale.settings import Recipe
from clockarray.timescale.state import Memory
from clockarray.units import DAY

# A clock of unknown standard counts as a maser if its white-FM level amounts to less than 1e-14 at one day.
MASER_LEVEL = 1e-14**2 * DAY
# How long before its detection a frequency step is taken to have spoilt the data, s.
STEP_LATENCY = 3 * 3600.0


class View(NamedTuple):
    """A day as a method sees it. Rows are the clocks in the filter, with NaN for those that are absent."""

    recipe: Recipe
    clocks: Clocks  # at the start of the day
    screening: Screening
    sigma: Floats  # formal errors by (clock, epoch), 0 where there are none
    present: Bools
    member: Bools
    is_maser: Floats  # 1, 0, or NaN for an unknown standard
    leader: Ints  # of the groups that the user named


class Method(Protocol):
    def empty_memory(self, recipe: Recipe) -> Memory: ...

    def first_tuning(self, view: View, memory: Memory) -> Tuning: ...

    def second_tuning(self, view: View, memory: Memory, first: Tuning, first_pass: Pass) -> Tuning: ...

    def remember(self, view: View, memory: Memory, tuning: Tuning, last_pass: Pass) -> Memory: ...


def weight_cap(view: View, level: Floats) -> float:
    """The paper's limit on a weight, from the day's members and their white-FM `level`."""
    settings, counted = view.recipe.settings, view.present & view.member
    masers = counted & np.where(np.isnan(view.is_maser), level < MASER_LEVEL, view.is_maser == 1)
    counts = [np.count_nonzero(which) for which in (masers, counted) if which.any()]
    return min(1.0, max([settings.weight_limit, *(settings.weight_limit_factor / count for count in counts)]))


def edited_frequency(day: Pass, interval: float) -> Floats:
    """Frequency against the pass's scale, without outliers, hold-outs and the hours before a step was detected."""
    frequency = day.frequency.copy()
    steps = np.flatnonzero(day.flag & int(Flag.FREQUENCY_STEP) > 0)
    for epoch, clock in zip(*np.unravel_index(steps, frequency.shape), strict=True):
        frequency[max(0, epoch - round(STEP_LATENCY / interval)) : epoch + 1, clock] = np.nan
    return frequency
