"""The decorators and array types of compiled code. Kernels take plain arrays and import no xarray."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Flags = NDArray[np.int16]
Text = NDArray[np.uint8]

_Function = TypeVar("_Function", bound=Callable[..., Any])
# An option that is not given is inherited from whichever caller is compiled first.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": False, "_nrt": True, "no_cfunc_wrapper": True}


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
    return _compiled(function, _nrt=False)


def part(function: _Function, **options: Any) -> _Function:
    """A function that allocates nothing and that only kernels call, which makes it cheaper to compile.

    Called from Python, it runs as plain Python.
    """
    numba.extending.register_jitable(**_OPTIONS | {"_nrt": False} | options)(function)
    return function


def summing_part(function: _Function) -> _Function:
    """A `part` that may add in any order."""
    return part(function, fastmath={"reassoc"})


def inlined(function: _Function) -> _Function:
    """A `part` that is compiled into its caller."""
    return part(function, forceinline=True)


def _compiled(function: _Function, **options: Any) -> _Function:
    options = _OPTIONS | {"nogil": True} | options
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable cache folder
        return cast(_Function, numba.njit(**options)(function))
