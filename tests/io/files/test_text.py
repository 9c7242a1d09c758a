import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile

import ncompress
import numpy as np
import pytest

from clockarray import FileFormatError
from clockarray.io.files import compression
from clockarray.io.files.text import read_bytes, read_start, read_text
from tests.io.clock_files import write

TEXT = "Zürich €\n\nsecond line\n"


def compress(data):
    return ncompress.compress(data)  # kept as a parameter, the function itself is reported as a leak at exit


def zipped(*contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for index, content in enumerate(contents):
            archive.writestr(f"member{index}", content)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "compress": compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": zipped,
    "compress in gzip": lambda data: gzip.compress(ncompress.compress(data)),
    "two gzip members": lambda data: gzip.compress(data[:9]) + gzip.compress(data[9:]),
}


def digits(size):
    return np.random.default_rng(0).integers(48, 58, size, dtype=np.uint8).tobytes()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_any_encoding_and_line_end_give_the_same_text(tmp_path, encoding, line_end):
    assert read_text(write(tmp_path / "file", TEXT.replace("\n", line_end).encode(encoding))) == TEXT


@pytest.mark.parametrize("method", PACKERS)
def test_compression_is_told_by_content(tmp_path, method):
    content = digits(300_000)
    path = write(tmp_path / "plain.txt", PACKERS[method](content))
    assert read_bytes(path) == content
    assert read_start(path, 1000)[:1000] == content[:1000]


def test_lzw_is_decoded_across_resets_of_its_table_and_growth_of_its_buffer(tmp_path):
    content = digits(500_000) + b"ab" * 2_000_000 + np.random.default_rng(1).bytes(100_000) + b"a" * 100_000
    assert read_bytes(write(tmp_path / "file", ncompress.compress(content))) == content


@pytest.mark.parametrize("method", ["gzip", "bzip2", "xz", "zip"])
def test_a_cut_or_damaged_archive_is_refused(tmp_path, method):
    packed = PACKERS[method](digits(50_000))
    for broken in (packed[:-5], packed[:5000], packed[:6], packed[:5000] + b"damage" + packed[5006:]):
        with pytest.raises(FileFormatError, match="broken download"):
            read_bytes(write(tmp_path / "file", broken))


def test_an_impossible_lzw_code_is_refused(tmp_path):
    with pytest.raises(FileFormatError, match="damaged"):
        read_bytes(write(tmp_path / "file", b"\x1f\x9d\x90\xff\xff\xff"))


def test_a_zip_of_several_files_is_refused(tmp_path):
    with pytest.raises(FileFormatError, match="2 files"):
        read_bytes(write(tmp_path / "file", zipped(b"a", b"b")))


def test_utf16_cut_inside_a_character_is_refused(tmp_path):
    with pytest.raises(FileFormatError, match="line 3"):
        read_bytes(write(tmp_path / "file", TEXT.encode("utf-16")[:-5]))


@pytest.mark.parametrize(
    "bomb",
    [
        lambda: gzip.compress(bytes(10 << 20)) * 400,
        lambda: gzip.compress(gzip.compress(bytes(10 << 20)) * 400),
        lambda: ncompress.compress(bytes(80 << 20)),
    ],
    ids=["gzip", "nested", "compress"],
)
def test_a_bomb_is_refused_in_little_memory(tmp_path, bomb):
    read_bytes(write(tmp_path / "warm", ncompress.compress(b"compiled")))
    path = write(tmp_path / "bomb", bomb())
    tracemalloc.start()
    with pytest.raises(FileFormatError, match="expands more than"):
        read_bytes(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize("pack", [bytes, gzip.compress, compress])
def test_text_beyond_the_size_limit_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(compression, "MAX_BYTES", 100_000)
    with pytest.raises(FileFormatError, match="limit"):
        read_bytes(write(tmp_path / "file", pack(digits(100_001))))
