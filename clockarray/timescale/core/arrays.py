"""The plain arrays that go into and come out of the ensemble."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clockarray.model.kernel import Flags, Floats

Names = NDArray[np.str_]


class Inputs(NamedTuple):
    """Clocks against the reference, in SI units. The last axis is the epoch."""

    phase: Floats
    sigma: Floats
    gps_time: Floats
    c0: Floats  # UTC less GPS time; used only in steering to UTC


class Roster(NamedTuple):
    """The clocks in the rows of the inputs and results."""

    names: Names
    is_maser: Floats  # 1, 0, or NaN for an unknown standard


class Block(NamedTuple):
    """Consecutive epochs. They begin at `first_epoch` of `first_day`, which is counted from 1970."""

    first_day: int
    first_epoch: int
    roster: Roster
    inputs: Inputs


class Results(NamedTuple):
    """The variables that `ensemble` adds. The last axis is the epoch."""

    weight: Floats
    rate: Floats
    drift: Floats
    flag: Flags
    group: NDArray[np.int16]
    gps_time: Floats  # against the steered scale
    scale: Floats
    scale_free: Floats
    target_offset: Floats
    weight_cap: Floats
    effective_clocks: Floats
    predicted_adev_1h: Floats
    predicted_adev_1d: Floats
    segment: Floats

    @classmethod
    def empty(cls, clocks: int, epochs: int) -> "Results":
        shape = (clocks, epochs)
        by_clock: list[Any] = [np.zeros(shape), *np.full((2, *shape), np.nan), *np.zeros((2, *shape), np.int16)]
        return cls(*by_clock, *np.full((len(cls._fields) - len(by_clock), epochs), np.nan))

    def part(self, epochs: slice, clocks: slice = slice(None)) -> "Results":
        """Views of these epochs and clocks."""
        views: list[Any] = [array[clocks, epochs] if array.ndim == 2 else array[epochs] for array in self]
        return Results(*views)
