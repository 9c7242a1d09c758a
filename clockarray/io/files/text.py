"""Text files as people save them: compressed, with a byte-order mark, in UTF-16 or Latin-1, with any line ends."""

import codecs
import os
from pathlib import Path

import numpy as np

from clockarray.io.files.compression import BROKEN_DOWNLOAD, MAX_BYTES, check_size, compression_of, decompressed
from clockarray.model.errors import FileFormatError

PathLike = str | os.PathLike[str]

_SAMPLE = 4096
_HUGE_PAGE = 2 << 20
_NEEDED_FOR_A_START = {"bzip2": 1 << 20, "zip": 1 << 28}  # a whole block; the directory at the end
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: PathLike) -> str:
    """The whole file, with "\\n" for every line end. Raises `FileFormatError` if it cannot be unpacked."""
    return decode(read_bytes(path)).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: PathLike) -> bytes:
    """The file as bytes in which ASCII is ASCII and each line ends in LF, perhaps after CR."""
    return read_buffer(path).tobytes()


def read_buffer(path: PathLike) -> memoryview:
    """As `read_bytes`, in numpy's memory: that comes in huge pages, which makes a large file's reading much cheaper."""
    name = os.fspath(path)
    with Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        check_size(name, size, size)
        if size:
            data = _empty(size)
            data = data[: file.readinto(data)]
        else:  # a pipe has no size
            data = memoryview(file.read(MAX_BYTES + 1))
            check_size(name, len(data), len(data))
    return _as_ascii(decompressed(data, name), name, whole=True)


def read_start(path: PathLike, size: int = _SAMPLE) -> bytes:
    """As `read_bytes`, but cheaply and only about the first `size` bytes."""
    with Path(path).open("rb") as file:
        data = file.read(size + _SAMPLE)
        data += file.read(_NEEDED_FOR_A_START.get(compression_of(data) or "", 0))
    name = os.fspath(path)
    return _as_ascii(decompressed(memoryview(data), name, enough=size), name, whole=False).tobytes()


def decode(data: bytes) -> str:
    """UTF-8 where it is that, otherwise the Western code page of Windows, which includes Latin-1's letters."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def printable(text: str) -> str:
    """`text` with "?" for control characters, which a terminal would obey."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else "?" for letter in text)


def _empty(size: int) -> memoryview:
    """A large buffer begins on a huge page and has room to end on one, or its two ends would come in small pages."""
    if size < _HUGE_PAGE:
        return np.empty(size, np.uint8).data
    buffer = np.empty(size + 2 * _HUGE_PAGE, np.uint8)
    return buffer[-buffer.ctypes.data % _HUGE_PAGE :][:size].data


def _as_ascii(data: memoryview, path: str, whole: bool) -> memoryview:
    if encoding := _wide_encoding(bytes(data[:_SAMPLE])):
        try:
            data = memoryview(str(data, encoding, "strict" if whole else "ignore").encode())
        except UnicodeDecodeError as error:
            line = str(data[: error.start], encoding, "ignore").count("\n") + 1
            cause = f"the {encoding.upper()} text is damaged ({error.reason}). {BROKEN_DOWNLOAD}"
            raise FileFormatError(path, line, cause) from None
    while bytes(data[: len(codecs.BOM_UTF8)]) == codecs.BOM_UTF8:
        data = data[len(codecs.BOM_UTF8) :]
    sample = bytes(data[:_SAMPLE])
    if b"\r" in sample and b"\n" not in sample:
        data = memoryview(bytes(data).replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
    return data


def _wide_encoding(sample: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    if b"\0" in sample[:8]:  # without a mark, UTF-16 shows in the zero beside each ASCII character
        for encoding, high, low in (("utf-16-le", sample[1::2], sample[::2]), ("utf-16-be", sample[::2], sample[1::2])):
            if high.count(0) > 0.9 * len(high) and 0 not in low:
                return encoding
    return None
