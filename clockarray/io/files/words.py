"""Text eight bytes at a time, for kernels."""

import numpy as np

from clockarray.model.kernel import Text, inlined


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
