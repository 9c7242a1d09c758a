"""The socket that a method plugs into: it tunes the filter's two passes over a day, and keeps what it needs."""

from typing import NamedTuple, Protocol

import numpy as np

from clockarray.model.flags import Flag
from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.model.units import DAY
from clockarray.timescale.core.filter import Pass, Tuning
from clockarray.timescale.core.kalman import Clocks
from clockarray.timescale.core.screen import Screening
from clockarray.timescale.core.settings import Recipe
from clockarray.timescale.core.state import Memory, State
from clockarray.timescale.core.steering import Loop

# A clock of unknown standard counts as a maser if its white-FM level amounts to less than 1e-14 at one day.
MASER_LEVEL = 1e-14**2 * DAY
# A caesium has some hundred times a maser's variance; clocks of one kind are within this factor.
MASER_ADVANTAGE, PEERS = 300.0, 10.0
FEW_CLOCKS = 8  # effective
# How long before its detection a frequency step is taken to have spoilt the data, s.
STEP_LATENCY = 3 * 3600.0


class View(NamedTuple):
    """A day as a method sees it. Rows are the clocks in the filter, with NaN for those that are absent."""

    recipe: Recipe
    clocks: Clocks  # at the start of the day
    screening: Screening
    prepared: dict[str, Floats]  # by the method itself; here the last axis is the clock
    present: Bools
    member: Bools
    is_maser: Floats  # 1, 0, or NaN for an unknown standard
    leader: Ints  # of the groups that the user named

    @property
    def is_few(self) -> bool:
        """Among many clocks the errors of their weights average out; few need a longer memory."""
        precision = 1 / self.screening.white[self.present & self.member]
        return bool(precision.sum() ** 2 < FEW_CLOCKS * (precision**2).sum())


class Method(Protocol):
    def empty_memory(self, recipe: Recipe) -> Memory: ...

    def prepare(self, recipe: Recipe, residual: Floats, common: Floats, sigma: Floats, /) -> dict[str, Floats]:
        """The work that needs no state, from what `screen` gives and the formal errors by (clock, epoch)."""

    def first_tuning(self, view: View, memory: Memory) -> Tuning: ...

    def second_tuning(self, view: View, memory: Memory, first: Tuning, first_pass: Pass) -> Tuning: ...

    def remember(self, view: View, memory: Memory, tuning: Tuning, last_pass: Pass) -> Memory: ...

    def steering_loop(self, state: State, recipe: Recipe, /) -> Loop: ...


def weight_cap(view: View, level: Floats) -> float:
    """The paper's limit on a weight, from the day's members and their white-FM `level`."""
    settings, counted = view.recipe.settings, view.present & view.member
    masers = counted & np.where(np.isnan(view.is_maser), level < MASER_LEVEL, view.is_maser == 1)
    if counted.any() and not masers.any():  # then the clocks that are about as good as the best stand in for them
        masers = counted & (level <= PEERS * level[counted].min())
    counts = [np.count_nonzero(which) for which in (masers, counted) if which.any()]
    return min(1.0, max([settings.weight_limit, *(settings.weight_limit_factor / count for count in counts)]))


def by_standard(view: View, level: Floats) -> Floats:
    """Of two clocks alone, the data cannot tell which is the noisy one. They count alike, unless one is a maser."""
    counted = view.present & view.member
    if np.count_nonzero(counted) != 2:
        return level
    level = level.copy()
    level[counted] = level[counted].mean(axis=0)
    if (counted & (view.is_maser == 0)).any():
        level[counted & (view.is_maser == 1)] /= MASER_ADVANTAGE
    return level


def edited_frequency(day: Pass, interval: float) -> Floats:
    """Frequency against the pass's scale, without outliers, hold-outs and the hours before a step was detected."""
    frequency = day.frequency.copy()
    steps = np.flatnonzero(day.flag & int(Flag.FREQUENCY_STEP) > 0)
    for epoch, clock in zip(*np.unravel_index(steps, frequency.shape), strict=True):
        frequency[max(0, epoch - round(STEP_LATENCY / interval)) : epoch + 1, clock] = np.nan
    return frequency
