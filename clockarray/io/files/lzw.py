"""A decoder of `.Z` files (LZW with codes of up to 16 bits), in which most of the IGS archive is stored.

Every string in LZW's table has already been written once, so the table need only say where, and decoding is copying.
That is several times as fast as ncompress, which builds each string a byte at a time, and leaves the GIL free.
"""

import numpy as np

from clockarray.io.files.words import put_word, word
from clockarray.model.kernel import Ints, Text, inlined, lean_kernel

DONE, FULL, CORRUPT = range(3)

_CLEAR, _FIRST_CODE, _CODES = 256, 257, 1 << 16
_SLACK = 32  # copies go by whole words, and may run past their end
_HEADER_BITS = 24


def decode(data: bytes, capacity: int) -> tuple[int, Text, int]:
    """Why it stopped, the output of at most `capacity` bytes, and how many bytes of `data` that took."""
    output = np.empty(capacity + _SLACK, np.uint8)
    codes = np.frombuffer(data.ljust(8, b"\0"), np.uint8)
    status, size, used = _decode(codes, len(data), output, np.empty(_CODES, np.int64))
    return status, output[:size], used


@lean_kernel
def _decode(data: Text, size: int, output: Text, table: Ints) -> tuple[int, int, int]:
    """An entry of `table` is a string's position in `output` times 2**20, plus its length."""
    bit = width_start = _HEADER_BITS
    width, next_code, at = 9, _FIRST_CODE, 0
    last_word = data.size - 8
    while bit + width <= 8 * size:
        first = bit >> 3 if bit >> 3 < last_word else last_word
        code = (word(data, first) >> (bit - 8 * first)) & ((1 << width) - 1)
        bit += width

        if code >= next_code:
            return CORRUPT, at, bit >> 3
        if code != _CLEAR:
            entry = table[np.uint64(code)] if code > _CLEAR else 1
            source, length = entry >> 20, entry & 0xFFFFF
            if at + length + _SLACK > output.size:
                return FULL, at, bit >> 3
            if code < _CLEAR:
                output[np.uint64(at)] = code
            else:
                _copy(output, source, at, length)
            if next_code < _CODES:  # this string and the first byte of the next
                table[np.uint64(next_code)] = at << 20 | (length + 1)
                next_code += 1
            at += length

        if code == _CLEAR or (width < 16 and next_code > 1 << width):
            bit += (width_start - bit) % (8 * width)  # codes come in groups of eight, and a new width begins a group
            width, next_code = (9, _FIRST_CODE) if code == _CLEAR else (width + 1, next_code)
            width_start = bit
    return DONE, at, size


@inlined
def _copy(output: Text, source: int, target: int, length: int) -> None:
    first, second = word(output, source), word(output, source + 8)
    put_word(output, target, first)
    put_word(output, target + 8, second)
    done = 16
    while done < length:
        put_word(output, target + done, word(output, source + done))
        done += 8
    if source + length > target:  # the newest string ends with its own first byte
        output[np.uint64(target + length - 1)] = output[np.uint64(source)]
