"""How a grid of epochs is cut into the ensemble's steps.

A step is a calendar day wherever the interval divides a day and is at most an hour. Any other grid is cut into steps of
a day or of 24 epochs, whichever is longer, and the free scale is formed with time compressed so that a step counts as a
day. Phases shrink with it, which leaves frequencies as they are. So the core speaks of days throughout.
"""

import math
from typing import NamedTuple

import numpy as np

from clockarray.model.units import DAY, MJD_ZERO

FEWEST_EPOCHS = 24


class Pace(NamedTuple):
    epochs: int  # in a step
    steering_epochs: int  # from one measurement of the target to the next, which is about a day if the grid allows
    stretch: float  # the step's length in days
    is_calendar: bool
    interval_ns: int
    origin_ns: int  # the start of step 0, from 1970

    @classmethod
    def of(cls, interval: float, origin_ns: int = 0) -> "Pace":
        daily = max(round(DAY / interval), 1)
        epochs = daily * math.ceil(FEWEST_EPOCHS / daily)
        is_calendar = epochs == daily and abs(DAY / interval - daily) <= 1e-6
        stretch = 1.0 if is_calendar else epochs * interval / DAY
        return cls(epochs, daily, stretch, is_calendar, round(interval * 1e9), origin_ns)

    @property
    def _step_ns(self) -> int:
        return round(DAY * 1e9) if self.is_calendar else self.epochs * self.interval_ns

    def place(self, epoch: np.datetime64) -> tuple[int, int]:
        """The epoch's step, and its number within that step."""
        step, rest = divmod(int(epoch.astype("M8[ns]").astype(np.int64)) - self.origin_ns, self._step_ns)
        return step, rest // self.interval_ns

    def time(self, step: int, epoch: int = 0) -> np.datetime64:
        return np.datetime64(self.origin_ns + step * self._step_ns + epoch * self.interval_ns, "ns")

    def in_words(self, step: int) -> str:
        """When the step begins."""
        return str(np.datetime_as_string(self.time(step), unit="auto"))

    def mjd(self, step: int, epoch: int = 0) -> float:
        return float((self.time(step, epoch).astype("M8[D]") - np.datetime64(MJD_ZERO, "D")).astype(np.int64))
