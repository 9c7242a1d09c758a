"""Filling the variables of a NetCDF file with chunks that are compressed here, and not by the NetCDF library.

isal gives zlib's format several times faster, and needs neither the GIL nor the library's lock. The file is laid out
and closed by netCDF4 before h5py opens it, since each may bring an HDF5 library of its own. They may also share one,
so every use of h5py is under the lock, and none of its objects but the file outlives that.
"""

import contextlib
import itertools
import struct
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from isal import isal_zlib

from clockarray.io.netcdf.layout import LOCK

_LONGEST_STORED, _SAMPLE = 0xFFFF, 4096  # bytes
_LEAST_GAIN = 0.06


class WriteFailure(Exception):
    """HDF5 could not write, as opposed to a fault in computing the values."""


@contextlib.contextmanager
def _in_library() -> Iterator[None]:
    try:
        with LOCK:
            yield
    except (OSError, RuntimeError) as error:
        raise WriteFailure(str(error).partition(" (")[0]) from error


@contextlib.contextmanager
def opened_for_chunks(path: Path) -> Iterator[Any]:
    with _in_library():
        file = h5py.File(path, "r+")
    try:
        yield file
    except BaseException:
        with contextlib.suppress(WriteFailure), _in_library():
            file.close()
        raise
    with _in_library():
        file.close()


class ChunkWriter:
    """A variable as `encoded` has it stored: shuffled and deflated if it has chunks. Blocks must hold whole ones."""

    def __init__(self, file: Any, name: str) -> None:
        name = unicodedata.normalize("NFC", name)  # as NetCDF stores it
        with _in_library():
            # NetCDF renames a variable that has a dimension's name and is not its coordinate.
            self.file, self.name = file, next(each for each in (f"_nc4_non_coord_{name}", name) if each in file)
            self.chunks, self.dtype = file[self.name].chunks, file[self.name].dtype

    def __setitem__(self, region: tuple[slice, ...], block: Any) -> None:
        block = np.asarray(block, self.dtype)
        if self.chunks is None:
            with _in_library():
                self.file[self.name][region] = block
            return
        corners = itertools.product(*map(range, [0] * block.ndim, block.shape, self.chunks))
        packed = {corner: self._packed(block, corner) for corner in corners}
        origin = [part.start or 0 for part in region]
        with _in_library():
            stored = self.file[self.name].id
            for corner, content in packed.items():
                stored.write_direct_chunk(tuple(np.add(origin, corner).tolist()), content)
            del stored

    def _packed(self, block: Any, corner: tuple[int, ...]) -> bytes:
        chunk = block[tuple(slice(start, start + size) for start, size in zip(corner, self.chunks, strict=True))]
        if chunk.shape != self.chunks:  # one at the edge is stored whole too
            chunk = np.pad(chunk, [(0, size - own) for size, own in zip(self.chunks, chunk.shape, strict=True)])
        by_value = np.ascontiguousarray(chunk).view(np.uint8).reshape(-1, chunk.itemsize)
        return deflated(np.ascontiguousarray(by_value.T))


def deflated(planes: Any) -> bytes:
    """In zlib's format (RFC 1950). Each row holds one byte of every value, the least significant first.

    The last digits of a measurement are noise, which is slowest to compress and does not shrink. Such rows are stored.
    """
    if _has_copies(planes):  # which isal finds only at its slowest level
        return isal_zlib.compress(planes.data, 3)
    noisy = sum(1 for _ in itertools.takewhile(_is_noise, planes))
    noise, parts = planes[:noisy].reshape(-1), [b"\x78\x01"]
    for start in range(0, noise.size, _LONGEST_STORED):
        block = noise[start : start + _LONGEST_STORED]
        parts += [struct.pack("<BHH", 0, block.size, block.size ^ 0xFFFF), block.data]
    rest = isal_zlib.compress(planes[noisy:].reshape(-1).data, 1, wbits=-15)
    return b"".join([*parts, rest, struct.pack(">I", isal_zlib.adler32(planes.data))])


def _has_copies(planes: Any) -> bool:
    """Whether values recur other than in runs, as in a broadcast array. A sample chosen by value keeps its copies."""
    at = np.flatnonzero(planes[len(planes) // 2] == 85)[:_SAMPLE]
    sample = planes[:, at[(planes[:, at] != planes[:, at - 1]).any(axis=0)]]
    distinct = np.unique(np.ascontiguousarray(sample.T).view(f"V{len(planes)}")).size
    return bool(sample.shape[1] - distinct > _LEAST_GAIN * planes.shape[1] / 256)


def _is_noise(plane: Any) -> bool:
    """Gaps and constants show as repeats anywhere, and other patterns in a sample."""
    if plane.size < 2 * _SAMPLE or np.count_nonzero(plane[1:] == plane[:-1]) > _LEAST_GAIN * plane.size:
        return False
    return len(isal_zlib.compress(plane[:_SAMPLE].data, 1)) > (1 - _LEAST_GAIN) * _SAMPLE
