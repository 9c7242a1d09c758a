"""The decorators and array types of compiled code. Kernels take plain arrays and import no xarray."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Text = NDArray[np.uint8]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, without the GIL, and keep the machine code on disk where that is possible.

    No `fastmath`, which makes `isnan` miss NaN, and no `parallel`, which can abort under Dask's threads.
    Hand Dask a plain function that calls the kernel, never the kernel itself.
    Numba renews its cache when the kernel's own file changes, not when a kernel that it calls does.
    """
    return _compiled(function)


def summing_kernel(function: _Function) -> _Function:
    """A kernel that may add in any order, so that its sums vectorise. Unlike full `fastmath`, this leaves NaN alone."""
    return _compiled(function, fastmath={"reassoc"})


def lean_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing. Numba then counts no references, which can be half of its time."""
    return _compiled(function, _nrt=False, no_cfunc_wrapper=True)


def inlined(function: _Function) -> _Function:
    """A part of a `lean_kernel`, compiled into it."""
    numba.extending.register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function)
    return function


def _compiled(function: _Function, **options: Any) -> _Function:
    # An option that is not given is inherited from whichever caller is compiled first.
    options = {"nogil": True, "error_model": "numpy", "fastmath": False, "_nrt": True, **options}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable cache folder
        return cast(_Function, numba.njit(**options)(function))
