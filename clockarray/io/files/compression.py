"""Decompression, told from a file's first bytes and never from its name, within stated limits."""

import bz2
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

import ncompress
import numpy as np
from isal import igzip, isal_zlib

from clockarray.model.errors import FileFormatError

MAX_BYTES = 2 << 30
# Real clock files shrink 3 to 10 times. The ratio is judged as the output grows, so a bomb is refused early.
MAX_RATIO = 200
RATIO_JUDGED_FROM = 16 << 20
MAX_LAYERS = 3  # browsers and mail gateways compress again what was compressed
BLOCK = 1 << 18
BROKEN_DOWNLOAD = "It is probably a broken download: fetch it again."

_MAGIC = {b"\x1f\x8b": "gzip", b"\x1f\x9d": "compress", b"BZh": "bzip2", b"\xfd7zXZ\0": "xz", b"PK\x03\x04": "zip"}
_USUAL_COMPRESS = b"\x1f\x9d\x90"  # block mode, 16 bits
_DAMAGE: Any = (OSError, ValueError, RuntimeError, isal_zlib.error, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def compression_of(data: bytes | memoryview) -> str | None:
    start = bytes(data[:8])
    return next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None)


def decompressed(data: memoryview, path: str, enough: int | None = None) -> memoryview:
    """`data` with every layer of compression taken off. With `enough`, it may stop after that many bytes."""
    stored = len(data)
    for _ in range(MAX_LAYERS + 1):
        if (method := compression_of(data)) is None:
            return data
        output = _Output(path, data.tobytes(), stored, enough)
        try:
            _unpack(method, output)
        except _Enough:
            pass
        except FileFormatError:
            raise
        except EOFError:
            if enough is None or not output.size:
                line = int(np.count_nonzero(output.buffer[: output.size] == ord("\n"))) + 1
                raise FileFormatError(path, line, f"the {method} data end too early. {BROKEN_DOWNLOAD}") from None
        except _DAMAGE as error:
            raise FileFormatError(path, None, f"the {method} data are damaged ({error}). {BROKEN_DOWNLOAD}") from None
        data = output.buffer[: output.size].data
    raise FileFormatError(path, None, f"it is compressed more than {MAX_LAYERS} times over. Unpack it first.")


def check_size(path: str, size: int, stored: float) -> None:
    """Refuse `size` bytes of text that came from `stored` bytes of file, if that is beyond the limits."""
    if size > MAX_BYTES:
        raise FileFormatError(path, None, f"it holds more than the limit of {MAX_BYTES >> 30} GiB of text. Split it.")
    if size > max(RATIO_JUDGED_FROM, MAX_RATIO * stored):
        cause = f"it expands more than {MAX_RATIO} times, as no real data do. If you trust it, unpack it first."
        raise FileFormatError(path, None, cause)


class _Enough(Exception):
    pass


class _Source(io.BytesIO):
    """Gives out little at a time, so that its position tells how much input the output has taken."""

    def readinto(self, buffer: Any) -> int:
        return super().readinto(memoryview(buffer)[: 1 << 16])


class _Output:
    """Collects what comes out of `source`, and holds it to the limits."""

    def __init__(self, path: str, data: bytes, stored: int, enough: int | None) -> None:
        self.path, self.source, self.enough = path, _Source(data), enough
        self.stored_per_byte = stored / len(data)
        self.buffer = np.empty(min(max(8 * len(data), BLOCK), MAX_BYTES + BLOCK), np.uint8)
        self.size = 0

    def write(self, block: bytes) -> int:
        end = self.size + len(block)
        check_size(self.path, end, self.source.tell() * self.stored_per_byte)
        if end > self.buffer.size:
            written, self.buffer = self.buffer[: self.size], np.empty(3 * end // 2, np.uint8)
            self.buffer[: self.size] = written
        self.buffer.data[self.size : end] = block
        self.size = end
        if self.enough is not None and self.size >= self.enough:
            raise _Enough
        return len(block)


def _unpack(method: str, output: _Output) -> None:
    if method == "compress":
        _uncompress(output)
        return
    openers: dict[str, Callable[..., Any]] = {"gzip": igzip.open, "bzip2": bz2.open, "xz": lzma.open}
    with _only_member(output) if method == "zip" else openers[method](output.source) as stream:
        while block := stream.read1(min(BLOCK, output.enough or BLOCK)):
            output.write(block)


def _uncompress(output: _Output) -> None:
    data = output.source.getvalue()
    if output.enough or not data.startswith(_USUAL_COMPRESS):  # ncompress can stop early, and needs no compiling
        ncompress.decompress(output.source, output)
        return
    from clockarray.io.files import lzw

    capacity = output.buffer.size
    while True:
        status, text, used = lzw.decode(data, capacity)
        check_size(output.path, text.size, used * output.stored_per_byte)
        if status != lzw.FULL:
            break
        del text
        capacity = min(2 * capacity, MAX_BYTES + BLOCK)
    if status == lzw.CORRUPT:
        raise ValueError(f"an impossible code at byte {used}")
    output.buffer, output.size = text, text.size


def _only_member(output: _Output) -> Any:
    archive = zipfile.ZipFile(output.source)
    members = [info for info in archive.infolist() if not info.is_dir() and not info.filename.startswith("__MACOSX")]
    if len(members) != 1:
        raise FileFormatError(output.path, None, f"it is a zip archive of {len(members)} files. Unpack it first.")
    return archive.open(members[0])
