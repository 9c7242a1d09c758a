"""Run as a program, this compiles the kernels that a report needs into numba's cache, whenever a core is idle."""

import gc
import os

import numpy as np

from clockarray.model.flags import Flag
from clockarray.stability.break_kernels import find_breaks
from clockarray.stability.noise_type import noise_types
from clockarray.stability.variance_kernels import mean_squares


def compile_kernels() -> None:
    phase, segments, factors = np.arange(8.0)[None], np.empty((1, 0), np.int64), np.ones(1, np.int64)
    noise_types(phase, segments, factors, 2)
    mean_squares(phase, segments, factors, 2, True, False)
    find_breaks(phase, (Flag.FREQUENCY_STEP.value * (phase == 4)).astype(np.int16), 24)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(19)
    gc.disable()
    compile_kernels()
