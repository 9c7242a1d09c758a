"""What kernels that work on bytes share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Text = NDArray[np.uint8]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def byte_kernel(function: _Function) -> _Function:
    """As `kernel`, for code that allocates nothing. Numba then counts no references, which is half a parser's time."""
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache folder
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """A part of a `byte_kernel`, compiled into it."""
    numba.extending.register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function)
    return function


@inlined
def word(text: Text, at: int) -> int:
    """Eight bytes, the first lowest, in what compiles to one load. The caller sees to it that they exist."""
    value = 0
    for index in range(8):
        value |= np.int64(text[np.uint64(at + index)]) << (8 * index)  # type: ignore[assignment]
    return value


@inlined
def put_word(text: Text, at: int, value: int) -> None:
    for index in range(8):
        text[np.uint64(at + index)] = (value >> (8 * index)) & 0xFF
