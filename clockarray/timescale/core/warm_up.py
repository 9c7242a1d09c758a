"""Compiling the ensemble's kernels before they are needed, in two parts that can go on at the same time.

Run as a program, this compiles the filter, which is the larger part, into numba's cache.
"""

import gc
import os
from pathlib import Path

import numpy as np

from clockarray.timescale.core import filter as day_filter
from clockarray.timescale.core.instability import error_shares
from clockarray.timescale.core.kalman import new_clocks
from clockarray.timescale.core.own_noise import against_others
from clockarray.timescale.core.screen import screen
from clockarray.timescale.core.steering import Loop, start_steering, steer_day
from clockarray.timescale.core.variances import allan_sums


def filter_awaits_caching() -> bool:
    """Whether there is a cache, and the filter is not in it."""
    folder, source = day_filter.run_epochs.stats.cache_path, Path(day_filter.__file__)  # type: ignore[attr-defined]
    indices = Path(folder or "").glob(f"{source.stem}.{day_filter.run_epochs.__name__}-*.nbi")
    return bool(folder) and all(index.stat().st_mtime < source.stat().st_mtime for index in indices)


def compile_filter() -> None:
    by_clock, by_epoch = np.ones(1), np.ones((0, 1))
    course = day_filter.Course(by_epoch, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0)
    tuning = day_filter.Tuning._make([*[by_epoch] * 3, *[by_clock] * 5, np.zeros(1, np.int64), 1.0, 0.0])
    day_filter.run_pass(new_clocks(by_clock, by_clock, by_clock, 0.0), course, tuning)


def compile_the_rest() -> None:
    values = np.arange(36.0).reshape(6, 6)
    screen(values, 1.0, 1.0)
    allan_sums(values, np.ones(1, np.int64))
    against_others(values, values, values, np.arange(6))
    error_shares(values, values, np.arange(6))
    steer_day(start_steering(0.0), values[0], 1.0, Loop(np.ones(3), np.ones(3), 1.0, 1.0))


if __name__ == "__main__":
    gc.disable()
    compile_filter()
    os._exit(0)  # the cache is written, and a command is waiting
