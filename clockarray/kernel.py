"""The decorator and array types of compiled code. Kernels take plain arrays and import no xarray."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, without the GIL, and keep the machine code on disk where that is possible.

    No `fastmath`, which makes `isnan` miss NaN, and no `parallel`, which can abort under Dask's threads.
    Hand Dask a plain function that calls the kernel, never the kernel itself.
    Numba renews its cache when the kernel's own file changes, not when a kernel that it calls does.
    """
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no writable cache folder
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))
